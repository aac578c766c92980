import pytest

from second_skin.sensors.optical.calibration.grid import write_grid
from second_skin.sensors.optical.calibration.wand import WandLayout
from second_skin.sensors.optical.files import read_stage
from second_skin.sensors.optical.wire import encode_frames
from second_skin.simulate.props import wand_codes
from second_skin.simulate.stage import ring_stage
from support.rings import point_mm, surveyed


@pytest.mark.parametrize(
    ("source", "limit"), [("studio/grid.csv", 2), ("small-ring/grid.csv", 2), ("studio/wand", 5)]
)
def test_the_shared_stages(second_skin, shared, score, tmp_path, source, limit):
    source = shared / "captures" / source
    assert "Projector 15: " in second_skin("calibrate", "stage", source, "-o", tmp_path / "s.csv").stdout
    assert score("stage", tmp_path / "s.csv", source.parent / "stage.csv")["point_mm"] <= limit


def test_a_body_tracks_as_well_as_on_the_true_stage(second_skin, shared, score, tmp_path):
    studio, suit = shared / "captures/studio", shared / "captures/suit-full-body.csv"

    def tracking(stage):
        second_skin("solve", studio / "jumps", "--stage", stage, "--suit", suit, "-o", tmp_path / "out.bvh")
        return score("motion", tmp_path / "out.bvh", studio / "jumps", "--align")["tracking_mm"]

    best = tracking(studio / "stage.csv")
    for source in ("grid.csv", "wand"):
        second_skin("calibrate", "stage", studio / source, "-o", tmp_path / "stage.csv")
        assert tracking(tmp_path / "stage.csv") < best + 1


def test_another_wand_on_another_ring(second_skin, tmp_path):
    truth, layout = ring_stage(10, 8), WandLayout(0.7, 0.8, 0.2, (9, 8, 0, 1, 2, 17))
    (tmp_path / "tag0.bin").write_bytes(encode_frames(wand_codes(truth, layout))[50:])
    sizes = ["--wand-length", 0.7, "--square-size", 0.8, "--square-height", 0.2]
    second_skin(
        "calibrate", "stage", tmp_path, *sizes, "--channels", "9,8,0,1,2,17", "-o", tmp_path / "s.csv"
    )
    assert point_mm(read_stage(tmp_path / "s.csv"), truth) < 5


def test_a_refusal_keeps_the_old_stage(second_skin, tmp_path):
    truth, output = ring_stage(8), tmp_path / "stage.csv"
    output.write_text("kept")
    write_grid(tmp_path / "grid.csv", surveyed(truth, levels=[0]).readings())
    (tmp_path / "tag0.bin").write_bytes(encode_frames(wand_codes(truth, WandLayout(), 2)))
    (tmp_path / "empty").mkdir()
    cases = {
        "grid.csv: Projectors 0, 1, 2, 3, 4, 5, 6 and 7 saw the grid at one height": [tmp_path / "grid.csv"],
        "lasted 2.0 s": [tmp_path],
        "tag0.bin: cannot be read": [tmp_path / "empty"],
        "Give six different ones": [tmp_path, "--channels", "0,1,2"],
        "Give them in metres": [tmp_path, "--wand-length", "500"],
    }
    for message, arguments in cases.items():
        assert message in second_skin("calibrate", "stage", *arguments, "-o", output, status=2).stderr
    assert output.read_text() == "kept"

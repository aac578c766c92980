import json

import numpy as np
import pytest

from second_skin.body.bvh_writer import write_bvh
from second_skin.body.skeleton import BONE_INDEX
from second_skin.retarget.humanoid import read_humanoid_bvh
from second_skin.sensors.optical.files import read_suit, write_capture_folder, write_stage
from second_skin.simulate import motion
from second_skin.simulate.optics import suit_codes
from second_skin.simulate.stage import ring_stage
from second_skin.simulate.wearer import dressed_wearer
from support.sources import X, perform, turn, write


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    """A simulated warm-up on a ring of 12 projectors, and its true motion."""
    folder = tmp_path_factory.mktemp("capture")
    stage, suit = ring_stage(12), read_suit("full-body")
    wearer = dressed_wearer(suit, 1.62)
    clip = motion.warm_up(wearer.skeleton).resampled(stage.period, 2, 9)
    write_capture_folder(folder, suit, suit_codes(clip, stage, suit, wearer))
    write_stage(folder / "stage.csv", stage)
    return folder, clip


def test_calibrate_then_solve(second_skin, capture, tmp_path):
    folder, clip = capture
    setup = ["--stage", folder / "stage.csv", "--suit", "full-body"]
    result = second_skin("calibrate", "performer", folder, *setup, "-o", tmp_path / "ann.json")
    assert "Fitted to" in result.stdout
    assert json.loads((tmp_path / "ann.json").read_text())["name"] == "ann"
    second_skin("solve", folder, *setup, "--performer", tmp_path / "ann.json", "-o", tmp_path / "out.bvh")
    solved = read_humanoid_bvh(tmp_path / "out.bvh")
    assert solved.frame_time == pytest.approx(0.012)
    assert abs(len(solved) - len(clip)) <= 1
    assert np.linalg.norm(solved.joints()[:500] - clip.joints()[:500], axis=-1).mean() < 0.02


def test_bad_input_exits_with_2_and_leaves_the_output(second_skin, capture, tmp_path):
    folder, _ = capture
    output = tmp_path / "out.bvh"
    output.write_text("kept")
    write_stage(tmp_path / "sixteen.csv", ring_stage(16))
    suit = ["--suit", "full-body"]
    cases = {
        "Give --stage": [folder, *suit],
        "absent.csv: cannot be read": [folder, "--stage", tmp_path / "absent.csv", *suit],
        "are for 12 projectors, and the stage has 16": [folder, "--stage", tmp_path / "sixteen.csv", *suit],
        "no tag0.bin": [tmp_path, "--stage", folder / "stage.csv", *suit],
        "not a capture folder": [tmp_path],
        "neither a take nor": [folder / "stage.csv"],
        "also an input": [output],
    }
    for message, arguments in cases.items():
        assert message in second_skin("solve", *arguments, "-o", output, status=2).stderr
    assert output.read_text() == "kept"


def test_a_bvh_cannot_calibrate_a_performer(second_skin, capture, tmp_path):
    write_bvh(tmp_path / "a.bvh", capture[1])
    result = second_skin("calibrate", "performer", tmp_path / "a.bvh", "-o", tmp_path / "a.json", status=2)
    assert "no sensors to fit" in result.stderr


def test_all_bones_and_a_reference_frame(second_skin, tmp_path):
    source = write(
        tmp_path / "in.bvh", perform({"Head": turn(X, [10, 40]), "LeftToeBase": turn(X, [0, -30])})
    )
    second_skin("solve", source, "--all-bones", "--reference-frame", "0", "-o", tmp_path / "out.bvh")
    clip = read_humanoid_bvh(tmp_path / "out.bvh")
    assert np.allclose(clip.rotations[1, BONE_INDEX["Head"]], turn(X, 30), atol=1e-4)
    toes = clip.detail.rotations[1, clip.detail.skeleton.index["LeftToeBase"]]
    assert np.allclose(toes, turn(X, -30), atol=1e-4)

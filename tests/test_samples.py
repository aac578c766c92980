"""Every kind of file that version 1 let users keep opens whole, and gives what it gave then.

A failure here is mended in the product. The samples and their results are never made again.
"""

import base64
import csv
import json
import struct
from datetime import datetime, timedelta, timezone
from pathlib import Path

import numpy as np
import pytest

from second_skin import BONE_NAMES, read_performer, read_stage, read_suit, solve_clip, write_performer
from second_skin.coach.attempt import read_attempt
from second_skin.coach.layout_file import read_tactor_layout
from second_skin.sensors.camera.files import read_cameras, read_spots
from second_skin.sensors.inertial.calibration import read_inertial_calibration
from second_skin.sensors.inertial.suit import read_inertial_suit
from second_skin.sensors.markers.marker_map import read_marker_map
from second_skin.sensors.optical.calibration.grid import read_grid
from second_skin.takes.take import open_take

V1 = Path(__file__).parent / "samples/v1"
with np.load(V1 / "results.npz") as archive:
    RESULTS = dict(archive)
SOLVES = [tuple(key.split("/")) for key in RESULTS if not key.endswith("/frame_time")]
EXACT = 1e-5  # m, and for the entries of a rotation
# Here the oldest and the newest numpy and scipy differ by 0.3 mm, and by 0.0025 in a rotation.
LOOSER = {("markers-cameras-vmc-limb", "hindsight"): 0.01}
# An imported file is solved afresh, so it gets what has been corrected since. These are the most that its
# joints (m), its rotations' entries and its confidence may change.
CORRECTED = {
    "imported-kinects": (0.01, 0.22, 0.14),  # hands and feet are filtered
    "imported-c3d": (0.035, 0.2, 1e-3),  # the pelvis tilts with its iliac spines, by 10 degrees more
    "imported-trc": (0.035, 0.2, 1e-3),
}


def rows_of(name):
    return list(csv.DictReader((V1 / name).read_text().splitlines()))


def columns(name, *wanted):
    """With none of the product's code."""
    return np.array([[float(row[column]) for column in wanted] for row in rows_of(name)])


def bones_in(name):
    return [BONE_NAMES.index(row["bone"]) for row in rows_of(name)]


def document(path):
    return json.loads(path.read_text(encoding="utf-8"))


def test_every_take_has_its_results():
    names = {path.stem for path in V1.glob("*.take")}
    assert len(names) == 23
    assert {(name, "planes", way) for name in names for way in ("live", "hindsight")} <= set(SOLVES)


@pytest.mark.parametrize(("name", "method", "way"), SOLVES)
def test_a_take_gives_its_stored_motion(name, method, way):
    """The first three frames are among those stored, since a state that is lost shows most there."""
    stored = RESULTS[f"{name}/{method}/{way}"]
    frames, limit = stored["frame"], LOOSER.get((name, way), EXACT)
    clip = solve_clip(V1 / f"{name}.take", method=method, live=way == "live")
    assert len(clip) == frames[-1] + 1
    assert clip.frame_time == pytest.approx(RESULTS[f"{name}/{method}/{way}/frame_time"], rel=1e-9)
    joints, rotations, confidence = CORRECTED.get(name, (limit, limit, 1e-3))
    np.testing.assert_allclose(clip.joints()[frames], stored["joints"], rtol=0, atol=joints)
    np.testing.assert_allclose(clip.rotations[frames, ..., :2], stored["rotations"], rtol=0, atol=rotations)
    np.testing.assert_allclose(clip.confidence[frames], stored["confidence"], rtol=0, atol=confidence)


@pytest.mark.parametrize(("name", "method"), [("every-sensor", "planes"), ("points", "points")])
def test_a_take_of_version_2_replays_as_it_was_seen(name, method):
    with np.load(V1.with_name("v2") / "seen.npz") as archive:
        seen = archive[name]
    replayed = solve_clip(V1.with_name("v2") / f"{name}.take", method=method, live=True).joints()[::8]
    np.testing.assert_allclose(replayed[: len(seen)], seen, rtol=0, atol=EXACT)


@pytest.mark.parametrize("live", [False, True])
def test_the_first_sample_bends_its_elbow(live):
    clip = solve_clip(V1 / "arm.take", live=live)
    assert len(clip) == 51
    assert clip.joints()[[0, -1], 8] == pytest.approx(np.loadtxt(V1 / "wrist.txt"), abs=0.015)


@pytest.mark.parametrize(
    ("name", "stage_name", "projectors", "performer"),
    [
        ("arm", "Sample ring", 16, "Sample"),
        ("suit-calibrated", "Sample ring", 16, "Sample"),
        ("suit-uncalibrated", "Sample ring", 16, None),
        ("suit-recorded-only", "", 8, None),
    ],
)
def test_a_take_holds_its_setup(name, stage_name, projectors, performer):
    sources = open_take(V1 / f"{name}.take").sources
    suit = sources.make_sensors()[0]
    assert (suit.stage_name, len(suit.stage), len(suit.suit)) == (stage_name, projectors, 26)
    assert (sources.performer and sources.performer.name) == performer


def test_takes_are_finished_and_keep_their_trims():
    trims = {"arm": (0.16, 0.96), "suit-calibrated": (0.2, 2.2), "imported-bvh": (0.1, None)}
    for path in V1.glob("*.take"):
        summary = open_take(path).summary
        assert (summary.finished, summary.trim) == (True, trims.get(path.stem, (0, None))), path.name


def test_the_stage_and_suit_files_stand_in_for_a_takes_own():
    stage, suit = read_stage(V1 / "stage.csv"), read_suit(V1 / "suit.csv")
    clip = solve_clip(V1 / "suit-uncalibrated.take", stage=stage, suit=suit, live=True)
    stored = RESULTS["suit-uncalibrated/planes/live"]
    np.testing.assert_allclose(clip.joints()[stored["frame"]], stored["joints"], rtol=0, atol=EXACT)


def test_the_performer(tmp_path):
    stored = document(V1 / "performer.json")
    write_performer(tmp_path / "again.json", read_performer(V1 / "performer.json"))
    for performer in map(read_performer, (V1 / "performer.json", tmp_path / "again.json")):
        fit, skeleton, sites = performer.fit, performer.skeleton, performer.sites
        assert (performer.name, fit.method, fit.residual_mm) == ("Zoë Sample", "warm-up", 3.85)
        assert (fit.dead, fit.swapped) == (("0:3",), (("0:5", "1:4"),))
        assert fit.notes == ("Most codes are wrong from detector 0:12: look for loose wires.",)
        assert skeleton.heads.tolist() == [stored["bones"][bone]["head"] for bone in BONE_NAMES]
        assert skeleton.tails.tolist() == [stored["bones"][bone]["tail"] for bone in BONE_NAMES]
        assert {
            name: {"bone": BONE_NAMES[bone], "offset": offset}
            for name, bone, offset in zip(sites.names, sites.bones, sites.offsets.tolist(), strict=True)
        } == stored["sites"]
        assert [joint.bone for joint in performer.placed] == ["LeftForeArm"] * 2
        for joint, entry in zip(performer.placed, stored["placed"], strict=True):
            for field in ("sites", "weights", "beyond"):
                assert list(getattr(joint, field)) == entry[field]


def test_the_attempt():
    attempt = read_attempt(V1 / "attempt.json")
    chosen, summary = attempt.options, attempt.summary()
    assert attempt.began == datetime(2025, 3, 4, 10, 20, 30, 500_000, timezone(timedelta(hours=1)))
    assert (chosen.mode, chosen.hold_at, chosen.toward) == ("pace", 0.25, False)
    assert (chosen.dead_band, chosen.most_joints, chosen.pattern) == (7.5, 1, "continuous")
    assert (attempt.reference, len(attempt), len(attempt.repetitions())) == (1297280400, 75, 3)
    assert (summary.error, summary.score) == pytest.approx((7.2411, 71.5617), abs=1e-3)
    assert (BONE_NAMES[summary.worst], summary.cued, summary.whole) == ("LeftForeArm", 1, True)
    packed = base64.b64decode(document(V1 / "attempt.json")["cycles"])
    fields = ("time", "repetition", "phase", "errors", "cues")
    np.testing.assert_array_equal(
        np.hstack([attempt.cycles[field].reshape(75, -1) for field in fields]),
        list(struct.iter_unpack("<fIe19e6B", packed)),
    )


def test_the_command_takes_the_attempt_and_the_tactor_layout(second_skin, tmp_path):
    take, report = V1 / "imported-bvh.take", tmp_path / "report.html"
    kept = ("--earlier", V1 / "attempt.json", "--layout", V1 / "tactors.csv")
    assert "score 100" in second_skin("coach", take, "--reference", take, *kept, "-o", report).stdout
    assert "2025-03-04" in report.read_text(encoding="utf-8")


def test_the_inertial_calibration():
    path = V1 / "inertial-calibration.json"
    fields = ("accelerometer_scale", "accelerometer_offset", "gyroscope_bias", "hard_iron")
    calibration = read_inertial_calibration(path)
    assert sorted(calibration) == list(range(9))
    assert {
        str(node): {field: list(getattr(own, field)) for field in fields} for node, own in calibration.items()
    } == document(path)["nodes"]


def test_the_cameras():
    assert read_cameras(V1 / "cameras.csv").tolist() == [
        [-1.6901, -3.17861, 1.7, -28, -10, 2, 60, 0.02],
        [1.90771, -3.05297, 1.22, 32, -3.6, -1.2, 55.2, 0.02],
    ]


def test_the_stage():
    stored = columns("stage.csv", "p11", "p12", "p13", "p14", "p21", "p22", "p23")
    np.testing.assert_array_equal(read_stage(V1 / "stage.csv").parameters, stored)


def test_the_grid(second_skin, tmp_path):
    grid = read_grid(V1 / "grid.csv")
    np.testing.assert_array_equal(grid.points, columns("grid.csv", *"xyz"))
    np.testing.assert_array_equal(grid.codes, columns("grid.csv", *(f"v{n}" for n in range(16))))
    second_skin("calibrate", "stage", V1 / "grid.csv", "-o", tmp_path / "stage.csv")
    found, true = (read_stage(folder / "stage.csv").codes(grid.points) for folder in (tmp_path, V1))
    assert found == pytest.approx(true, abs=0.05)


def test_the_suit():
    suit = read_suit(V1 / "suit.csv")
    found = np.column_stack([suit.tags, suit.channels, suit.positions, suit.normals])
    assert found == pytest.approx(columns("suit.csv", "tag", "channel", *"xyz", "nx", "ny", "nz"), abs=1e-12)
    assert suit.bones.tolist() == bones_in("suit.csv")


def test_the_inertial_suit():
    suit = read_inertial_suit(V1 / "inertial-suit.csv")
    stored = columns("inertial-suit.csv", "sensor", "qw", "qx", "qy", "qz")
    np.testing.assert_array_equal(np.column_stack([suit.nodes, suit.quaternions]), stored)
    assert suit.bones.tolist() == bones_in("inertial-suit.csv")


def test_the_tactor_layout():
    layout = read_tactor_layout(V1 / "tactors.csv")
    stored = columns("tactors.csv", "tactor", *"xyz", "nx", "ny", "nz")
    np.testing.assert_array_equal(np.column_stack([layout.indices, layout.positions, layout.normals]), stored)
    assert layout.bones.tolist() == bones_in("tactors.csv")


def test_the_marker_map():
    marks = read_marker_map(V1 / "marker-map.csv")
    assert {label: mark and (mark.name, BONE_NAMES[mark.bone]) for label, mark in marks.items()} == {
        "kneeoutl": ("LKNE", "LeftUpLeg"),
        "elbowoutr": ("RELB", "RightArm"),
        "badge": ("Badge", "Spine1"),
        "patch": ("Patch", "LeftUpLeg"),
        "prop": None,
    }
    assert (marks["badge"].position, marks["badge"].is_loose) == ((0.05, -0.11, 1.35), False)
    assert marks["patch"].is_loose


def test_the_spots():
    frames, rows = read_spots(V1 / "spots.csv"), rows_of("spots.csv")
    assert [frame.time for frame in frames] == [round(n / 180, 6) for n in range(21)]
    assert {(frame.width, frame.height) for frame in frames} == {(320, 240)}
    assert len(frames[-1].spots) == 0
    assert [[frame.time, *spot] for frame in frames for spot in frame.spots.tolist()] == [
        [float(row[name]) for name in ("time", "x", "y", "long", "short", "peak")] for row in rows if row["x"]
    ]

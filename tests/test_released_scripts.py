"""Programs written from the manual of release 0.1.0 still run.

The imports and calls are those that its pages show, so they are never updated to follow the code.
"""

import base64
import json
from pathlib import Path

import numpy as np
import pytest

import second_skin
from second_skin.coach.attempt import CYCLE
from second_skin.formats.suit_csv import read_suit
from second_skin.simulate import optics
from second_skin.simulate.motion import on_stage, routine, t_pose, warm_up
from second_skin.simulate.optics import suit_codes
from second_skin.simulate.stage import ring_stage
from second_skin.simulate.virtual_suit import VirtualSuit
from second_skin.simulate.wearer import dressed_wearer
from second_skin.solve.solver import (
    METHODS,
    LiveSolver,
    Solution,
    calibrate_t_pose,
    calibrate_warm_up,
    live_solver,
    solve_codes,
    solve_codes_and_body,
)

V1 = Path(__file__).parent / "samples/v1"
FRAME = 1 + 18 * 16  # bytes
MOVING = slice(60, 120)  # cycles of the routine's wave


@pytest.fixture(scope="module")
def studio():
    """The example of virtual-suit.md."""
    stage, suit = ring_stage(projectors=16, diameter=11.0), read_suit("full-body")
    wearer = dressed_wearer(suit, height=1.62)
    clip = routine(wearer.skeleton)
    codes = suit_codes(clip, stage, suit, wearer)
    return stage, suit, wearer, clip, codes


def true_joints(clip, cycles):
    """The middle of cycle n is n periods into the clip."""
    joints = clip.joints().reshape(len(clip), -1)
    frames = np.arange(cycles.start, cycles.stop) * 0.016 / clip.frame_time
    return np.array([np.interp(frames, np.arange(len(clip)), each) for each in joints.T]).T.reshape(-1, 19, 3)


def miss(joints, true):
    return np.linalg.norm(joints - true, axis=-1).mean()


def test_the_codes_of_the_routine(studio):
    *_, clip, codes = studio
    assert clip.duration == pytest.approx(16, abs=0.02)
    assert (codes.dtype, codes.shape[1:]) == (np.uint8, (90, 16))
    assert len(codes) == pytest.approx(1000, abs=1)
    assert np.count_nonzero(codes, 2).mean() == pytest.approx(6.5, abs=0.5)


def test_the_virtual_suit_in_real_time(studio):
    stage, suit, wearer, clip, _ = studio
    virtual = VirtualSuit(stage, suit, wearer, clip)
    ports = virtual.ports()
    virtual.play(t_pose(wearer.skeleton, 3))
    assert [len(port.read()) % FRAME for port in ports] == [0] * 5


def test_the_virtual_suit_on_a_clock_reaches_the_t_pose(studio):
    stage, suit, wearer, clip, _ = studio
    now = 0.0
    virtual = VirtualSuit(stage, suit, wearer, clip, clock=lambda: now)
    ports = virtual.ports()
    now = 1.6
    virtual.play(t_pose(wearer.skeleton, 3))
    now = 2.72
    frames = np.array([np.frombuffer(port.read(), np.uint8).reshape(170, FRAME) for port in ports])
    assert (frames[..., 0] == 0xFF).all()
    codes = frames[:, -10:, 1:].reshape(5, 10, 16, 18).transpose(1, 0, 3, 2).reshape(10, 90, 16)
    held = solve_codes(codes, stage, suit, wearer, "planes", False)
    assert miss(held.joints(), t_pose(wearer.skeleton, 3).joints()[0]) < 0.005


def test_the_codes_of_detectors_that_no_body_wears():
    stage = second_skin.read_stage(V1 / "stage.csv")
    p = np.loadtxt(V1 / "stage.csv", delimiter=",", skiprows=1)[:, 1:]
    points, normals = np.array([[0.2, 0.1, 1.0], [-0.3, 0.0, 1.4]]), np.array([[1.0, 0, 0], [0, -1.0, 0]])
    codes = optics.point_codes(stage, points, normals)
    exact = (points @ p[:, :3].T + p[:, 3]) / (points @ p[:, 4:].T + 1)
    assert codes.shape == (2, 16)
    assert np.count_nonzero(codes, 1).min() >= 4
    assert np.median(np.abs(codes - exact)[codes > 0]) < 0.6


def test_another_clip_is_fitted_to_the_wearer(studio):
    wearer, clip = studio[2], second_skin.solve_clip(V1 / "imported-bvh.take")
    fitted = on_stage(clip, wearer.skeleton)
    assert fitted.rotations == pytest.approx(clip.rotations)
    assert fitted.joints()[0] == pytest.approx(t_pose(wearer.skeleton, 1).joints()[0], abs=0.03)


def test_the_methods():
    assert tuple(METHODS) == ("planes", "points")


@pytest.mark.parametrize(("method", "delay", "limit"), [("planes", 0, 0.005), ("points", 4, 0.02)])
def test_a_live_solver(studio, method, delay, limit):
    stage, suit, performer, clip, codes = studio
    solver = live_solver(stage, suit, performer, method)
    solutions = [solver.update(cycle) for cycle in codes[MOVING]]
    last, true = solutions[-1], true_joints(clip, MOVING)[-1 - delay]
    assert isinstance(solver, LiveSolver)
    assert isinstance(last, Solution)
    assert miss(last.pose.joints(), true) < limit
    assert (last.pose.root.shape, last.pose.rotations.shape) == ((3,), (19, 3, 3))
    assert last.pose.confidence.mean() > 0.7
    assert (last.detectors.shape, last.seen.shape, last.seen.dtype) == ((90, 3), (90,), bool)
    assert np.linalg.norm(last.detectors[:, None] - true, axis=-1).min(1).max() < 0.3
    assert last.seen.mean() > 0.5
    assert (last.troubles.knocked, last.troubles.dark, last.troubles.sentences()) == ((), (), [])
    blanks = [solver.update(np.zeros_like(codes[0])) for _ in range(12)]
    assert not blanks[-1].seen.any()


def test_a_live_solver_tells_of_a_dark_projector(studio):
    stage, suit, performer, _, codes = studio
    solver = LiveSolver(stage, suit, performer, "planes")
    troubles = [solver.update(cycle).troubles for cycle in codes[:90] * (np.arange(16) != 5)][-1]
    assert troubles.dark == (5,)
    assert "Projector 5 is dark" in troubles.sentences()[0]


@pytest.mark.parametrize("method", ["planes", "points"])
def test_a_state_is_plain_arrays_from_which_a_replay_gives_the_same_poses(studio, method, tmp_path):
    stage, suit, performer, _, codes = studio
    first, second = (live_solver(stage, suit, performer, method) for _ in range(2))
    for cycle in codes[60:80]:
        first.update(cycle)
    np.savez(tmp_path / "state.npz", **first.state())
    with np.load(tmp_path / "state.npz") as state:
        second.restore(dict(state))
    for cycle in codes[80:90]:
        assert np.array_equal(first.update(cycle).pose.joints(), second.update(cycle).pose.joints())


@pytest.mark.parametrize(
    ("is_known", "method", "live", "limit"),
    [
        (True, "planes", False, 0.005),
        (True, "planes", True, 0.005),
        (True, "points", False, 0.02),
        (True, "points", True, 0.04),
        (False, "planes", False, 0.02),
        (False, "planes", True, 0.03),
    ],
)
def test_solve_codes(studio, is_known, method, live, limit):
    stage, suit, wearer, clip, codes = studio
    performer = wearer if is_known else None
    solved = solve_codes(codes[MOVING], stage, suit, performer, method, live)
    assert isinstance(solved, second_skin.Clip)
    assert (len(solved), solved.frame_time) == (60, pytest.approx(0.016))
    assert miss(solved.joints(), true_joints(clip, MOVING)) < limit


def test_solve_codes_and_body(studio):
    stage, suit, wearer, clip, codes = studio
    shares = []
    solved, performer = solve_codes_and_body(
        codes[MOVING], stage, suit, wearer, method="planes", live=False, progress=shares.append
    )
    assert miss(solved.joints(), true_joints(clip, MOVING)) < 0.005
    assert (performer.name, shares[-1]) == (wearer.name, 1)


def test_unseen_input_is_refused(studio):
    stage, suit, performer, _, codes = studio
    with pytest.raises(second_skin.SecondSkinError):
        solve_codes(
            codes=0 * codes[:30], stage=stage, suit=suit, performer=performer, method="planes", live=False
        )


def test_calibrating_from_a_t_pose(studio):
    stage, suit, wearer, *_ = studio
    codes = suit_codes(t_pose(wearer.skeleton, 0.5), stage, suit, wearer)
    performer = calibrate_t_pose(codes, stage, suit, "Ann")
    assert performer.name == "Ann"
    assert miss(*(t_pose(each.skeleton, 1).joints()[0] for each in (performer, wearer))) < 0.03


def test_calibrating_from_a_warm_up(studio):
    stage, suit, wearer, clip, routine_codes = studio
    moving, shares = warm_up(wearer.skeleton), []
    assert moving.duration == pytest.approx(20, abs=0.02)
    codes = suit_codes(moving, stage, suit, wearer)[150:450]
    performer = calibrate_warm_up(codes, stage, suit, "Ann", shares.append)
    fit = performer.fit
    assert (performer.name, fit.dead, fit.swapped, shares[-1]) == ("Ann", (), (), 1)
    assert 2 < fit.residual_mm < 6
    assert all(isinstance(note, str) for note in fit.notes)
    assert len(performer.sites.names) == 90
    solved = solve_codes(routine_codes[MOVING], stage, suit, performer, "planes", True)
    assert miss(solved.joints(), true_joints(clip, MOVING)) < 0.015


def test_the_tracker_example(studio):
    """solver.md gives these names in `second_skin.solve`, but not their modules."""
    from second_skin.solve.observations import Observations, Points
    from second_skin.solve.smoother import smooth
    from second_skin.solve.tracker import Tracker

    _, _, performer, clip, _ = studio
    true, rotations = clip.joints()[60:90], clip.rotations[60:90]
    frames = [
        (Points(np.arange(90), places, np.full(90, 0.002), np.zeros(90)), clip.frame_time)
        for places in performer.sites.positions(true, rotations)
    ]
    found = []
    tracker = Tracker(performer)
    steps = (tracker.update(Observations(points=points), interval) for points, interval in frames)
    for posture, confidence in smooth(steps):
        joints = performer.skeleton.joints(posture.root, posture.rotations)
        found.append(joints)
        assert confidence.shape == (19,)
    assert miss(np.array(found), true) < 0.003


def test_the_cycles_of_an_attempt_are_read_as_coach_md_says():
    cycles = np.frombuffer(base64.b64decode(json.loads((V1 / "attempt.json").read_text())["cycles"]), CYCLE)
    assert CYCLE.itemsize == 54
    assert cycles["time"] == pytest.approx(np.arange(75) / 30)
    assert (cycles["errors"].shape, cycles["cues"].shape) == ((75, 19), (75, 2, 3))
    assert (cycles["repetition"][-1], cycles["phase"].max()) == (2, pytest.approx(1, abs=0.1))


def test_the_core_example_of_python_api_md(tmp_path, monkeypatch):
    """With the arm suit, which the samples were recorded in."""
    monkeypatch.chdir(tmp_path)
    stage = second_skin.read_stage(V1 / "stage.csv")
    suit = second_skin.read_suit("left-arm")
    performer = second_skin.calibrate_performer(V1 / "suit-points.take", "Tall", stage=stage, suit=suit)

    clip = second_skin.solve_clip(V1 / "suit-uncalibrated.take", performer=performer)
    wrist = clip.joints()[:, second_skin.BONE_NAMES.index("LeftHand")]
    second_skin.write_bvh("kick.bvh", clip)
    assert clip.duration == pytest.approx(2.37, abs=0.01)
    assert 1.3 < wrist[:, 2].max() < 1.9
    assert len(second_skin.solve_clip("kick.bvh")) == len(clip)

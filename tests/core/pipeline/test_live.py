import numpy as np
import pytest

from second_skin.body.motion import Clip
from second_skin.body.rotations import from_rotvec, to_rotvec
from second_skin.body.skeleton import BONE_INDEX, to_local, to_world
from second_skin.errors import SecondSkinError
from second_skin.pipeline.codes import LiveSolver
from second_skin.pipeline.fusion import METHODS
from second_skin.solve.anatomy import NATURAL_ANGLES

QUARTER_SECOND = 15  # cycles


def follow(scene, codes, performer=None):
    solver = LiveSolver(scene.stage, scene.suit, performer or scene.wearer)
    return Clip.of([solver.update(cycle).pose for cycle in codes], scene.stage.period)


def test_a_dance_is_followed_to_millimetres(scene):
    solver = LiveSolver(scene.stage, scene.suit, scene.wearer)
    solutions = [solver.update(cycle) for cycle in scene.dance_codes]
    clip = Clip.of([solution.pose for solution in solutions], scene.stage.period)
    assert np.sqrt(np.mean(scene.residuals(clip, scene.dance) ** 2)) < 3
    positions = scene.wearer.sites.positions(scene.dance.joints(), scene.dance.rotations)
    assert np.abs([solution.detectors for solution in solutions] - positions).max() < 0.02
    seen = np.array([solution.seen for solution in solutions])
    assert seen.mean() > 0.85
    assert not seen[~scene.dance_codes.any(2)].any()


@pytest.mark.parametrize("turn", [(0, 0, 3.1), (0, 3.1, 0), (1.6, 0, 0), (1, -2, 1)])
def test_it_starts_any_way_up(scene, turn):
    truth = scene.moved(scene.dance.resampled(0.016, 1, 1.1), turn, (0.3, -0.3, 0.15))
    assert scene.residuals(follow(scene, scene.codes(truth)), truth)[2:].max() < 20


@pytest.mark.parametrize("tags", [[1], [4], [0], [0, 1, 2, 3, 4]])
def test_what_was_hidden_is_found_again(scene, tags):
    codes, hidden = scene.dance_codes[:80].copy(), np.isin(scene.suit.tags, tags)
    codes[10:55, hidden] = 0
    clip = follow(scene, codes)
    assert scene.residuals(clip, scene.dance)[55 + QUARTER_SECOND :].max() < 15
    bones = np.unique(scene.suit.bones[hidden])
    assert clip.confidence[54, bones].max() == 0
    assert np.median(clip.confidence[-1, bones]) > 0.9


def test_an_absent_performer_comes_to_rest_despite_stray_codes_and_is_found_elsewhere(scene):
    random, shape = np.random.default_rng(0), (420, *scene.dance_codes.shape[1:])
    density = np.repeat([0, 0.002, 0.02, 0.4], [330, 60, 20, 10])[:, None, None]
    absence = (random.integers(1, 255, shape) * (random.random(shape) < density)).astype(np.uint8)
    back = scene.moved(scene.dance.resampled(0.016, 1, 1.3), (0, 0, 2.5), (0.4, 0.3, 0))
    clip = follow(scene, np.concatenate([scene.dance_codes[:20], absence, scene.codes(back)]))
    assert np.linalg.norm(clip.roots[20:440] - clip.roots[19], axis=1).max() < 0.25
    assert np.abs(np.diff(clip.joints()[50:350], axis=0)).max() < 0.015
    assert np.degrees(np.abs(to_rotvec(to_local(clip.rotations[349])) - NATURAL_ANGLES))[1:].max() < 12
    assert np.abs(clip.joints()[440:] - back.joints())[QUARTER_SECOND:].max() < 0.015


def test_knees_and_elbows_never_bend_backwards(scene):
    knee, elbow, still = BONE_INDEX["LeftLeg"], BONE_INDEX["LeftForeArm"], scene.t_pose()
    angles = np.zeros((len(still), len(still.skeleton.heads), 3))
    angles[:, knee, 0] = np.linspace(1.5, -0.8, len(still))
    angles[:, elbow, 2] = -angles[:, knee, 0]
    truth = Clip(still.skeleton, still.roots, to_world(from_rotvec(angles)), still.confidence, 0.016)
    hidden = scene.codes(truth).copy()
    hidden[19:, np.isin(scene.suit.tags, [1, 3])] = 0
    for codes in scene.codes(truth), hidden:
        solved = np.degrees(to_rotvec(to_local(follow(scene, codes).rotations)))
        assert -4.1 < solved[:, knee, 0].min() < 5
        assert -5 < solved[:, elbow, 2].max() < 4.1


def test_bones_with_no_detectors_rest_naturally(scene):
    arm = scene.of(suit="left-arm")
    clip = follow(arm, arm.dance_codes[:40])
    assert arm.residuals(clip, arm.dance)[:, BONE_INDEX["LeftHand"]].max() < 12
    idle = [BONE_INDEX[name] for name in ("RightArm", "RightForeArm", "LeftUpLeg", "RightLeg", "Head")]
    np.testing.assert_allclose(to_rotvec(to_local(clip.rotations[-1]))[idle], NATURAL_ANGLES[idle], atol=0.05)
    assert not clip.confidence[:, idle].any()


@pytest.mark.parametrize("height", [1.5, 2.0])
def test_an_uncalibrated_performer_is_followed(scene, height):
    other = scene.of(height)
    clip = follow(other, other.dance_codes[:50], other.suit.layout())
    assert other.residuals(clip, other.dance)[5:].mean() < 70
    assert clip.confidence[-1].mean() > 0.7


@pytest.mark.parametrize("method", METHODS)
def test_a_stored_state_replays_exactly(scene, method, tmp_path):
    first, second = (LiveSolver(scene.stage, scene.suit, scene.wearer, method) for _ in range(2))
    for cycle in scene.dance_codes[:20]:
        first.update(cycle)
    np.savez(tmp_path / "state.npz", **first.state())
    with np.load(tmp_path / "state.npz") as state:
        second.restore(state)
    for cycle in scene.dance_codes[60:80]:
        ours, theirs = first.update(cycle).pose, second.update(cycle).pose
        np.testing.assert_array_equal(ours.rotations, theirs.rotations)
        np.testing.assert_array_equal(ours.root, theirs.root)


def test_mismatches_are_refused(scene):
    planes, points = (LiveSolver(scene.stage, scene.suit, scene.wearer, method) for method in METHODS)
    with pytest.raises(SecondSkinError, match="another method"):
        planes.restore(points.state())
    with pytest.raises(SecondSkinError, match="8 projectors"):
        planes.update(np.zeros((90, 8), np.uint8))
    with pytest.raises(SecondSkinError, match="planes or points"):
        LiveSolver(scene.stage, scene.suit, scene.wearer, "lines")

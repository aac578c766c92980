import numpy as np
import pytest

from second_skin.body.bones import DETAIL_NAMES, HUMANOID
from second_skin.body.detail import Detail, DetailSkeleton, merged
from second_skin.body.motion import Clip, Pose
from second_skin.body.rotations import from_rotvec, identity, to_rotvec
from second_skin.body.skeleton import STANDARD_SKELETON

INDEX = DetailSkeleton.standard(["LeftHandIndex1", "LeftHandIndex2"])


def curled(angle):
    return Detail.of_bones(INDEX, from_rotvec(np.tile([0, angle, 0], (2, 1))))


def smile(weight):
    return Detail.of_face(["smile"], np.array([weight]))


def clip_of(details):
    rest = Pose.rest(STANDARD_SKELETON)
    return Clip.of([Pose(rest.skeleton, rest.root, rest.rotations, rest.confidence, d) for d in details], 0.1)


def test_the_humanoid_is_that_of_vrm_less_the_upper_chest():
    assert len({bone.vrm for bone in HUMANOID.values()}) == 54
    assert sum(bone.required for bone in HUMANOID.values()) == 15
    assert HUMANOID["RightHandPinky2"][1:3] == ("RightHandPinky1", "rightLittleIntermediate")


def test_at_rest_every_detail_bone_is_where_the_table_has_it():
    rest = Pose.rest(STANDARD_SKELETON)
    detail = Detail.of_bones(DetailSkeleton.standard(DETAIL_NAMES), identity(len(DETAIL_NAMES)))
    heads, tails = detail.posed(rest.joints(), rest.rotations)
    assert heads == pytest.approx(np.array([HUMANOID[name].head for name in DETAIL_NAMES]))
    assert tails == pytest.approx(np.array([HUMANOID[name].tail for name in DETAIL_NAMES]))


def test_two_right_angles_fold_a_finger_back_under_itself():
    rest = Pose.rest(STANDARD_SKELETON)
    _, tails = curled(np.pi / 2).posed(rest.joints(), rest.rotations)
    assert tails[1] - HUMANOID["LeftHandIndex1"].head == pytest.approx([-0.029, 0, -0.029])


def test_detail_passes_through_trimming_and_resampling():
    clip = clip_of([merged([curled(0.2 * n), smile(0.1 * n)]) for n in range(6)])
    detail = clip.between(0.2, 0.4).resampled(0.05).detail
    assert to_rotvec(detail.rotations)[:, 1, 1] == pytest.approx([0.4, 0.5, 0.6, 0.7, 0.8])
    assert detail.weights[:, 0] == pytest.approx([0.2, 0.25, 0.3, 0.35, 0.4])
    assert clip.evened([0, 0.2, 0.25, 0.3, 0.4, 0.5]).pose(1).detail.weights == pytest.approx([0.05])


def test_what_only_some_poses_have_is_held_in_the_others():
    detail = clip_of([None, smile(0.3), curled(0.5), None, merged([smile(0.9), curled(0.7)])]).detail
    assert detail.weights[:, 0] == pytest.approx([0.3, 0.3, 0.3, 0.3, 0.9])
    assert to_rotvec(detail.rotations)[:, 0, 1] == pytest.approx([0.5, 0.5, 0.5, 0.5, 0.7])
    assert clip_of([None, None]).detail is None


def test_of_two_that_have_a_shape_the_first_counts():
    assert merged([smile(0.2), None, smile(0.9)]).weights == pytest.approx([0.2])

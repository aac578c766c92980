from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from second_skin.analysis.denavit_hartenberg import forward_kinematics, upper_body
from second_skin.analysis.joint_angles import anatomical_angles
from second_skin.body.motion import Clip
from second_skin.body.rotations import from_rotvec, identity, inverse
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON, to_world

DOWN = from_rotvec(np.radians([0, 90, 0]))


def clip_of(local):
    return Clip(STANDARD_SKELETON, np.ones((len(local), 3)), to_world(local), np.ones(local.shape[:2]), 0.1)


def posed(**degrees):
    """From the T-pose, as one frame."""
    local = identity(1, 19)
    for bone, rotvec in degrees.items():
        local[0, BONE_INDEX[bone]] = from_rotvec(np.radians(rotvec))
    return local


def assert_returns_to_the_joints(clip):
    body, joints = upper_body(clip), clip.joints()
    ends = forward_kinematics(body.angles, body.lengths) @ inverse(clip.rotations[:, 0]) + joints[:, 1:2]
    names = ["Spine1", *(side + name for side in ("Left", "Right") for name in ("Arm", "ForeArm", "Hand"))]
    assert np.allclose(ends[:, [0, 2, 3, 4, 6, 7, 8]], joints[:, [BONE_INDEX[n] for n in names]], atol=1e-4)
    tips = clip.skeleton.tips(clip.roots, clip.rotations)[
        :, [BONE_INDEX["LeftHand"], BONE_INDEX["RightHand"]]
    ]
    assert np.allclose(ends[:, [5, 9]], tips, atol=1e-4)
    assert np.ptp(np.delete(body.lengths, [2, 6], 1), axis=0).max() < 1e-9


@given(st.integers(0, 10_000))
def test_forward_kinematics_returns_to_the_joints_of_any_pose(seed):
    assert_returns_to_the_joints(clip_of(from_rotvec(np.random.default_rng(seed).normal(size=(5, 19, 3)))))


def test_and_where_two_axes_line_up():
    assert_returns_to_the_joints(
        clip_of(posed(LeftArm=(0, 0, -90), RightArm=(0, 0, 90), LeftHand=(0, 90, 0)))
    )


@pytest.mark.parametrize(
    ("bone", "axis", "theta"),
    [
        *(("Spine", axis, theta) for axis, theta in ((2, 1), (0, 2), (1, 3))),
        *(("LeftArm", axis, theta) for axis, theta in ((1, 13), (2, 14), (0, 15))),
        *(("RightArm", axis, theta) for axis, theta in ((1, 20), (2, 21), (0, 22))),
        *(("Spine1", 0, 6), ("LeftForeArm", 2, 17), ("LeftHand", 2, 18), ("LeftHand", 1, 19)),
        *(("RightForeArm", 2, 24), ("RightHand", 2, 25), ("RightHand", 1, 26)),
    ],
)
def test_a_turn_about_one_axis_is_that_angle_of_the_table(bone, axis, theta):
    rest, turned = (
        upper_body(clip_of(posed(**{bone: size * np.eye(3)[axis]}))).angles[0] for size in (0, 30)
    )
    assert np.degrees(np.abs(rest)).max() < 3.1
    assert np.degrees(turned - rest) == pytest.approx(30 * np.eye(26)[theta - 1], abs=0.3)


@pytest.mark.parametrize("side", ["Left", "Right"])
@pytest.mark.parametrize(
    ("bone", "rotvec", "expected"),
    [
        ("Arm", (-40, 0, 0), {"shoulder_flexion": 40, "shoulder_elevation": 40}),
        ("Arm", (0, -130, 0), {"shoulder_abduction": 130, "shoulder_elevation": 130}),
        ("Arm", (0, 0, -25), {"shoulder_inward_rotation": 25}),
        ("ForeArm", (0, 0, -100), {"elbow_flexion": 100}),
        ("ForeArm", (60, 0, 0), {"elbow_pronation": 60}),
        ("Hand", (0, 50, 0), {"wrist_flexion": 50}),
        ("Hand", (0, 0, -15), {"wrist_radial_deviation": 15}),
        ("UpLeg", (-110, 0, 0), {"hip_flexion": 110}),
        ("UpLeg", (0, -30, 0), {"hip_abduction": 30}),
        ("Leg", (120, 0, 0), {"knee_flexion": 120}),
        ("Leg", (-5, 0, 0), {"knee_flexion": -5}),
        ("Foot", (-20, 0, 0), {"ankle_dorsiflexion": 20}),
    ],
)
def test_each_motion_of_a_limb_shows_in_its_own_angle_alone(side, bone, rotvec, expected):
    mirror = np.array((1, -1, -1) if side == "Right" else (1, 1, 1))
    local = posed(**{side + bone: rotvec * mirror}, Hips=(0, 0, 70))
    local[0, BONE_INDEX["LeftArm"]] = local[0, BONE_INDEX["LeftArm"]] @ DOWN
    local[0, BONE_INDEX["RightArm"]] = local[0, BONE_INDEX["RightArm"]] @ DOWN.T
    found = {a.name: a.degrees[0] for a in anatomical_angles(clip_of(local)) if abs(a.degrees[0]) > 1e-3}
    assert found == pytest.approx({f"{side.lower()}_{name}": size for name, size in expected.items()})


def test_the_pelvis_tilts_forward_whichever_way_it_faces_and_its_turns_add_up():
    local = np.repeat(posed(Hips=(20, 0, 0)), 41, 0)
    local[:, 0] = from_rotvec(np.radians(10 * np.arange(41))[:, None] * (0, 0, 1)) @ local[:, 0]
    tilt, lean, turn = anatomical_angles(clip_of(local))[:3]
    assert (*tilt.extremes, *lean.extremes, *turn.extremes) == pytest.approx((20, 20, 0, 0, 0, 400), abs=1e-6)


def test_a_range_leaves_out_unseen_frames_and_a_reference_pose():
    clip = clip_of(np.concatenate([posed(LeftLeg=(bend, 0, 0)) for bend in (0, 60, 62, 70, 90)]))
    confidence = clip.confidence.copy()
    confidence[-1] = confidence[:, BONE_INDEX["RightLeg"]] = 0
    angles = {angle.name: angle for angle in anatomical_angles(replace(clip, confidence=confidence))}
    assert angles["left_knee_flexion"].extremes == pytest.approx((60, 70))
    assert angles["right_knee_flexion"].range is None

from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.motion import Clip
from second_skin.body.rotations import from_rotvec, identity, inverse, to_rotvec
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON, to_world
from second_skin.retarget.options import RetargetOptions
from second_skin.retarget.retargeter import Retargeter
from second_skin.retarget.skin import Skin
from support.rigs import bones_of, humanoid, rig_of

EXACT = RetargetOptions(contacts=False)


def turning(bone, degrees, axis=(1, 0, 0)):
    local = identity(len(degrees), len(BONE_INDEX))
    local[:, BONE_INDEX[bone]] = from_rotvec(np.outer(np.radians(degrees), axis))
    roots = np.tile(STANDARD_SKELETON.heads[0], (len(degrees), 1))
    return Clip(STANDARD_SKELETON, roots, to_world(local), np.ones(local.shape[:2]), 1 / 30)


def turn_of(rig, channels, name, axis=(1, 0, 0)):
    """Degrees about `axis` in the rig's space, by the keys of the bone and of all above it."""
    total = np.eye(3)
    for bone in rig.lineage(rig.index[name]):
        if rig.names[bone] in channels.names:
            own = channels.rotations[:, channels.names.index(rig.names[bone])]
            total = total @ rig.axes[bone] @ own @ inverse(rig.axes[bone])
    return np.degrees(to_rotvec(total) @ axis)


@pytest.mark.parametrize(
    ("convention", "twist", "hand"),
    [
        ("unreal", "lowerarm_twist_01_l", "hand_l"),
        ("daz", "lForearmTwist", "lHand"),
        ("makehuman", "lowerarm02.L", "wrist.L"),
    ],
)
def test_a_bone_half_way_along_the_forearm_takes_half_the_hands_turn(convention, twist, hand):
    rig = humanoid(convention)[0]
    channels = Retargeter(rig, EXACT).clip(turning("LeftHand", [150]))
    assert turn_of(rig, channels, twist) == pytest.approx(75, abs=0.5)
    assert turn_of(rig, channels, hand) == pytest.approx(150, abs=0.5)
    assert len(channels.located) == 1


@pytest.mark.parametrize(
    ("convention", "ours", "axis", "turns"),
    [
        ("unreal", "LeftArm", (1, 0, 0), {"upperarm_l": 80, "upperarm_twist_01_l": 40, "lowerarm_l": 80}),
        ("unreal", "RightUpLeg", (0, 0, 1), {"thigh_r": 80, "thigh_twist_01_r": 40, "calf_r": 80}),
        ("daz", "RightArm", (1, 0, 0), {"rShldrBend": 40, "rShldrTwist": 80, "rForearmBend": 80}),
        ("daz", "LeftUpLeg", (0, 0, 1), {"lThighBend": 40, "lThighTwist": 80, "lShin": 80}),
    ],
)
def test_the_roll_of_an_upper_arm_or_thigh_grows_from_the_trunk(convention, ours, axis, turns):
    rig = humanoid(convention)[0]
    channels = Retargeter(rig, EXACT).clip(turning(ours, [80], axis))
    assert {name: turn_of(rig, channels, name, axis)[0] for name in turns} == pytest.approx(turns, abs=0.5)


def test_a_twist_bone_whose_skin_is_at_the_elbow_keeps_the_whole_roll():
    rig = humanoid("unreal")[0]
    bones = np.array([rig.index["upperarm_l"], rig.index["upperarm_twist_01_l"]])
    rig = replace(rig, skin=Skin(rig.heads[bones] + (0.07, 0, 0), bones[:, None], np.ones((2, 1))))
    channels = Retargeter(rig, EXACT).clip(turning("LeftArm", [80]))
    assert [turn_of(rig, channels, rig.names[bone])[0] for bone in bones] == pytest.approx([40, 80], abs=0.5)


def test_a_twist_bone_that_hangs_from_the_upper_arm_and_a_prop_that_is_none():
    bones = bones_of(humanoid("unity")[0])
    bones["L ForeTwist"] = ("LeftUpperArm", bones["LeftLowerArm"][1])
    bones["L ForeTwist1"] = ("L ForeTwist", (0.575, 0, 1.43))
    bones["ShieldSocket"] = ("LeftLowerArm", (0.575, 0, 1.43))
    rig = rig_of(bones)
    channels = Retargeter(rig, EXACT).clip(turning("LeftHand", [100]))
    assert turn_of(rig, channels, "L ForeTwist1") == pytest.approx(50, abs=0.5)
    assert "ShieldSocket" not in channels.names


@pytest.mark.parametrize("is_live", [False, True])
def test_no_flip_past_half_a_turn_and_no_wringing_after_a_whole_one(is_live):
    rig, degrees = humanoid("unreal")[0], np.arange(0, 421, 10)
    retargeter, clip = Retargeter(rig, EXACT), turning("LeftHand", degrees)
    frames = [retargeter.pose(clip.pose(n)) for n in range(len(clip))] if is_live else None
    frames = frames or [retargeter.clip(turning("LeftHand", [*degrees, *degrees[::-1], *[0] * 20]))]
    turns = np.concatenate([turn_of(rig, each, "lowerarm_twist_01_l") for each in frames])[: len(degrees)]
    assert turns[:22] == pytest.approx(degrees[:22] / 2, abs=0.5)
    assert np.abs(np.diff(turns)).max() < 10
    assert turns[-1] == pytest.approx(30, abs=0.5)

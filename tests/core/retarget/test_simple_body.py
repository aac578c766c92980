from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.rotations import angle_between, rotate, unit
from second_skin.body.skeleton import BONE_INDEX
from second_skin.errors import SecondSkinError
from second_skin.retarget.humanoid import humanoid_clip
from second_skin.retarget.matching import match_bones
from second_skin.retarget.options import RetargetOptions
from second_skin.retarget.retargeter import Retargeter
from second_skin.retarget.t_pose import find_t_pose
from support.rigs import bones_of, dance, humanoid, rig_of, scrambled

EXACT = RetargetOptions(contacts=False)
CLIP = dance(0.2)
TOON = {
    "root": (None, (0, 0, 0)),
    "leg-left": ("root", (0.08, 0, 0.18)),
    "leg-right": ("root", (-0.08, 0, 0.18)),
    "torso": ("root", (0, 0, 0.18)),
    "arm-left": ("torso", (0.1, 0, 0.29)),
    "arm-right": ("torso", (-0.1, 0, 0.29)),
    "head": ("torso", (0, 0, 0.34)),
}


def without(convention, *ours):
    """The rig without these bones and all below them, and its true match."""
    rig, truth = humanoid(convention)
    gone = {
        rig.names[b]
        for name in truth
        if name[-1] != "1" and name.endswith(ours)
        for b in rig.family(rig.index[truth[name]])
    }
    rig = rig_of({name: bone for name, bone in bones_of(rig).items() if name not in gone})
    return rig, {name: bone for name, bone in truth.items() if bone not in gone}


def imported(bones):
    """As an importer leaves it, with every bone pointing up."""
    rig = rig_of(bones)
    return replace(rig, tails=rig.heads + np.array([0, 0, 0.1]))


def pointing(rig, meant, name, at_rest):
    return rotate(meant.axes[:, meant.names.index(name)], at_rest @ rig.axes[rig.index[name]])


def source_line(meant, start, end):
    joints = CLIP.joints()[meant.frames]
    return unit(joints[:, BONE_INDEX[end]] - joints[:, BONE_INDEX[start]])


@pytest.mark.parametrize("convention", ["mixamo", "smpl", "metarig", "german", "daz"])
def test_with_no_hands_the_collarbone_is_not_the_upper_arm(convention):
    rig, truth = without(convention, "Hand")
    retargeter = Retargeter(rig, EXACT)
    assert {ours: bone for ours, bone in retargeter.match.items() if "Toe" not in ours} == truth
    meant = retargeter.clip(CLIP).meant
    left, right = (meant.heads[:, meant.names.index(truth[side + "Arm"])] for side in ("Left", "Right"))
    assert np.linalg.norm(left - right, axis=1) == pytest.approx(0.34, abs=0.03)
    forearm = pointing(rig, meant, truth["LeftForeArm"], np.array([1.0, 0, 0]))
    assert forearm == pytest.approx(source_line(meant, "LeftForeArm", "LeftHand"), abs=0.01)


def test_with_no_hands_or_collarbones_and_names_that_mean_nothing():
    rig, truth = without("unity", "Hand")
    bones = {name: bone for name, bone in bones_of(rig).items() if "Shoulder" not in name}
    bones |= {side + "UpperArm": ("UpperChest", bones[side + "UpperArm"][1]) for side in ("Left", "Right")}
    rig, renamed = scrambled(rig_of(bones))
    match = Retargeter(rig, EXACT).match
    assert all(match[ours] == renamed[truth[ours]] for ours in ("LeftArm", "RightForeArm", "LeftFoot"))


def test_a_limb_of_one_bone_points_at_the_wrist_or_ankle():
    rig = imported(TOON)
    retargeter = Retargeter(rig, EXACT)
    assert (retargeter.match["Spine1"], retargeter.match["Head"]) == ("torso", "head")
    meant = retargeter.clip(CLIP).meant
    for name, rest, ends in (
        ("arm-right", (-1, 0, 0), ("RightArm", "RightHand")),
        ("leg-left", (0, 0, -1), ("LeftUpLeg", "LeftFoot")),
    ):
        assert pointing(rig, meant, name, np.array(rest)) == pytest.approx(
            source_line(meant, *ends), abs=0.06
        )


@pytest.mark.parametrize("has_hips", [True, False])
def test_a_bust_moves_its_arms_and_head(has_hips):
    rig, truth = without("unity", "UpLeg")
    if not has_hips:
        bones = {name: bone for name, bone in bones_of(rig).items() if name not in ("Base", "Hips")}
        rig = rig_of(bones | {"Spine": (None, bones["Spine"][1])})
    retargeter = Retargeter(rig, EXACT)
    assert retargeter.match["Spine1"] == truth["Spine1"]
    meant = retargeter.clip(CLIP).meant
    arm = pointing(rig, meant, "LeftUpperArm", np.array([1.0, 0, 0]))
    assert arm == pytest.approx(source_line(meant, "LeftArm", "LeftForeArm"), abs=0.01)
    head = CLIP.rotations[meant.frames, BONE_INDEX["Head"], :, 2]
    assert pointing(rig, meant, "Head", np.array([0, 0, 1.0])) == pytest.approx(head, abs=0.01)


def test_sides_that_are_named_as_seen_from_the_front_are_put_right():
    rig, truth = without("unity", "Hand")
    match = Retargeter(replace(rig, heads=rig.heads * (-1, 1, 1)), EXACT).match
    assert (match["LeftArm"], match["LeftFoot"]) == (truth["RightArm"], truth["RightFoot"])


def test_what_is_no_humanoid_is_still_refused():
    cow = TOON | {name: ("torso", (x, -0.4, 0.18)) for name, x in (("arm-left", 0.08), ("arm-right", -0.08))}
    cow["head"] = ("torso", (0, -0.6, 0.25))
    arms = {name: bone for name, bone in TOON.items() if name not in ("head", "leg-left", "leg-right")}
    fish = {name: bone for name, bone in cow.items() if "leg" not in name}
    snake = {f"b{n}": (f"b{n - 1}" if n else None, (0, n, 0)) for n in range(8)}
    for bones in (cow, arms, fish, snake):
        with pytest.raises(SecondSkinError, match="not a humanoid"):
            Retargeter(imported(bones), EXACT)


def test_a_simple_character_is_a_source():
    rig = imported(TOON)

    class Salute:
        rest, frame_time = rig, 0.1

        def __len__(self):
            return 2

        def posed(self, frames):
            axes = np.array([rig.axes, rig.axes])
            axes[1, rig.index["arm-left"]] = [[0, 0, -1], [0, 1, 0], [1, 0, 0]] @ rig.axes[
                rig.index["arm-left"]
            ]
            return np.array([rig.heads, rig.heads])[frames], axes[frames]

    joints = humanoid_clip(Salute(), up=np.array([0, 0, 1.0])).joints()
    arm = unit(joints[:, BONE_INDEX["LeftHand"]] - joints[:, BONE_INDEX["LeftArm"]])
    assert arm == pytest.approx(np.array([(1, 0, 0), (0, 0, 1)]), abs=0.01)


def test_arms_that_rest_bent_inward_are_not_rolled():
    bones = bones_of(humanoid("unity", fingers=False)[0])
    for side, x in (("Left", 1), ("Right", -1)):
        bones[side + "LowerArm"] = (side + "UpperArm", (0.31 * x, 0, 1.19))
        bones[side + "Hand"] = (side + "LowerArm", (0.31 * x, 0, 0.93))
    rig = rig_of(bones)
    from_rest = find_t_pose(rig, match_bones(rig)).from_rest
    # Raised sideways, the front of each bone is still its front.
    assert from_rest[:, :, 1] == pytest.approx(np.tile((0, 1, 0), (19, 1)), abs=1e-6)
    assert np.degrees(angle_between(from_rest[BONE_INDEX["LeftHand"]], np.eye(3))) == pytest.approx(90)

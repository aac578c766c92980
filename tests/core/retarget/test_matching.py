from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from second_skin.errors import SecondSkinError
from second_skin.retarget.matching import match_bones
from second_skin.retarget.names import meaning_of
from support.rigs import CONVENTIONS, bones_of, humanoid, rig_of, scrambled


def matched(rig, corrections=None):
    return {ours: rig.names[bone] for ours, bone in match_bones(rig, corrections).items()}


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize("root", [True, False])
def test_every_convention_is_matched(convention, root):
    rig, truth = humanoid(convention, arm_drop=45, root=root)
    assert matched(rig) == truth


@pytest.mark.parametrize("convention", CONVENTIONS)
@pytest.mark.parametrize(("arm_drop", "bend", "fingers"), [(0, 0, True), (45, 30, False), (85, 10, True)])
def test_names_that_mean_nothing_in_any_orientation(convention, arm_drop, bend, fingers):
    rig, truth = humanoid(convention, arm_drop, bend, fingers=fingers)
    turn = 40 * Rotation.random(random_state=arm_drop).as_matrix()
    rig, renamed = scrambled(replace(rig, heads=rig.heads @ turn.T, tails=rig.tails @ turn.T))
    assert matched(rig) == {ours: renamed[name] for ours, name in truth.items()}


@pytest.mark.parametrize(
    ("name", "side", "part"),
    [
        ("mixamorig:LeftArm", "Left", "upper_arm"),
        ("mixamorigRightForeArm", "Right", "forearm"),
        ("ValveBiped.Bip01_R_Calf", "Right", "shin"),
        ("lfemur", "Left", "thigh"),
        ("radius_l", "Left", "forearm"),
        ("upperarmleft", "Left", "upper_arm"),
        ("DEF-upper_arm.L.001", "Left", "upper_arm"),
        ("左ひじ", "Left", "forearm"),
        ("ik_foot_l", "Left", None),
        ("forehead.L", "Left", None),
        ("HeadTop_End", "", None),
    ],
)
def test_what_a_name_says(name, side, part):
    meaning = meaning_of(name)
    assert (meaning.side, meaning.parts) == (side, {part} - {None})


def test_mixamo_left_arm_is_not_the_collarbone():
    match = matched(humanoid("mixamo")[0])
    assert (match["LeftShoulder"], match["LeftArm"]) == ("mixamorig7:LeftShoulder", "mixamorig7:LeftArm")


def test_hair_and_skirts_are_not_limbs():
    rig, truth = humanoid("unity", arm_drop=40)
    bones = bones_of(rig)
    for name, parent, top, step in (("Hair", "Head", 1.7, 0.22), ("Skirt", "Hips", 0.9, 0.2)):
        for x in (1, -1):
            for link in range(4):
                position = (x * (0.12 + 0.03 * link), 0.1, top - step * link)
                bones[f"{name}{x}{link}"] = (f"{name}{x}{link - 1}" if link else parent, position)
    rig, renamed = scrambled(rig_of(bones))
    assert matched(rig) == {ours: renamed[name] for ours, name in truth.items()}


def test_biped_hangs_thighs_from_the_spine_and_collarbones_from_the_neck():
    rig, truth = humanoid("unity")
    bones = bones_of(rig)
    for side in ("Left", "Right"):
        for name, parent in ((side + "UpperLeg", "Spine"), (side + "Shoulder", "Neck")):
            bones[name] = (parent, bones[name][1])
    rig, renamed = scrambled(rig_of(bones))
    assert matched(rig) == {ours: renamed[name] for ours, name in (truth | {"Spine": "Chest"}).items()}


def test_a_correction_wins_and_the_rest_is_still_found():
    rig, truth = humanoid("unity")
    assert matched(rig, {"Spine1": "Chest"}) == truth | {"Spine1": "Chest"}


@pytest.mark.parametrize(
    ("corrections", "message"),
    [
        ({"Head": "Haed"}, "no bone 'Haed'.*such as 'Head'"),
        ({"Tail": "Head"}, "'Tail' is none of our bones"),
        ({"LeftArm": "LeftHand"}, "both LeftArm and LeftHand"),
    ],
)
def test_a_wrong_correction_is_explained(corrections, message):
    with pytest.raises(SecondSkinError, match=message):
        match_bones(humanoid("unity")[0], corrections)


def test_a_snake_and_a_table_are_not_humanoids():
    snake = {f"b{n}": (f"b{n - 1}" if n else None, (0, n, 0)) for n in range(20)}
    table = {"top": (None, (0, 0, 1))}
    for x, y, link in np.ndindex(2, 2, 3):
        table[f"{x}{y}{link}"] = (f"{x}{y}{link - 1}" if link else "top", (x - 0.5, y - 0.5, 1 - link / 2))
    for bones in (snake, table):
        with pytest.raises(SecondSkinError, match="Hero: not a humanoid"):
            match_bones(rig_of(bones))

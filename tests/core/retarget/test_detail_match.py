from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.motion import Pose
from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.errors import SecondSkinError
from second_skin.retarget.names import detail_of
from second_skin.retarget.options import RetargetOptions
from second_skin.retarget.retargeter import Retargeter
from support import hands, rigs
from support.hands import FINGERS, about, degrees_between

SOURCE, TRUTH = hands.with_hands()
BUILDS = {
    "plain": {},
    "fanned": {"spread": 12},
    "curled": {"curl": 20},
    "metacarpals": {"metacarpals": True, "spread": 5},
    "a_pose": {"drop": 45, "spread": 8, "curl": 10},
    "four_fingers": {"fingers": FINGERS[:4]},
}


def retargeted(rig, clip, **options):
    return hands.driven(rig, Retargeter(rig, RetargetOptions(**options)).clip(clip))


def aims(heads, finger):
    names = [name for joint in (1, 2, 3, "End") if (name := f"{finger}{joint}") in heads]
    return np.diff([heads[name] for name in names], axis=0)


def source_heads(turns, rig=SOURCE):
    return dict(zip(rig.names, hands.posed(rig, turns)[0], strict=True))


@pytest.mark.parametrize("build", BUILDS.values(), ids=BUILDS)
def test_fingers_are_found_with_names_that_say_nothing(build):
    rig, _ = hands.with_hands(**build)
    nameless, renamed = rigs.scrambled(rig)
    match = Retargeter(nameless, RetargetOptions()).match
    wanted = {
        f"{side}Hand{finger}{joint}": renamed[f"{side[0]}{finger}{joint}"]
        for side in ("Left", "Right")
        for finger in build.get("fingers", FINGERS)
        for joint in (1, 2, 3)
    }
    assert {ours: theirs for ours, theirs in match.items() if ours[-1].isdigit() and "Hand" in ours} == wanted


@pytest.mark.parametrize("build", BUILDS.values(), ids=BUILDS)
def test_every_phalanx_points_as_the_sources_does(build):
    turns = hands.fist(80, ["Middle", "Ring"]) | {"LThumb2": about((0, 0, 1), 40)}
    turns |= {"RIndex1": about((0, 0, 1), 15), TRUTH["LeftHand"]: about((1, 0, 0), 70)}
    rig, _ = hands.with_hands("biped", **build)
    heads, wanted = retargeted(rig, hands.clip_of(SOURCE, turns)), source_heads(turns)
    for finger in (side + finger for side in "LR" for finger in build.get("fingers", FINGERS)):
        assert max(map(degrees_between, aims(heads, finger), aims(wanted, finger))) < 0.01


def test_a_source_that_rests_curled_and_fanned_keeps_that_shape():
    source, _ = hands.with_hands(spread=10, curl=15, metacarpals=True)
    heads, wanted = retargeted(SOURCE, hands.clip_of(source, {})), source_heads({}, source)
    assert max(map(degrees_between, aims(heads, "RPinky"), aims(wanted, "RPinky"))) < 0.01


def test_a_finger_of_two_joints_reaches_the_way_that_three_do():
    turns = hands.fist(50)
    heads = retargeted(hands.with_hands(joints=2)[0], hands.clip_of(SOURCE, turns))
    first, second, third = aims(source_heads(turns), "LIndex")
    assert max(map(degrees_between, aims(heads, "LIndex"), (first, second + third))) < 3


def test_a_mitten_of_two_joints_closes_every_finger():
    mitten, _ = hands.with_hands(fingers=FINGERS[:2], joints=2)
    heads = retargeted(SOURCE, hands.clip_of(mitten, hands.fist(60, ["Index"])))
    for finger in ("LIndex", "LPinky", "RRing"):
        level = np.array([1.0 if finger[0] == "L" else -1, 0, 0])
        assert [degrees_between(aim, level) for aim in aims(heads, finger)] == pytest.approx([60, 120, 120])


def test_on_tiptoe_the_toes_stay_level():
    turns = {"LeftFoot": about((1, 0, 0), 45), "LeftToes": about((1, 0, 0), -45)}
    bones = rigs.bones_of(hands.with_hands("mixamo")[0])
    toe = "mixamorig7:LeftToeBase"
    bones["Toe_End"] = toe, bones[toe][1] + (0, -0.07, 0)
    heads = retargeted(rigs.rig_of(bones), hands.clip_of(SOURCE, turns))
    assert heads["Toe_End"] - heads[toe] == pytest.approx([0, -0.07, 0])
    assert heads[toe][2] < bones[toe][1][2] - 0.05


def test_each_spine_and_neck_bone_keeps_its_own_bend():
    rig, _ = hands.with_hands("unreal")
    turns = {"spine_02": about((1, 0, 0), 30), "spine_04": about((0, 1, 0), -25)}
    turns |= {"neck_01": about((1, 0, 0), 30), "neck_02": about((1, 0, 0), -40)}
    heads, wanted = retargeted(rig, hands.clip_of(rig, turns)), source_heads(turns, rig)
    assert np.array([*heads.values()]) == pytest.approx(np.array([*wanted.values()]), abs=1e-6)


def test_a_bend_low_in_one_spine_is_low_in_another():
    source, _ = hands.with_hands("unreal")
    heads = retargeted(hands.with_hands("daz")[0], hands.clip_of(source, {"spine_03": about((1, 0, 0), 40)}))
    spine = np.diff([heads[n] for n in ("abdomenLower", "abdomenUpper", "chestLower", "chestUpper")], axis=0)
    middle, upper = (degrees_between(link, spine[0]) for link in spine[1:])
    assert upper == pytest.approx(40, abs=0.01) and 5 < middle < 30
    # The whole spine leans a little, so that the shoulders end where the source's do.
    assert degrees_between(spine[0], np.eye(3)[2]) < 3


def test_eyes_and_jaw_turn_and_lids_do_not():
    def with_face(names):
        bones = rigs.bones_of(SOURCE)
        bones |= {name: ("Head", np.array([0.01 * n, -0.08, 1.68])) for n, name in enumerate(names)}
        return rigs.rig_of(bones)

    turns = {"leftEye": about((0, 0, 1), 20), "jaw": about((1, 0, 0), 15)}
    clip = hands.clip_of(with_face(["leftEye", "rightEye", "jaw"]), turns)
    target = with_face(["CC_Base_L_Eyelid", "CC_Base_UpperJaw", "CC_Base_L_Eye", "CC_Base_JawRoot"])
    channels = Retargeter(target, RetargetOptions()).clip(clip)
    cosines = (np.trace(channels.rotations[0], axis1=1, axis2=2) - 1) / 2
    turned = {n: np.degrees(np.arccos(c)) for n, c in zip(channels.names, cosines, strict=True) if c < 0.9999}
    assert turned == pytest.approx({"CC_Base_L_Eye": 20, "CC_Base_JawRoot": 15})


def test_bones_that_the_source_lacks_are_not_driven_unless_relaxed():
    pose = Pose.rest(STANDARD_SKELETON)
    assert "LIndex1" not in Retargeter(SOURCE, RetargetOptions()).pose(pose).names
    heads = hands.driven(SOURCE, Retargeter(SOURCE, RetargetOptions(relaxed_hands=True)).pose(pose))
    left, right = (heads[side + "MiddleEnd"] - heads[side + "Middle1"] for side in "LR")
    assert left == pytest.approx(right * (-1, 1, 1)) and -0.07 < left[2] < -0.04
    heads = retargeted(SOURCE, hands.clip_of(SOURCE, {}), relaxed_hands=True)
    assert heads["LMiddleEnd"][2] == pytest.approx(heads["LMiddle1"][2])


def test_one_retargeter_follows_a_source_that_gains_and_loses_fingers():
    retargeter, pose = Retargeter(SOURCE, RetargetOptions()), hands.clip_of(SOURCE, hands.fist()).pose(0)
    driven = ["LIndex1" in retargeter.pose(each).names for each in (pose, replace(pose, detail=None), pose)]
    assert driven == [True, False, True]


def test_a_bone_map_corrects_fingers_and_they_go_with_an_undriven_hand():
    turns = hands.fist(80, ["Index"]) | {TRUTH["LeftHand"]: about((0, 0, 1), 50)}
    corrections = {f"LeftHandIndex{n}": f"LRing{n}" for n in (1, 2, 3)} | {"LeftHand": ""}
    heads = retargeted(SOURCE, hands.clip_of(SOURCE, turns), bone_map=corrections)
    wanted = source_heads(hands.fist(80, ["Ring"]))
    assert heads["LRingEnd"] == pytest.approx(wanted["LRingEnd"])
    assert heads["LIndexEnd"] == pytest.approx(wanted["LIndexEnd"])
    with pytest.raises(SecondSkinError, match="'LeftHand' stands for both LeftHand and LeftHandRing1"):
        Retargeter(SOURCE, RetargetOptions({"LeftHandRing1": "LeftHand"}))


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("index_metacarpal_l", "palm"),
        ("LeftInHandIndex", "palm"),
        ("index_01_half_l", "helper"),
        ("lMid2", "Middle"),
        ("J_Bip_L_Little1", "Pinky"),
        ("左薬指１", "Ring"),
        ("spring_01", ""),
        ("Bip01 L Finger0Nub", "end"),
        ("Bip01 LEyeBlinkTop", ""),
        ("J_Adj_L_FaceEye", "Eye"),
        ("ball_l", "toe"),
    ],
)
def test_what_a_name_says(name, kind):
    assert detail_of(name) == kind


@pytest.mark.parametrize("lifted", [28, 0])
def test_toes_that_rest_sloping_are_unbent_on_a_flat_foot(lifted):
    bones = rigs.bones_of(SOURCE)
    bones["LeftToes_End"] = "LeftToes", bones["LeftToes"][1] + about((1, 0, 0), 28) @ (0, -0.06, 0)
    detail = hands.clip_of(rigs.rig_of(bones), {"LeftToes": about((1, 0, 0), -lifted)}).detail
    assert detail.rotations[0, detail.skeleton.index["LeftToeBase"]] == pytest.approx(np.eye(3))


def test_the_toes_of_a_flat_foot_do_not_go_into_the_floor():
    detail = hands.clip_of(SOURCE, {"LeftToes": about((1, 0, 0), 30)}).detail
    assert detail.rotations[0, detail.skeleton.index["LeftToeBase"]] == pytest.approx(np.eye(3))

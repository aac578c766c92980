import numpy as np
import pytest

from second_skin.body.face import FaceMatch, FaceMesh
from second_skin.body.face_names import ARKIT_SHAPES, STANDARD_SHAPES, VRM_SHAPES, standard_shapes


def shown(weights, keys, corrections=None, expressions=None):
    match = FaceMatch(list(weights), FaceMesh(tuple(keys), expressions or {}), corrections or {})
    values = match.values(np.array(list(weights.values()), float))
    return pytest.approx(dict(zip(match.keys, values, strict=True)))


@pytest.mark.parametrize(
    "respelt",
    [
        str,
        str.upper,
        lambda name: name[0].upper() + name[1:],
        lambda name: name.replace("Left", "_L").replace("Right", "_R"),
        lambda name: "blendShape1." + name.replace("Left", ".L").replace("Right", ".R") + ".001",
        lambda name: "CTRL_expressions_" + name.replace("Left", "L").replace("Right", "R"),
        lambda name: "Hero:Head_geo." + name,
        lambda name: f"L_{name[:-4]}" if name.endswith("Left") else name,
    ],
)
def test_every_standard_shape_is_known_in_each_style(respelt):
    assert (len(set(ARKIT_SHAPES)), len(set(VRM_SHAPES))) == (52, 18)
    spelt = {shape: respelt(shape) for shape in STANDARD_SHAPES}
    assert standard_shapes(spelt.values()) == spelt


@pytest.mark.parametrize(
    ("shape", "names"),
    [
        ("aa", "A Fcl_MTH_A Face.M_F00_000_00_Fcl_MTH_A vrc.v_aa viseme_aa AA_VI_10_aa あ"),
        ("ee", "E vrc.v_e viseme_E"),
        ("happy", "Joy Fcl_ALL_Joy"),
        ("relaxed", "Fun"),
        ("blinkLeft", "Blink_L Fcl_EYE_Close_L vrc.blink_left"),
        ("eyeBlinkLeft", "Eye_Blink_L AK_09_EyeBlinkLeft CTRL_L_eye_blink"),
        ("eyeLookUpRight", "Eye_R_Look_Up"),
        (None, "Fcl_BRW_Angry Fcl_EYE_Joy Fcl_MTH_Fun brow_angry Corrective_A target_3 Basis L _ Key.001"),
    ],
)
def test_makers_spellings(shape, names):
    for name in names.split():
        assert standard_shapes([name]) == ({shape: name} if shape else {})


def test_the_plainest_name_wins_and_other_shapes_go_by_their_own():
    keys = ["Fix_jawOpen", "jaw_open", "ear.wiggle.L", "ear.wiggle.R"]
    assert shown({"JawOpen": 0.5, "EarWiggle_Left": 1}, keys) == {"jaw_open": 0.5, "ear.wiggle.L": 1}


def test_arkit_drives_a_vrm_face_and_the_reverse():
    arkit = {
        "jawOpen": 0.8,
        "eyeBlinkLeft": 1,
        "eyeBlinkRight": 0,
        "mouthSmileLeft": 1,
        "mouthSmileRight": 0.5,
    }
    wanted = {"A": 0.8, "Blink_L": 1, "Blink_R": 0, "Joy": 0.75}
    assert shown(arkit, ["A", "Blink", "Blink_L", "Blink_R", "Joy"]) == wanted
    assert shown(arkit, ["Blink"]) == {"Blink": 0.5}
    moved = {"eyeBlinkLeft": 1, "eyeBlinkRight": 0.6, "eyeLookOutLeft": 0.5, "eyeLookInRight": 0.5}
    assert shown({"Blink": 0.6, "Blink_L": 0.6, "LookLeft": 0.5}, ARKIT_SHAPES) == moved


def test_a_shape_is_converted_only_for_want_of_its_own_key_and_never_counts_twice():
    assert shown({"jawOpen": 1}, ["jawOpen", "aa"]) == {"jawOpen": 1}
    assert shown({"jawOpen": 0.4, "aa": 0.3}, ["aa"]) == {"aa": 0.4}


def test_halves_and_wholes():
    weights = {"browInnerUp": 0.6, "mouthSmileLeft": 1, "mouthSmileRight": 0}
    wanted = {"browInnerUp_L": 0.6, "browInnerUp_R": 0.6, "mouthSmile": 0.5}
    assert shown(weights, wanted) == wanted


def test_a_files_expressions_mix_keys_and_take_conversions():
    expressions = {"joy": {"k1": 0.5, "k2": 0.25}, "a": {"k1": 1}}
    assert shown({"happy": 1, "jawOpen": 0.75}, ["k1", "k2"], None, expressions) == {"k1": 0.75, "k2": 0.25}


def test_corrections_redirect_decline_and_take_a_key_from_its_namesake():
    weights = {"JawOpen": 1, "tongueOut": 0.5, "cheekPuff": 0.2}
    assert shown(weights, ARKIT_SHAPES, {"jawOpen": "tongueOut", "cheekPuff": ""}) == {"tongueOut": 1}
    assert shown(weights, ["Gape"], {"aa": "Gape"}) == {"Gape": 1}
    match = FaceMatch(list(weights), FaceMesh(("jawOpen",)), {"cheekPuff": ""})
    assert match.keys_of == {"JawOpen": ["jawOpen"], "tongueOut": []}

import bpy
import pytest

from second_skin.retarget.bone_map import read_bone_map
from second_skin_addon import preferences
from second_skin_addon.live import character
from second_skin_addon.settings import rig as rig_settings
from support import hands, rigs
from support.faces import add_face_mesh

ops = bpy.ops.second_skin


@pytest.fixture
def armature(addon):
    addon.armature = rigs.add_armature(hands.with_hands()[0], mesh=False)
    add_face_mesh(addon.armature, "Head", ["Gape", "Ears"])
    return addon.armature


def test_corrections_of_fingers_and_shapes_go_through_a_preset(armature):
    chosen = armature.second_skin
    chosen.LeftHandPinky3, chosen.face_tongueOut, chosen.relaxed_hands = "(none)", "(none)", True
    ops.match_shape(shape="Jaw_Open", key="Gape")
    ops.match_shape(shape="wiggle", key="Ears")
    shapes = {"jawOpen": "Gape", "tongueOut": "", "wiggle": "Ears"}
    options = rig_settings.retarget_options(armature)
    assert (options.bone_map, options.shape_map, options.relaxed_hands) == (
        {"LeftHandPinky3": ""},
        shapes,
        True,
    )
    match = character.match(armature)[0]
    ops.save_bone_map(name="Hero")
    saved = read_bone_map(preferences.locate(preferences.bone_maps(), "Hero"))
    assert (saved.bones, saved.shapes) == (match | {"LeftHandPinky3": ""}, shapes)
    assert match["LeftHandIndex2"] == "LIndex2"

    ops.use_bone_map()
    assert rig_settings.retarget_options(armature).shape_map == {} and not chosen.LeftHandPinky3
    ops.use_bone_map(name="Hero")
    assert (character.match(armature)[0], rig_settings.retarget_options(armature).shape_map) == (
        match,
        shapes,
    )
    ops.forget_shape(shape="wiggle")
    assert character.face(armature).keys_of(("JawOpen", "wiggle")) == {"JawOpen": ["Gape"], "wiggle": []}


def test_a_shape_key_that_is_not_there_is_refused(armature):
    with pytest.raises(RuntimeError, match="no shape key 'Tail'"):
        ops.match_shape(shape="wag", key="Tail")

import bpy
import numpy as np
import pytest

from second_skin.body.bvh_writer import write_bvh
from second_skin_addon.live.session import session
from second_skin_addon.rig.bake import bake_clip
from second_skin_addon.rig.export import export_actions
from support import animations, rigs

pytestmark = pytest.mark.usefixtures("copied_angles")

DANCE, WALK = rigs.dance(0.25, 24), rigs.shuffle(0.5, 24)[0]
RIG, TRUTH = rigs.humanoid("unreal", arm_drop=45)
operators = bpy.ops.second_skin


@pytest.fixture
def source(addon):
    addon.armature = rigs.add_armature(RIG)
    source = rigs.add_armature(rigs.humanoid("mixamo")[0])
    bake_clip(source, WALK, "walk")
    bake_clip(source, DANCE, "dance")
    for action in bpy.data.actions:
        action.id_properties_clear()
    return source


def error(armature, clip, first_frame=1):
    names = [TRUTH[name] for name in rigs.LIMB_JOINTS]
    shown = rigs.played(armature, names, first_frame + np.arange(len(clip)))
    return rigs.limb_errors(shown, rigs.limb_joints(clip, np.arange(len(clip)) / 24)).max()


def test_an_armature_is_baked_with_the_bake_options(addon, source):
    assert not operators.bake_animation.poll()
    addon.animations.source, addon.bake_first_frame = source, 20
    assert operators.bake_animation() == {"FINISHED"}
    assert addon.armature.animation_data.action.name == "dance on Hero"
    assert error(addon.armature, DANCE, 20) < 0.1


def test_an_action_alone_finds_its_armature(addon, source):
    addon.animations.action = bpy.data.actions["walk"]
    operators.bake_animation()
    assert error(addon.armature, WALK) < 0.1
    assert source.animation_data.action.name == "dance"


def test_all_actions_are_baked_and_the_source_is_never_guessed_to_be_the_character(addon, source):
    addon.animations.source, addon.animations.all_actions = source, True
    operators.bake_animation()
    assert sorted(bpy.data.actions.keys()) == ["dance", "dance on Hero", "walk", "walk on Hero"]
    addon.armature = None
    with pytest.raises(RuntimeError, match="No character is chosen"):
        operators.bake_animation()


def test_files_are_baked_all_or_none(addon, source, tmp_path):
    for name in ("a.glb", "b.fbx"):
        export_actions(source, [bpy.data.actions["dance"], bpy.data.actions["walk"]], tmp_path / name)
    write_bvh(tmp_path / "c.bvh", DANCE)
    (tmp_path / "bad.bvh").write_text("HIERARCHY")
    files, before = [{"name": name} for name in ("a.glb", "b.fbx", "c.bvh")], animations.blender_state()
    for bad in ("bad.bvh", "absent.fbx", "notes.txt"):
        with pytest.raises(RuntimeError, match=bad):
            operators.bake_files(filepath=str(tmp_path), files=[files[0], {"name": bad}])
    assert animations.blender_state() == before
    operators.bake_files(filepath=str(tmp_path / "a.glb"), files=files)
    assert "a dance, a walk, b dance, b walk, c" in session.notice.text
    assert error(addon.armature, DANCE) < 0.1

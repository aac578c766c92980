from dataclasses import replace

import bpy
import numpy as np
import pytest

from second_skin.errors import SecondSkinError
from second_skin_addon.rig.bake import bake_clip
from second_skin_addon.rig.character import import_character
from second_skin_addon.rig.export import export_actions, export_timeline
from support import rigs
from support.exports import Fbx, add_shape, add_triangle, gap_in_file, gltf, keyed, seen, warned

CLIP, FRAMES = rigs.dance(0.05), range(1, 5)
TARGETS = [
    (".glb", "generic"),
    (".fbx", "generic"),
    (".fbx", "unity"),
    (".fbx", "unreal"),
    (".blend", "generic"),
]
RIG = rigs.humanoid("metarig", fingers=False)[0]


@pytest.fixture
def body(scene):
    return rigs.add_armature(RIG)


def add_other(rig, name, at=(0, 0, 0)):
    before = set(bpy.data.objects)
    armature = rigs.add_armature(replace(rig, name=name))
    (mesh,) = set(bpy.data.objects) - before - {armature}
    armature.location, mesh.name = at, f"{name}Mesh"
    return armature


def add_coat(at=(0, 0, 0)):
    return add_other(rigs.rig_of({"spine": (None, (0, 0, 1.4)), "hem": ("spine", (0, 0.1, 0.8))}), "Coat", at)


def saved(path):
    if path.suffix == ".blend":
        bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True)
    else:
        bpy.ops.export_scene.gltf(filepath=str(path))
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.render.fps = 60
    return path


@pytest.mark.parametrize(("suffix", "preset"), TARGETS)
def test_modifiers_are_applied_and_the_shape_keys_kept(body, tmp_path, caplog, suffix, preset):
    half = add_triangle("Half", (0, 0, 1.4), body)
    half.vertex_groups.new(name="upper_arm.L").add([0], 1, "REPLACE")
    half.vertex_groups.new(name="upper_arm.R")
    half.vertex_groups.new(name="spine").add([1, 2], 1, "REPLACE")
    half.modifiers.new("Mirror", "MIRROR")
    half.modifiers.new("Hidden", "ARRAY").show_viewport = False
    half.modifiers.new("Skin", "ARMATURE").object = body
    add_shape(half, "Smile", (0.1, 0.2, 0), slice(1))
    add_shape(half, "Wide", (0, 0, 0.2)).value = 0.5
    add_shape(half, "Masked", (0, 0.3, 0)).vertex_group = "spine"
    values = {(f'key_blocks["{name}"].value', -1): {1: 0.0, 4: 1.0} for name in ("Smile", "Masked")}
    keyed(half.data.shape_keys, "Talk", values)
    bake_clip(body, CLIP, "Dance")
    wanted, path = seen(FRAMES), tmp_path / f"out{suffix}"
    counts = [len(each) for each in (bpy.data.meshes, bpy.data.objects, bpy.data.shape_keys)]
    export_timeline(body, path, preset)
    assert len(wanted[0]["Half"]) == 4 and len(half.data.vertices) == 3 and not warned(caplog)
    assert [len(each) for each in (bpy.data.meshes, bpy.data.objects, bpy.data.shape_keys)] == counts
    assert gap_in_file(path, wanted) < 5e-4
    assert bpy.data.meshes["Half"].shape_keys.key_blocks.keys() == ["Basis", "Smile", "Wide", "Masked"]


def test_a_shape_that_would_part_a_mirrors_seam_is_kept(body, tmp_path):
    half = add_triangle("Half", (0, 0, 1.4), body)
    half.modifiers.new("Mirror", "MIRROR")
    add_shape(half, "JawLeft", (0.02, 0, -0.05))
    export_actions(body, [bake_clip(body, CLIP, "Dance")], tmp_path / "out.fbx")
    file = Fbx(tmp_path / "out.fbx")
    moves = file.array(file.named(b"Geometry")["JawLeft"], b"Vertices").reshape(-1, 3)
    assert moves[:, 2] == pytest.approx([-0.05] * 4, abs=1e-4)


@pytest.mark.parametrize(("suffix", "preset"), TARGETS)
@pytest.mark.parametrize("attached", ["bone", "object", "constraint"])
def test_a_second_armature_goes_with_the_character(body, tmp_path, caplog, suffix, preset, attached):
    coat = add_coat()
    if attached == "constraint":
        follow = coat.pose.bones["spine"].constraints.new("COPY_TRANSFORMS")
        follow.target, follow.subtarget = body, "spine.003"
    else:
        coat.parent, coat.parent_type, coat.parent_bone = body, attached.upper(), "spine.003"
    keyed(coat, "Flap", {('pose.bones["hem"].location', 0): {1: 0.0, 4: 0.3}})
    bake_clip(body, CLIP, "Dance")
    wanted, path = seen(FRAMES), tmp_path / f"out{suffix}"
    export_timeline(body, path, preset)
    assert not warned(caplog)
    assert gap_in_file(path, wanted) < 5e-4


@pytest.mark.parametrize("suffix", [".glb", ".blend"])
def test_a_loose_coat_is_exported_and_a_door_is_said_to_be_left_out(body, tmp_path, caplog, suffix):
    add_coat()
    add_other(rigs.rig_of({"hinge": (None, (0, 0, 1))}), "Door", (4, 0, 0))
    armature = import_character(saved(tmp_path / f"cast{suffix}"))
    export_actions(armature, [bake_clip(armature, CLIP, "Dance")], tmp_path / "out.glb")
    assert {each["name"] for each in gltf(tmp_path / "out.glb")[0]["nodes"] if "mesh" in each} == {
        "Skin",
        "CoatMesh",
    }
    assert [("Coat" in each, "Door" in each) for each in sorted(warned(caplog))] == [
        (True, False),
        (False, True),
    ]


def test_all_that_a_file_cannot_hold_is_named(body, tmp_path, caplog):
    lamp = bpy.data.objects.new("Torch", bpy.data.lights.new("Torch", "POINT"))
    bpy.context.scene.collection.objects.link(lamp)
    lamp.parent, cape = body, add_triangle("Cape", (0, 0, 1), body)
    cape.modifiers.new("Ripple", "WAVE")
    keyed(cape, "Vanish", {("location", 0): {1: 0.0, 4: 1.0}})
    export_actions(body, [bake_clip(body, CLIP, "Dance")], tmp_path / "out.glb")
    assert [name in caplog.text for name in ("Torch", "Ripple", "Vanish")] == [True] * 3
    caplog.clear()
    cape.keyframe_insert("hide_render", frame=2)
    keyed(bpy.data.objects["Skin"], "Slide", {("location", 0): {1: 0.0, 4: 1.0}})
    export_timeline(body, tmp_path / "out.fbx")
    assert (
        "Cape: the keys on its visibility" in caplog.text
        and "Skin: in Timeline it moves apart" in caplog.text
    )


@pytest.mark.parametrize("suffix", [".glb", ".blend"])
def test_of_two_characters_one_must_be_named(body, tmp_path, caplog, suffix):
    add_other(RIG, "Amy", (2, 0, 0))
    path = saved(tmp_path / f"cast{suffix}")
    with pytest.raises(SecondSkinError, match=r"2 characters: Amy, Hero\. .*--armature"):
        import_character(path)
    with pytest.raises(SecondSkinError, match=r"no armature is called 'Zed'\. It holds Amy, Hero"):
        import_character(path, "Zed")
    assert not bpy.data.objects
    amy = import_character(path, "Amy")
    export_actions(amy, [bake_clip(amy, CLIP, "Dance")], tmp_path / "out.glb")
    assert [each["name"] for each in gltf(tmp_path / "out.glb")[0]["nodes"] if "mesh" in each] == ["AmyMesh"]
    assert not warned(caplog)
    assert import_character(path, "Amy").name == "Amy.001"


def test_a_metarig_beside_its_rig_is_one_character(rigify_file, caplog):
    assert import_character(rigify_file).name == "rig"
    assert not warned(caplog)


def scaled_body(scale):
    """1.8 m tall in the world, as an import from Mixamo is at 0.01, with a scaled prop and a text."""
    to_world = np.diag([scale, scale, scale, 1.0])
    armature = rigs.add_armature(
        replace(RIG, heads=RIG.heads / scale, tails=RIG.tails / scale, to_world=to_world)
    )
    sword = add_triangle("Sword", (0, 0, 0), armature)
    sword.parent_type, sword.parent_bone, sword.scale = "BONE", "hand.L", np.array([2, -1, 3]) / scale
    badge = bpy.data.objects.new("Badge", bpy.data.curves.new("Badge", "FONT"))
    badge.data.body, badge.parent, badge.scale = "I", armature, [0.1 / scale] * 3
    bpy.context.scene.collection.objects.link(badge)
    return armature


@pytest.mark.parametrize("scale", [1, 0.01])
def test_unreal_gets_centimetres_and_a_scale_of_one(tmp_path, scale):
    armature, path = scaled_body(scale), tmp_path / "out.fbx"
    bpy.data.objects.new("Armature", None)
    action = bake_clip(armature, rigs.dance(0.2), "Dance")
    armature.keyframe_insert("location", frame=1)
    armature.location.x = 0.5
    armature.keyframe_insert("location", frame=13)
    wanted, base = seen(range(1, 14)), rigs.played(armature, ["Base", "spine"], [1, 13])
    export_actions(armature, [action], path, "unreal")
    assert bpy.data.objects["Armature"].type == "EMPTY" and armature.scale.x == pytest.approx(scale)
    file = Fbx(path)
    models = file.named(b"Model")
    assert file.properties(file.child(file.root, b"GlobalSettings"))[b"UnitScaleFactor"] == [1]
    assert "Armature" in models and "Hero" not in models
    for name, model in models.items():
        assert file.properties(model)[b"Lcl Scaling"] == [1, 1, 1]
        if name not in ("Armature", "Skin"):
            assert np.array(file.curves("Dance", model, b"Lcl Scaling")) == pytest.approx(1, abs=1e-4)
    assert np.linalg.norm(file.properties(models["shin.L"])[b"Lcl Translation"]) == pytest.approx(
        40, abs=0.01
    )

    def travel(bone):
        return np.linalg.norm(
            [each[-1] - each[0] for each in file.curves("Dance", models[bone], b"Lcl Translation")]
        )

    # Unreal drops the armature's node, so the object's travel is on the root bone.
    assert travel("Base") == pytest.approx(50, abs=0.01)
    assert travel("spine") == pytest.approx(
        100 * np.linalg.norm(np.diff(base[:, 1] - base[:, 0], axis=0)), abs=0.01
    )
    nodes = [node for pose in file.named(b"Pose").values() for node in pose.elems if node.id == b"PoseNode"]
    binds = {file.child(node, b"Node").props[0]: file.array(node, b"Matrix").reshape(4, 4) for node in nodes}
    assert np.linalg.norm(np.array(list(binds.values()))[:, :3, :3], axis=2) == pytest.approx(1, abs=1e-4)
    assert binds[models["spine"].props[0]][3, :3] == pytest.approx([0, 95, 0], abs=0.01)
    vertices = file.array(file.named(b"Geometry")["Skin"], b"Vertices").reshape(-1, 3)
    assert np.ptp(vertices[:, 2]) == pytest.approx(160 + 2 * scale, abs=0.01)
    assert gap_in_file(path, wanted) < 5e-4


@pytest.mark.parametrize(("suffix", "preset"), TARGETS[:3])
def test_a_scaled_character_keeps_its_size_and_its_props(tmp_path, suffix, preset):
    armature, path = scaled_body(0.01), tmp_path / f"out{suffix}"
    if suffix == ".glb":
        # Blender's glTF importer misplaces what hangs from the bones of a scaled armature.
        bpy.data.objects.remove(bpy.data.objects["Sword"])
    export_actions(armature, [bake_clip(armature, CLIP, "Dance")], path, preset)
    assert gap_in_file(path, seen(FRAMES)) < 5e-4


def test_a_mesh_called_armature_makes_way_for_unreals(body, tmp_path):
    bpy.data.objects["Skin"].name = "Armature"
    export_actions(body, [bake_clip(body, CLIP, "Dance")], tmp_path / "out.fbx", "unreal")
    models = Fbx(tmp_path / "out.fbx").named(b"Model")
    assert [models[name].props[2] for name in ("Armature", "Armature 2")] == [b"Null", b"Mesh"]

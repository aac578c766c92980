"""From a BVH, through a bake and an exported file, to the skin."""

import bpy
import numpy as np
import pytest

from second_skin.retarget.humanoid import read_humanoid_bvh
from second_skin_addon.rig.bake import BakeOptions, bake_clip
from second_skin_addon.rig.export import export_actions
from support import hands, rigs
from support.sources import SIDES, X, perform, plain_bones, turn, write


def exported(folder, performance, armature, **options):
    clip = read_humanoid_bvh(write(folder / "clip.bvh", performance))
    export_actions(armature, [bake_clip(armature, clip, "Clip", BakeOptions(**options))], folder / "out.glb")
    armature, _ = rigs.reimported(folder / "out.glb")
    bpy.context.scene.frame_set(round(armature.animation_data.action.frame_range[1]))
    return armature


def test_on_tiptoe_the_toes_lie_flat_on_the_floor(tmp_path):
    armature = rigs.add_armature(rigs.rig_of(plain_bones()), mesh=False)
    skin = bpy.data.objects.new("Soles", bpy.data.meshes.new("Soles"))
    corners = [
        (0.09 * x + dx, y, 0) for _, x in SIDES for dx, y in ((-0.04, -0.13), (0.04, -0.13), (0, -0.2))
    ]
    skin.data.from_pydata(corners, [], [(0, 1, 2), (3, 4, 5)])
    for number, (side, _) in enumerate(SIDES):
        skin.vertex_groups.new(name=side + "ToeBase").add(range(3 * number, 3 * number + 3), 1, "REPLACE")
    skin.parent = skin.modifiers.new("Skin", "ARMATURE").object = armature
    bpy.context.scene.collection.objects.link(skin)
    bends = {
        side + part: turn(X, [0, bend])
        for side, _ in SIDES
        for part, bend in (("Foot", 45), ("ToeBase", -45))
    }
    rise = (0.13 + 0.06) * np.sqrt(0.5) - 0.06
    exported(tmp_path, perform(bends, [(0, 0, 0.96), (0, 0, 0.96 + rise)]), armature)

    skin = bpy.data.objects["Soles"]
    skin.hide_viewport = False
    skin = skin.evaluated_get(bpy.context.evaluated_depsgraph_get())
    assert [(skin.matrix_world @ each.co).z for each in skin.data.vertices] == pytest.approx(
        [0] * 6, abs=0.002
    )


@pytest.mark.parametrize("reduce", [0, 0.5])
def test_a_fist_bends_all_24_finger_joints_by_80_degrees(tmp_path, reduce):
    bones = rigs.bones_of(hands.with_hands("shouted", tips=False)[0])
    del bones["HERO_Base"]
    bones["HERO_HIPS"] = None, bones["HERO_HIPS"][1]
    closing = {name: np.array([np.eye(3), each]) for name, each in hands.fist(80).items()}
    character = rigs.add_armature(hands.with_hands("biped", spread=6, curl=8, metacarpals=True, drop=40)[0])
    armature = exported(tmp_path, perform(closing, bones=bones), character, reduce_degrees=reduce)

    for side, x in SIDES:
        for finger in hands.FINGERS[1:]:
            joints = rigs.heads_now(armature, [f"{side[0]}{finger}{joint}" for joint in (1, 2, 3, "End")])
            links = np.vstack([x * X, np.diff(joints, axis=0)])
            assert [*map(hands.degrees_between, links, links[1:])] == pytest.approx([80] * 3, abs=0.6)

import bpy
import numpy as np
import pytest

from second_skin.retarget.options import RetargetOptions
from second_skin_addon.rig.armature import read_matrices
from second_skin_addon.rig.bake import bake_clip
from second_skin_addon.rig.live import LiveRig
from support import rigs

CLIP = rigs.dance()


def error(live, armature, names):
    live.write(armature, CLIP.pose(30))
    return rigs.limb_errors(rigs.heads_now(armature, names), rigs.limb_joints(CLIP, [0.5])).max()


@pytest.mark.usefixtures("copied_angles")
def test_live_is_the_pose_that_is_baked_and_the_old_pose_comes_back(hero):
    armature, names = hero
    bones = armature.pose.bones
    bones["LeftUpperArm"].rotation_mode, bones["Base"].location = "ZYX", (1, 2, 3)
    before = read_matrices(bones, "matrix_basis")
    live = LiveRig(armature, RetargetOptions())
    live.write(armature, CLIP.pose(30))
    shown = rigs.heads_now(armature, names)
    live.restore(armature)
    assert np.array_equal(read_matrices(bones, "matrix_basis"), before)
    bake_clip(armature, CLIP, "Dance")
    assert np.allclose(rigs.played(armature, names, [31])[0], shown, atol=1e-5)


def test_it_notices_edited_and_renamed_bones_a_tipped_object_and_another_armature(hero):
    armature, names = hero
    live = LiveRig(armature, RetargetOptions())
    assert error(live, armature, names) < 0.05
    bpy.ops.object.mode_set(mode="EDIT")
    armature.data.edit_bones["LeftLowerArm"].head.z += 0.05
    live.write(armature, CLIP.pose(0))
    bpy.ops.object.mode_set(mode="OBJECT")
    assert error(live, armature, names) < 0.05
    armature.data.bones["Neck"].name = "Hals"
    assert error(live, armature, names) < 0.05
    armature.rotation_euler.x = 1
    bpy.context.view_layer.update()
    assert error(live, armature, names) < 0.05
    rig, truth = rigs.humanoid("daz")
    assert error(live, rigs.add_armature(rig), [truth[name] for name in rigs.LIMB_JOINTS]) < 0.05


def test_it_outlives_an_undo(hero):
    armature, names = hero
    bpy.ops.ed.undo_push(message="Before")
    live = LiveRig(armature, RetargetOptions())
    live.write(armature, CLIP.pose(0))
    bpy.ops.ed.undo_push(message="After")
    bpy.ops.ed.undo()
    assert error(live, bpy.data.objects["Hero"], names) < 0.05

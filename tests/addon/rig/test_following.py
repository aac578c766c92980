import re

import bpy
import numpy as np
import pytest

from second_skin_addon.rig.bake import BakeOptions, bake_clip
from second_skin_addon.rig.character import import_character
from support import rigs

CLIP = rigs.dance(0.5)


@pytest.mark.parametrize("position", ["POSE", "REST"])
def test_bones_that_do_not_follow_are_named_and_the_scene_is_left_alone(scene, hero, caplog, position):
    armature = hero[0]
    armature.data.pose_position = position
    scene.frame_set(7, subframe=0.5)
    bake_clip(armature, CLIP, "Free", BakeOptions(fps=24, first_frame=-5, reduce_degrees=2))
    assert not caplog.messages
    limit = armature.pose.bones["LeftFoot"].constraints.new("LIMIT_ROTATION")
    limit.use_limit_x = limit.use_limit_y = limit.use_limit_z = True
    bake_clip(armature, CLIP, "Held")
    (message,) = caplog.messages
    assert "do not follow the bake: LeftFoot." in message
    assert (scene.frame_current, scene.frame_subframe) == (7, 0.5)
    assert [len(each) for each in (bpy.data.scenes, bpy.data.objects, bpy.data.armatures)] == [1, 2, 1]


def test_rigify_follows_until_a_deform_bone_is_cut_loose(rigify_file, caplog):
    armature = import_character(rigify_file)
    bake_clip(armature, CLIP, "Whole")
    assert not caplog.messages
    for constraint in armature.pose.bones["DEF-hand.R"].constraints:
        constraint.mute = True
    bake_clip(armature, CLIP, "Cut")
    assert "do not follow the bake: DEF-hand.R." in caplog.text


@pytest.mark.parametrize(("lacking", "said"), [("Hand|LowerLeg|Foot|Toes", ""), ("Leg|Foot|Toes", "no legs")])
def test_a_simple_character_follows(caplog, lacking, said):
    bones = rigs.bones_of(rigs.humanoid("unity", fingers=False)[0])
    armature = rigs.add_armature(rigs.rig_of({n: b for n, b in bones.items() if not re.search(lacking, n)}))
    bake_clip(armature, CLIP, "Dance", BakeOptions(lock_feet=True))
    assert [said in message for message in caplog.messages] == [True] * bool(said)
    shoulders = rigs.played(armature, ["LeftUpperArm", "RightUpperArm"], [15])[0]
    assert np.linalg.norm(shoulders[0] - shoulders[1]) == pytest.approx(0.34, abs=0.03)

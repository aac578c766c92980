"""Baking 3,600 frames against bpy.ops.nla.bake of the same frames and bones, and the time of one live pose.

python benchmarks/bake_speed.py [CHARACTER ...]
"""

import sys
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from second_skin.body.bones import DETAIL_NAMES
from second_skin.body.detail import Detail, DetailSkeleton
from second_skin.body.rotations import from_rotvec
from second_skin.retarget.options import RetargetOptions
from second_skin_addon.rig.bake import BakeOptions, bake_clip
from second_skin_addon.rig.character import forget_animation, import_character
from second_skin_addon.rig.live import LiveRig
from second_skin_addon.rig.versions import curves_of
from second_skin_cli.bake import blender_silenced
from support import hands, rigs

FRAMES = 3600
POSES = 300


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def with_fingers(clip):
    """Every detail bone swings too."""
    times = np.arange(len(clip)) * clip.frame_time
    swings = 0.3 * np.sin(
        times[:, None, None] * np.random.default_rng(2).uniform(1, 4, (len(DETAIL_NAMES), 3))
    )
    return replace(clip, detail=Detail.of_bones(DetailSkeleton.standard(DETAIL_NAMES), from_rotvec(swings)))


def live_pose(armature, clip, options):
    live, poses = LiveRig(armature, options), [clip.pose(frame) for frame in range(POSES)]
    live.write(armature, poses[0])
    write = seconds(lambda: [live.write(armature, pose) for pose in poses]) / POSES
    live.restore(armature)
    return write


def measure(path, fingers):
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.render.fps = 60
    synthetic = hands.with_hands(tips=False) if fingers else rigs.humanoid(fingers=False)
    armature = import_character(path) if path else rigs.add_armature(synthetic[0])
    forget_animation(armature)
    # At the suit's rate, so that resampling is part of the work.
    clip = rigs.dance((FRAMES - 1) / 60, 62.5)
    clip = with_fingers(clip) if fingers else clip
    plain, write = (live_pose(armature, clip, RetargetOptions(contacts=each)) for each in (False, True))
    walk = replace(rigs.shuffle(clip.duration, 62.5)[0], detail=clip.detail)
    locked = seconds(lambda: bake_clip(armature, walk, "Walk", BakeOptions(lock_feet=True)))
    angles = BakeOptions(RetargetOptions(contacts=False))
    copied = min(seconds(lambda: bake_clip(armature, clip, "Dance", angles)) for _ in range(3))
    ours = min(seconds(lambda: bake_clip(armature, clip, "Dance")) for _ in range(3))
    # Without meshes to skin, nla.bake is at its fastest.
    bpy.data.batch_remove([each for each in bpy.context.scene.objects if each.type == "MESH"])
    keyed = {curve.group.name for curve in curves_of(armature.animation_data.action)}
    for bone in armature.pose.bones:
        # The selection moved to the pose bone in Blender 5.
        (bone if hasattr(bone, "select") else bone.bone).select = bone.name in keyed
    armature.select_set(True)
    bpy.context.view_layer.objects.active = armature
    bpy.ops.object.mode_set(mode="POSE")
    options = {"only_selected": True, "visual_keying": True, "bake_types": {"POSE"}}
    theirs = seconds(lambda: bpy.ops.nla.bake(frame_start=1, frame_end=FRAMES, **options))
    return (
        f"{Path(path or 'synthetic').name}, {len(keyed)} bones: bake {ours:.3f} s, nla.bake "
        f"{theirs:.2f} s, {theirs / ours:.0f} times as fast, and {theirs / copied:.0f} without contacts; "
        f"1/{clip.duration / ours:.0f} of the clip's "
        f"length, and a locked walk 1/{clip.duration / locked:.0f}; a live pose {1000 * write:.2f} ms, "
        f"and {1000 * plain:.2f} ms without contacts"
    )


if __name__ == "__main__":
    for character, fingers in product(sys.argv[1:] or [None], (False, True)):
        with blender_silenced():
            line = measure(character, fingers)
        print(line, flush=True)

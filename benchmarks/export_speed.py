"""Time to export one long action, as a ratio to Blender's own exporter on the same scene.

python benchmarks/export_speed.py CHARACTER [FRAMES]
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from second_skin_addon.rig.bake import bake_clip
from second_skin_addon.rig.character import forget_animation, import_character
from second_skin_addon.rig.export import export_actions
from support import rigs


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main(character: str, frames: str = "3000") -> None:
    bpy.ops.wm.read_homefile(use_empty=True)
    scene = bpy.context.scene
    scene.render.fps, scene.frame_end = 60, int(frames)
    armature = import_character(character)
    forget_animation(armature)
    bpy.data.batch_remove(list(bpy.data.actions))
    action = bake_clip(armature, rigs.dance((int(frames) - 1) / 60), "Dance")
    with tempfile.TemporaryDirectory() as folder:
        glb, fbx = (f"{folder}/out{suffix}" for suffix in (".glb", ".fbx"))
        baselines = {
            glb: lambda: bpy.ops.export_scene.gltf(filepath=glb),
            fbx: lambda: bpy.ops.export_scene.fbx(
                filepath=fbx, bake_anim_use_all_actions=False, bake_anim_use_nla_strips=False
            ),
        }
        for path, baseline in baselines.items():
            ours = seconds(lambda path=path: export_actions(armature, [action], path))
            theirs = seconds(baseline)
            print(f"{path[-4:]}: {ours:.1f} s against {theirs:.1f} s, {theirs / ours:.1f} times as fast")


if __name__ == "__main__":
    main(*sys.argv[1:])

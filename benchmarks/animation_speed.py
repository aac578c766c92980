"""CPU time to read every animation of a file as clips, against Blender's import of that file.

python benchmarks/animation_speed.py FILE...
"""

import sys
import time
from pathlib import Path

import bpy

from second_skin_addon.rig.animation import Reading
from second_skin_addon.rig.animation_files import read_file
from second_skin_cli.bake import blender_silenced

for path in map(Path, sys.argv[1:]):
    with blender_silenced():
        bpy.ops.wm.read_homefile(use_empty=True)
        start = time.process_time()
        clips = read_file(path, Reading(30))
        middle = time.process_time()
        importer = bpy.ops.import_scene.fbx if path.suffix.lower() == ".fbx" else bpy.ops.import_scene.gltf
        importer(filepath=str(path))
        ours, theirs = middle - start, time.process_time() - middle
    frames = sum(map(len, clips.values()))
    print(f"{path.name}: {len(clips)} clips, {frames} frames, {ours:.2f} s, {ours / theirs:.1f} imports")

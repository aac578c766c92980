"""Saves each starter scene as a .blend file: python blender_templates/build.py [FOLDER]"""

import sys
from pathlib import Path

import bpy

import second_skin_addon
from second_skin_addon.operators.templates import TEMPLATES, open_template


def build(folder: Path) -> list[Path]:
    """The add-on must be registered."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for key, template in TEMPLATES.items():
        bpy.ops.wm.read_homefile(use_empty=True)
        empty = bpy.data.scenes[0]
        open_template(bpy.context, template)
        bpy.data.scenes.remove(empty)
        paths.append(folder.resolve() / f"{key.lower()}.blend")
        bpy.ops.wm.save_as_mainfile(filepath=str(paths[-1]), compress=True, copy=True)
    return paths


if __name__ == "__main__":
    second_skin_addon.register()
    try:
        build(Path(sys.argv[1] if len(sys.argv) > 1 else "dist/templates"))
    finally:
        second_skin_addon.unregister()

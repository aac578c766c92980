"""second-skin bake: a clip on a character, as a file for Blender or a game engine."""

import ctypes
import importlib.util
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

import click

from second_skin.body.motion import Clip
from second_skin.errors import SecondSkinError
from second_skin.retarget.bone_map import BoneMap, read_bone_map
from second_skin.retarget.humanoid import read_humanoid_bvh
from second_skin.retarget.options import RetargetOptions, RootMotion

from .options import PATH, refuse_to_overwrite


@click.command("bake")
@click.argument("clips", metavar="CLIP.bvh...", type=PATH, nargs=-1, required=True)
@click.option(
    "--rig", type=PATH, required=True, metavar="CHARACTER", help=".glb, .gltf, .vrm, .fbx or .blend."
)
@click.option("--fps", type=click.FloatRange(1, 1000), default=60.0, show_default=True, metavar="N")
@click.option("--lock-feet", is_flag=True, help="Keep planted feet from sliding.")
@click.option(
    "--reduce",
    type=click.FloatRange(0, 180),
    default=0.0,
    metavar="DEGREES",
    help="Drop every key that can go without a bone being further off than this.",
)
@click.option("--bone-map", type=PATH, metavar="JSON", help="Corrections to the matched bones.")
@click.option(
    "--root-motion",
    type=click.Choice([name.replace("_", "-") for name in get_args(RootMotion)]),
    default="hips",
    show_default=True,
    help="Where the travel over the floor goes.",
)
@click.option(
    "--preset",
    type=click.Choice(["generic", "unity", "unreal", "godot"]),
    default="generic",
    show_default=True,
)
@click.option(
    "-o", "--output", type=PATH, required=True, metavar="OUT", help=".glb, .gltf, .fbx, .bvh or .blend."
)
def command(
    clips: tuple[Path, ...],
    rig: Path,
    fps: float,
    lock_feet: bool,
    reduce: float,
    bone_map: Path | None,
    root_motion: Any,
    preset: str,
    output: Path,
) -> None:
    """Put humanoid clips on any rigged character.

    Each clip becomes one action, named after its file.
    """
    if importlib.util.find_spec("bpy") is None:
        raise SecondSkinError(
            'Baking needs Blender\'s Python module. In the checkout, run: pip install ".[blender]"'
        )
    if math.isnan(fps):
        raise click.BadParameter("not a number.", param_hint="--fps")
    refuse_to_overwrite((rig, *clips), output)
    corrections = read_bone_map(bone_map) if bone_map else BoneMap()
    retarget = RetargetOptions(corrections.bones, root_motion.replace("-", "_"), shape_map=corrections.shapes)
    motions = [(path.stem, read_humanoid_bvh(path)) for path in clips]
    with blender_silenced():
        _bake(motions, rig, output, preset, retarget, fps, lock_feet, reduce)
    for name, clip in motions:
        click.echo(f"{output}: {name}, {clip.duration:.2f} s at {fps:g} frames a second", err=True)


def _bake(
    motions: list[tuple[str, Clip]],
    rig: Path,
    output: Path,
    preset: str,
    retarget: RetargetOptions,
    fps: float,
    lock_feet: bool,
    reduce: float,
) -> None:
    import bpy

    from second_skin_addon.rig.bake import BakeOptions, bake_clip
    from second_skin_addon.rig.character import forget_animation, import_character
    from second_skin_addon.rig.export import check_export_path, export_actions, is_sampled
    from second_skin_addon.rig.scene import set_fps

    check_export_path(output)
    bpy.ops.wm.read_factory_settings(use_empty=True)
    set_fps(bpy.context.scene, fps)
    armature = import_character(rig)
    # An export that samples the pose is reduced once, at the end. Only the bake knows to spare locked feet.
    late = is_sampled(armature, output) and not lock_feet
    options = BakeOptions(retarget, lock_feet=lock_feet, reduce_degrees=0 if late else reduce)
    actions = []
    for name, clip in motions:
        forget_animation(armature)
        actions.append(bake_clip(armature, clip, name, options))
    export_actions(armature, actions, output, preset, reduce if late else 0)


@contextmanager
def blender_silenced() -> Iterator[None]:
    """Blender reports every step of an import or an export, much of it from C, and its errors twice."""
    kept = {stream: os.dup(stream) for stream in (1, 2)}
    _flush()
    try:
        with Path(os.devnull).open("wb") as nowhere:
            for stream in kept:
                os.dup2(nowhere.fileno(), stream)
        yield
    finally:
        _flush()
        for stream, copy in kept.items():
            os.dup2(copy, stream)
            os.close(copy)


def _flush() -> None:
    sys.stdout.flush()
    sys.stderr.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)

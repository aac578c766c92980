"""second-skin bake: animations and takes on a character, as a file for Blender or a game engine."""

import ctypes
import importlib.util
import logging
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, get_args

import click

from second_skin.body.motion import Clip
from second_skin.errors import SecondSkinError
from second_skin.pipeline.inputs import solve
from second_skin.progress import Progress, unreported
from second_skin.retarget.bone_map import BoneMap, read_bone_map
from second_skin.retarget.edits import Edits, LoopMode
from second_skin.retarget.options import RetargetOptions, RootMotion

from .options import PATH, refuse_to_overwrite

if TYPE_CHECKING:
    from second_skin_addon.rig.bake import BakeOptions

_Command = TypeVar("_Command", bound=Callable[..., Any])


class _Number(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not math.isfinite(number := super().convert(value, param, ctx)):
            self.fail("not a number.", param, ctx)
        return number


def _choice_option(flag: str, literal: Any, description: str) -> Callable[[_Command], _Command]:
    """The first of the `literal` values is the default, and the command spells them with hyphens."""
    choices = [name.replace("_", "-") for name in get_args(literal)]
    return click.option(
        flag,
        type=click.Choice(choices),
        default=choices[0],
        show_default=True,
        help=description,
        callback=lambda _context, _option, value: value.replace("-", "_"),
    )


@click.command("bake")
@click.argument("clips", metavar="CLIP...", type=PATH, nargs=-1, required=True)
@click.option(
    "--rig", type=PATH, required=True, metavar="CHARACTER", help=".glb, .gltf, .vrm, .fbx or .blend."
)
@click.option("--armature", default="", metavar="NAME", help="Which character, if that file has several.")
@click.option("--fps", type=_Number(1, 1000), default=60.0, show_default=True, metavar="N")
@click.option("--start", type=_Number(0), default=0.0, metavar="SECONDS", help="Where each clip starts.")
@click.option("--end", type=_Number(0), metavar="SECONDS", help="Where each clip ends.")
@click.option(
    "--reference-frame",
    type=click.IntRange(0),
    metavar="N",
    help="A frame, counted from 0, in which the source stands upright on flat feet.",
)
@click.option("--relaxed-hands", is_flag=True, help="Curl the hands loosely if the source has no fingers.")
@click.option(
    "--contacts/--no-contacts",
    default=True,
    help="Keep the mesh on the floor and hands on what they touch, or only copy the angles.",
)
@click.option(
    "--arm-spacing", type=_Number(-45, 45), default=0.0, metavar="DEGREES", help="Hold the arms out."
)
@click.option(
    "--leg-spacing", type=_Number(-45, 45), default=0.0, metavar="DEGREES", help="Hold the legs apart."
)
@click.option("--height", type=_Number(-100, 100), default=0.0, metavar="METRES", help="Raise the character.")
@click.option("--mirror", is_flag=True, help="Swap left and right.")
@click.option("--smoothing", type=_Number(0, 1), default=0.0, metavar="STRENGTH", help="Take out jitter.")
@_choice_option("--loop", LoopMode, "Keep the best cycle, closed, with or without its travel.")
@click.option("--lock-feet", is_flag=True, help="Keep planted feet from sliding.")
@click.option(
    "--reduce",
    type=_Number(0, 180),
    default=0.0,
    metavar="DEGREES",
    help="Drop every key that can go without a bone being further off than this.",
)
@click.option(
    "--bone-map", type=PATH, metavar="JSON", help="Corrections to the matched bones and face shapes."
)
@_choice_option("--root-motion", RootMotion, "Where the travel over the floor goes.")
@click.option(
    "--preset",
    type=click.Choice(["generic", "unity", "unreal", "godot"]),
    default="generic",
    show_default=True,
)
@click.option("--one-file-each", is_flag=True, help="Write each clip to a file named after OUT and the clip.")
@click.option(
    "-o", "--output", type=PATH, required=True, metavar="OUT", help=".glb, .gltf, .fbx, .bvh or .blend."
)
def command(
    clips: tuple[Path, ...],
    rig: Path,
    armature: str,
    fps: float,
    start: float,
    end: float | None,
    reference_frame: int | None,
    relaxed_hands: bool,
    contacts: bool,
    arm_spacing: float,
    leg_spacing: float,
    height: float,
    mirror: bool,
    smoothing: float,
    loop: LoopMode,
    lock_feet: bool,
    reduce: float,
    bone_map: Path | None,
    root_motion: RootMotion,
    preset: str,
    one_file_each: bool,
    output: Path,
) -> None:
    """Put humanoid animations on any rigged character.

    A CLIP is a BVH, FBX, glTF or VRMA file, or a take. Each animation in it becomes one action.
    """
    if importlib.util.find_spec("bpy") is None:
        raise SecondSkinError(
            'Baking needs Blender\'s Python module. In the checkout, run: pip install ".[blender]"'
        )
    refuse_to_overwrite((rig, *clips), output)
    corrections = read_bone_map(bone_map) if bone_map else BoneMap()
    retarget = RetargetOptions(
        corrections.bones,
        root_motion,
        relaxed_hands=relaxed_hands,
        shape_map=corrections.shapes,
        contacts=contacts,
        arm_spacing=arm_spacing,
        leg_spacing=leg_spacing,
        height=height,
    )
    with blender_silenced():
        import bpy

        from second_skin_addon.rig.bake import BakeOptions
        from second_skin_addon.rig.character import import_character
        from second_skin_addon.rig.export import (
            check_export_path,
            each_path,
            export_actions,
            export_each,
            is_sampled,
        )
        from second_skin_addon.rig.scene import set_fps

        check_export_path(output)
        bpy.ops.wm.read_factory_settings(use_empty=True)
        set_fps(bpy.context.scene, fps)
        character = import_character(rig, armature)
        motions = _read(clips, fps, reference_frame)
        names = list(motions)
        paths = each_path(output, names) if one_file_each else [output] * len(names)
        for path in paths:
            refuse_to_overwrite((rig, *clips), path)
        options = BakeOptions(
            retarget, start=start, end=end, lock_feet=lock_feet, edits=Edits(mirror, smoothing, loop)
        )
        # An export that samples the pose is reduced once, at the end.
        late = is_sampled(character, output)
        actions = _bake(character, motions, replace(options, reduce_degrees=0 if late else reduce))
        seconds = [(action.frame_range[1] - action.frame_range[0]) / fps for action in actions]
        export = export_each if one_file_each else export_actions
        export(character, actions, output, preset, reduce if late else 0, names=names, lock_feet=lock_feet)
    for path, name, duration in zip(paths, names, seconds, strict=True):
        click.echo(f"{path}: {name}, {duration:.2f} s at {fps:g} frames a second", err=True)


def _read(paths: tuple[Path, ...], fps: float, reference_frame: int | None) -> dict[str, Clip]:
    from second_skin_addon.rig.animation import Reading
    from second_skin_addon.rig.animation_files import read_files

    def solved(path: Path, progress: Progress) -> Clip:
        return solve(path, reference_frame=reference_frame, progress=progress)

    readers = read_files(paths, Reading(fps, reference_frame), solved, unreported)
    return {name: read(unreported) for name, read in readers}


def _bake(character: Any, motions: dict[str, Clip], options: "BakeOptions") -> list[Any]:
    from second_skin_addon.rig.bake import Baker
    from second_skin_addon.rig.faces import shape_keys_of
    from second_skin_addon.rig.playback import stop_playing

    for owner in (character, *shape_keys_of(character)):
        stop_playing(owner)
    baker = Baker(character, options)
    return [baker.write(character, name, baker.keys(clip, name)) for name, clip in motions.items()]


@contextmanager
def blender_silenced() -> Iterator[None]:
    """Blender reports every step of an import or an export, much of it from C, and its errors twice.

    Our own warnings are held back until it is over.
    """
    logger = logging.getLogger("second_skin")
    held: list[logging.LogRecord] = []
    hold: Any = held.append
    kept = {stream: os.dup(stream) for stream in (1, 2)}
    _flush()
    logger.addFilter(hold)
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
        logger.removeFilter(hold)
        for record in {each.getMessage(): each for each in held}.values():
            logger.handle(record)


def _flush() -> None:
    sys.stdout.flush()
    sys.stderr.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)

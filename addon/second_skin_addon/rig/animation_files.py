"""Every animation in FBX, glTF and VRMA files as a clip, through Blender's importers, with nothing left."""

import logging
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from second_skin.body.motion import Clip
from second_skin.errors import SecondSkinError
from second_skin.files.disk import explained
from second_skin.progress import Progress, part, unreported
from second_skin.retarget.animation_formats import IMPORTED_SUFFIXES
from second_skin.retarget.gltf_motion import read_gltf_motion
from second_skin.retarget.vrma import Vrma

from .animation import Reader, Reading, read_all, ready, sample
from .animation_actions import Cast, Played, cast_of, set_until, stacks_of, tracks_of
from .character import plain_name
from .export_clips import distinct
from .playback import stop_playing
from .scene import failure_cause, scene_fps, scene_kept, set_fps
from .versions import enable_fbx_and_gltf

_GLTF_FPS = 30  # a glTF has only seconds, and its frames are counted at this rate
_FBX_LAYER = re.compile(r"(.*:)?(Base ?Layer|Base ?Animation|Layer ?0?)", re.IGNORECASE)

_log = logging.getLogger("second_skin")


def read_files(
    paths: Sequence[Path], reading: Reading, other: Callable[[Path, Progress], Clip], progress: Progress
) -> list[tuple[str, Reader]]:
    """Each animation's name, and what gives its clip on any thread. `other` reads what needs no Blender."""
    found: list[tuple[Path, str, Reader]] = []
    for number, path in enumerate(paths):
        if path.suffix.lower() in IMPORTED_SUFFIXES:
            clips = read_file(path, reading, part(progress, number / len(paths), (number + 1) / len(paths)))
            found += [(path, name, ready(clip)) for name, clip in clips.items()]
        else:
            found.append((path, path.stem, partial(other, path)))
    counts = Counter(name for _, name, _ in found)
    names = [
        f"{path.stem} {name}" if counts[name] > 1 and name != path.stem else name for path, name, _ in found
    ]
    return list(zip(distinct(names), (read for *_, read in found), strict=True))


def read_file(path: Path, reading: Reading, progress: Progress = unreported) -> dict[str, Clip]:
    """A lone animation is named after the file. A reference frame is counted from the file's time 0."""
    with explained(path, "read"), path.open("rb"):
        pass
    enable_fbx_and_gltf()
    with _leaving_nothing():
        before = _all_data()
        titles, vrma = (_import_fbx if path.suffix.lower() == ".fbx" else _import_gltf)(path)
        fps, new = scene_fps(bpy.context.scene), _all_data() - before
        animations = list(_animations(path, new, titles))
        several = len({armature for armature, _, _ in animations}) > 1
        names = distinct([f"{each.name} {title}" if several else title for each, _, title in animations])

        def read(armature: Any, cast: Cast, name: str, progress: Progress) -> Clip:
            place = f"{path}, {name}" if len(names) > 1 else str(path)
            samples = sample(armature, cast, place, fps, reading, progress)
            return (vrma.applied(samples) if vrma else samples).clip()

        readers = {
            name: partial(read, armature, cast_of(armature, action), name)
            for name, (armature, action, _) in zip(names, animations, strict=True)
        }
        for owner in (each for each in new if isinstance(each, bpy.types.Object | bpy.types.Key)):
            # With a strip for every animation, the depsgraph would take longer to build than to evaluate.
            stop_playing(owner)
        clips = read_all(readers, progress)
    return clips if len(names) > 1 else {path.stem: clips[names[0]]}


def _import_fbx(path: Path) -> tuple[None, None]:
    with _refusal_explained(path):
        bpy.ops.import_scene.fbx(
            filepath=str(path.resolve()), anim_offset=0, use_image_search=False, use_custom_normals=False
        )
    return None, None


def _import_gltf(path: Path) -> tuple[dict[str, str], Vrma | None]:
    motion = read_gltf_motion(path)
    set_fps(bpy.context.scene, _GLTF_FPS)
    with tempfile.TemporaryDirectory() as folder, _refusal_explained(path):
        (draft := Path(folder) / "motion.glb").write_bytes(motion.glb)
        # By default each bone also gets a mesh to be drawn with.
        bpy.ops.import_scene.gltf(filepath=str(draft), bone_heuristic="TEMPERANCE")
    return motion.names, motion.vrma


@contextmanager
def _refusal_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (RuntimeError, OSError) as error:
        raise SecondSkinError(
            f"{path}: Blender cannot import it: {failure_cause(error)}. Export it again."
        ) from error


def _animations(path: Path, new: set[Any], titles: dict[str, str] | None) -> Iterator[tuple[Any, Any, str]]:
    """Each armature with each action that moves its bones, and the animation's name in the file."""
    objects = sorted((each for each in new if isinstance(each, bpy.types.Object)), key=lambda each: each.name)
    armatures = [each for each in objects if each.type == "ARMATURE"]
    if not armatures:
        raise SecondSkinError(f"{path}: it holds no armature. Choose the animation of a rigged character.")
    owners = [*objects, *(each for each in new if isinstance(each, bpy.types.Key))]
    if titles is None:
        stacks = ((owner, *pair) for owner in owners for pair in stacks_of(owner) if pair[1] in new)
        every = [(owner, Played(action), _stack_title(stack, objects)) for owner, stack, action in stacks]
    else:
        tracks = {owner: tracks_of(owner) for owner in owners}
        every = [(each, tracks[each][n], titles[n]) for n in titles for each in owners if n in tracks[each]]
    moving = [(owner, played.action, title) for owner, played, title in every if played.bones()]
    if not moving:
        raise SecondSkinError(f"{path}: it holds no animation of bones. Export it again with its animations.")
    baked = {title for *_, title in moving}
    for title in dict.fromkeys(titles.values() if titles else (title for *_, title in every)):
        if title not in baked and (titles or not any(_is_cut_from(title, each) for each in baked)):
            _log.warning("Not baked: %s, %s: it moves no bone.", path, title)
    yield from moving


def _is_cut_from(*titles: str) -> bool:
    """The name of an FBX's stack may be cut short, and by more for an owner with a longer name."""
    shorter, longer = sorted((plain_name(each) for each in titles), key=len)
    return longer.startswith(shorter)


def _stack_title(stack: str, objects: list[Any]) -> str:
    """Without the names of objects and of the base layer, which exporters and the importer add."""
    owners = {plain_name(each.name) for each in objects}
    parts = [each for each in stack.split("|") if each not in owners and not _FBX_LAYER.fullmatch(each)]
    return " ".join(parts) or stack


def _all_data() -> set[Any]:
    kinds = (each.identifier for each in bpy.data.bl_rna.properties if each.type == "COLLECTION")
    return {each for kind in kinds for each in getattr(bpy.data, kind)}


@contextmanager
def _leaving_nothing() -> Iterator[None]:
    layer: Any = bpy.context.view_layer
    before = _all_data()
    with scene_kept(), ExitStack() as undo:
        # The importers cannot make an armature in a hidden collection.
        set_until(undo, layer, "active_layer_collection", layer.layer_collection)
        try:
            yield
        finally:
            # An importer that fails may stop in Edit Mode.
            if layer.objects.active and layer.objects.active.mode != "OBJECT":
                bpy.ops.object.mode_set(mode="OBJECT")
            # Shape keys go with their mesh.
            bpy.data.batch_remove(
                [each for each in _all_data() - before if not isinstance(each, bpy.types.Key)]
            )

"""Bringing a character into the scene: from a file, or from a link."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy

from second_skin.errors import SecondSkinError
from second_skin.files.disk import explained

from .armature import is_rigify, match_armature
from .pose import clear_pose
from .scene import failure_cause, scene_kept
from .versions import enable_fbx_and_gltf

_KINDS = ("objects", "collections", "meshes", "armatures", "materials", "images", "actions", "libraries")
CHARACTER_SUFFIXES = (".glb", ".gltf", ".vrm", ".fbx", ".blend")


def import_character(path: Path | str) -> bpy.types.Object:
    """The file's humanoid armature, with its meshes. A failure leaves the scene as it was."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in CHARACTER_SUFFIXES:
        raise SecondSkinError(f"{path}: not a kind of character file. Use {', '.join(CHARACTER_SUFFIXES)}.")
    with explained(path, "read"), path.open("rb"):
        pass
    enable_fbx_and_gltf()
    before = set(bpy.data.objects)
    with scene_kept(), _undone_on_failure():
        try:
            _load(str(path.resolve()), suffix)
        except (RuntimeError, OSError) as error:
            raise SecondSkinError(
                f"{path}: Blender cannot import it: {failure_cause(error)}. Export the character again."
            ) from error
        new = [each for each in bpy.data.objects if each not in before]
        armature_object: bpy.types.Object = _best_armature(path, new)
        if suffix == ".blend":
            _keep_character(armature_object, new)
    return armature_object


def character_objects(armature_object: Any) -> list[Any]:
    """The armature, the meshes that it deforms and whatever hangs from them, parents first."""
    objects: Any = bpy.data.objects
    deformed = [
        each
        for each in objects
        if any(
            modifier.type == "ARMATURE" and modifier.object == armature_object for modifier in each.modifiers
        )
    ]
    shapes = {bone.custom_shape for bone in armature_object.pose.bones}
    found = [armature_object, *armature_object.children_recursive, *deformed]
    return [each for each in dict.fromkeys(found) if each not in shapes]


def forget_animation(armature_object: Any) -> None:
    """Leaves the armature at rest with nothing playing. Drivers stay: Rigify is wired through them."""
    stop_playing(armature_object)
    clear_pose(armature_object)


def stop_playing(owner: Any) -> None:
    if animation := owner.animation_data:
        animation.use_tweak_mode = False
        animation.action = None
        for track in list(animation.nla_tracks):
            animation.nla_tracks.remove(track)


def _load(path: str, suffix: str) -> None:
    if suffix == ".fbx":
        bpy.ops.import_scene.fbx(filepath=path)
    elif suffix == ".blend":
        # Appending runs no script of the file's, where opening it might.
        libraries: Any = bpy.data.libraries
        with libraries.load(path) as (source, target):
            target.objects = source.objects
    else:
        bpy.ops.import_scene.gltf(filepath=path)


def _best_armature(path: Path, objects: list[Any]) -> Any:
    """Of several, a generated rig comes before its metarig, and one with meshes before one without."""
    armatures = [each for each in objects if each.type == "ARMATURE"]
    if not armatures:
        raise SecondSkinError(f"{path}: it holds no armature. Choose a rigged character.")
    scene: Any = bpy.context.scene
    for each in armatures:
        if not each.users_collection:
            scene.collection.objects.link(each)
    scene.view_layers[0].update()
    armatures.sort(key=lambda each: (not is_rigify(each), -len(character_objects(each)), each.name))
    refusals = []
    for each in armatures:
        try:
            match_armature(each)
        except SecondSkinError as error:
            refusals.append(error)
        else:
            return each
    raise SecondSkinError(f"{path}: {refusals[0]}")


def _keep_character(armature_object: Any, appended: list[Any]) -> None:
    """Of a whole .blend, only the character joins the scene."""
    scene: Any = bpy.context.scene
    wanted = character_objects(armature_object)
    while wanted[0].parent:
        wanted.insert(0, wanted[0].parent)
    for each in appended:
        if each in wanted and not each.users_collection:
            scene.collection.objects.link(each)
        elif each not in wanted and each.name in scene.collection.objects:
            scene.collection.objects.unlink(each)
    bpy.data.batch_remove([each for each in appended if not each.users])


@contextmanager
def _undone_on_failure() -> Iterator[None]:
    before = {each for kind in _KINDS for each in getattr(bpy.data, kind)}
    try:
        yield
    except BaseException:
        bpy.data.batch_remove(
            [each for kind in _KINDS for each in getattr(bpy.data, kind) if each not in before]
        )
        raise


def editable(armature_object: Any) -> Any:
    """The object itself, or for a linked one the override in its place, which alone can keep an action."""
    if armature_object.library:
        armature_object = _overridden(armature_object)
    if armature_object.override_library:
        armature_object.override_library.is_system_override = False
    return armature_object


def _overridden(linked: Any) -> Any:
    context: Any = bpy.context
    holders = [each for each in bpy.data.collections if each.library and linked in each.all_objects[:]]
    before = set(bpy.data.objects)
    if holders:
        whole = max(holders, key=lambda each: len(each.all_objects))
        if whole.override_hierarchy_create(context.scene, context.view_layer):
            for parent in (context.scene.collection, *context.scene.collection.children_recursive):
                if not parent.library and not parent.override_library and whole in parent.children[:]:
                    parent.children.unlink(whole)
    else:
        # The armature comes last, so that the overrides of its meshes are pointed at its own.
        for each in reversed(character_objects(linked)):
            if each.library:
                each.override_create(remap_local_usages=True)
    for each in set(bpy.data.objects) - before:
        if each.override_library and each.override_library.reference == linked:
            return each
    raise SecondSkinError(f"{linked.name}: linked from another file, and cannot be overridden. Append it.")

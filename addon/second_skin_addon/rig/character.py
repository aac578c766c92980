"""Bringing a character into the scene: from a file, or from a link."""

import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from second_skin.arrays import Floats
from second_skin.errors import SecondSkinError
from second_skin.files.disk import explained

from .armature import is_rigify, match_armature, read_vectors
from .playback import animatable, stop_playing
from .pose import clear_pose
from .scene import failure_cause, scene_kept
from .versions import enable_fbx_and_gltf
from .vrm_shapes import name_shapes

_KINDS = ("objects", "collections", "meshes", "armatures", "materials", "images", "actions", "libraries")
CHARACTER_SUFFIXES = (".glb", ".gltf", ".vrm", ".fbx", ".blend")
_ATTACHING_CONSTRAINTS = ("CHILD_OF", "COPY_TRANSFORMS", "COPY_LOCATION", "ARMATURE")
_WORN_MARGIN = 0.25  # of a character's size: how far outside its bones a hat or a tail may be
_log = logging.getLogger("second_skin")


def import_character(path: Path | str, armature: str = "") -> bpy.types.Object:
    """The file's humanoid armature, with its meshes. A failure leaves the scene as it was.

    Of several characters, `armature` names the one that is wanted.
    """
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
        if suffix in (".glb", ".gltf", ".vrm"):
            name_shapes(path, new)
        armature_object: bpy.types.Object = _chosen_armature(path, new, armature)
        _keep_character(path, armature_object, new, bool(armature))
    return armature_object


def character_objects(armature_object: Any) -> list[Any]:
    """The armature first, then all that it deforms or carries, be it by a parent or by a constraint."""
    followers: dict[Any, list[Any]] = {}
    for each in bpy.data.objects:
        for leader in _leaders(each):
            followers.setdefault(leader, []).append(each)
    found = [armature_object]
    for each in found:
        found += [follower for follower in followers.get(each, ()) if follower not in found]
    shapes = _bone_shapes(found)
    return [each for each in found if each not in shapes]


def skinning_armatures(mesh_object: Any) -> list[Any]:
    return [each.object for each in mesh_object.modifiers if each.type == "ARMATURE" and each.object]


def constraint_targets(constraints: Iterable[Any]) -> set[Any]:
    holders = [each for constraint in constraints for each in getattr(constraint, "targets", [constraint])]
    return {getattr(each, name, None) for each in holders for name in ("target", "pole_target")} - {None}


def other_armatures(armature_object: Any, objects: Iterable[Any]) -> tuple[list[Any], list[Any]]:
    """Of the armatures among `objects` that have meshes and do not follow it: those it wears, and the rest.

    An armature is taken as worn, like a coat, if it is no humanoid and lies where the character does.
    """
    own, bones = character_objects(armature_object), _world_bones(armature_object)
    low, high = bones.min(0), bones.max(0)
    reach = (high - low) / 2 + _WORN_MARGIN * (high - low).max()
    worn: list[Any] = []
    apart: list[Any] = []
    for each in objects:
        if each.type == "ARMATURE" and each not in own and each.data.bones and _has_meshes(each):
            near = (abs(_world_bones(each).mean(0) - (low + high) / 2) <= reach).all()
            (worn if near and _refusal(each) else apart).append(each)
    return worn, apart


def plain_name(name: str) -> str:
    """Without the number that Blender adds to a name that is taken."""
    return re.sub(r"(?<=.)\.\d{3,}$", "", name)


def listed(objects: Iterable[Any]) -> str:
    return ", ".join(sorted(each.name for each in objects))


def _leaders(follower: Any) -> set[Any]:
    roots = [bone for bone in follower.pose.bones if not bone.parent] if follower.pose else []
    constraints = (each for holder in (follower, *roots) for each in holder.constraints)
    targets = constraint_targets(each for each in constraints if each.type in _ATTACHING_CONSTRAINTS)
    return {follower.parent, *skinning_armatures(follower), *targets} - {None, follower}


def _bone_shapes(objects: Iterable[Any]) -> set[Any]:
    return {bone.custom_shape for each in objects if each.pose for bone in each.pose.bones}


def _has_meshes(armature_object: Any) -> bool:
    return any(
        each.type == "MESH" and armature_object in (each.parent, *skinning_armatures(each))
        for each in character_objects(armature_object)
    )


def _world_bones(armature_object: Any) -> Floats:
    """(points, 3): the heads and tails at rest."""
    ends = [read_vectors(armature_object.data.bones, end, 3) for end in ("head_local", "tail_local")]
    to_world = np.array(armature_object.matrix_world)
    points: Floats = np.vstack(ends) @ to_world[:3, :3].T + to_world[:3, 3]
    return points


def forget_animation(armature_object: Any) -> None:
    """Leaves the character at rest with nothing playing. Drivers stay: Rigify is wired through them."""
    for owner in animatable(character_objects(armature_object)):
        stop_playing(owner)
    clear_pose(armature_object)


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


def _chosen_armature(path: Path, objects: list[Any], name: str) -> Any:
    armatures = [each for each in objects if each.type == "ARMATURE"]
    if not armatures:
        raise SecondSkinError(f"{path}: it holds no armature. Choose a rigged character.")
    scene: Any = bpy.context.scene
    for each in armatures:
        if not each.users_collection:
            scene.collection.objects.link(each)
    scene.view_layers[0].update()
    if name:
        named = [each for each in armatures if each.name == name]
        named = named or [each for each in armatures if plain_name(each.name) == name]
        if not named:
            raise SecondSkinError(f"{path}: no armature is called '{name}'. It holds {listed(armatures)}.")
        armatures = named
    armatures.sort(key=lambda each: (not is_rigify(each), -len(character_objects(each)), each.name))
    refusals = {each: _refusal(each) for each in armatures}
    characters = _characters([each for each in armatures if not refusals[each]])
    if not characters:
        raise SecondSkinError(f"{path}: {refusals[armatures[0]]}")
    if len(characters) > 1:
        raise SecondSkinError(
            f"{path}: it holds {len(characters)} characters: {listed(characters)}. "
            "Name the one to use, with --armature."
        )
    return characters[0]


def _refusal(armature_object: Any) -> str:
    """Why it is no humanoid; empty if it is one."""
    try:
        match_armature(armature_object)
    except SecondSkinError as error:
        return str(error)
    return ""


def _characters(humanoids: list[Any]) -> list[Any]:
    """Without metarigs, bare skeletons beside a dressed one, and armatures that follow an earlier one."""
    rigs = [each for each in humanoids if not any(_is_metarig(each, other) for other in humanoids)]
    characters: list[Any] = []
    for each in [each for each in rigs if is_rigify(each) or _has_meshes(each)] or rigs:
        if not any(each in character_objects(other) for other in characters):
            characters.append(each)
    return characters


def _is_metarig(candidate: Any, generated: Any) -> bool:
    """Rigify copies a metarig's bones under ORG-, and drops only a few of a face's."""
    copied = [f"ORG-{bone.name}" in generated.data.bones for bone in candidate.data.bones]
    return is_rigify(generated) and sum(copied) > len(copied) / 2


def _keep_character(path: Path, armature_object: Any, new: list[Any], was_named: bool) -> None:
    """Of a whole .blend only the character joins the scene, and of any file no character but the named."""
    scene: Any = bpy.context.scene
    worn, apart = other_armatures(armature_object, new)
    wanted = [part for each in (armature_object, *worn) for part in character_objects(each)]
    for each in wanted:
        if each.parent and each.parent not in wanted:
            wanted.append(each.parent)
    declined = {part for each in apart if was_named for part in character_objects(each)} - set(wanted)
    unwanted = [each for each in new if each not in wanted]
    # An export speaks of the armatures that stay in the scene.
    is_blend = path.suffix.lower() == ".blend"
    spoken_of = {part for each in apart if not is_blend for part in character_objects(each)}
    loose = {each for each in unwanted if each.type == "MESH" and each.data.polygons}
    if loose := loose - declined - spoken_of - _bone_shapes(new):
        _log.warning(
            "%s: left out, since not attached to %s: %s.", path.name, armature_object.name, listed(loose)
        )
    if not is_blend:
        bpy.data.batch_remove(list(declined))
        return
    for each in new:
        if each in wanted and not each.users_collection:
            scene.collection.objects.link(each)
        elif each not in wanted and each.name in scene.collection.objects:
            scene.collection.objects.unlink(each)
    bpy.data.batch_remove([each for each in new if not each.users])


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

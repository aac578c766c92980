"""Making a copy of a character ready for Blender's exporters: at rest, with its modifiers applied."""

import logging
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from second_skin.arrays import Floats
from second_skin.progress import Progress, part, reported
from second_skin.retarget.node_motion import Part, placeholder

from .armature import read_matrices, read_vectors
from .character import skinning_armatures
from .export_copy import ExportCopy
from .playback import animatable, shape_keys_of, stop_playing
from .pose import clear_pose

CURVE_TYPES = ("CURVE", "SURFACE", "FONT")
_MOVING_MODIFIERS = ("CLOTH", "SOFT_BODY", "HOOK", "MESH_DEFORM", "SURFACE_DEFORM", "MESH_CACHE", "WAVE")
# A whole shape may part vertices that a Mirror or a Weld joins; a little of it, scaled up, does not.
_SHAPE_WEIGHTS = (1.0, 0.1, 0.01, 0.002)
_log = logging.getLogger("second_skin")


def put_at_rest(character: ExportCopy, frame: float) -> dict[Part, Floats]:
    """Bones at rest, and objects where `frame` has them. Gives the world matrix of each."""
    graph = character.at(frame)
    bases = [each.evaluated_get(graph).matrix_basis.copy() for each in character.objects]
    for owner in animatable(character.objects):
        stop_playing(owner)
    for each, basis in zip(character.objects, bases, strict=True):
        each.matrix_basis = basis
        if each.pose:
            clear_pose(each)
            each.data.pose_position = "REST"
    graph = character.at(frame)
    rest = {}
    for number, each in enumerate(character.objects):
        world = rest[number, ""] = np.array(each.evaluated_get(graph).matrix_world)
        if each.pose:
            matrices = world @ read_matrices(each.data.bones, "matrix_local")
            rest |= {(number, name): at for name, at in zip(each.data.bones.keys(), matrices, strict=True)}
        if keys := shape_keys_of(each):
            driven = read_vectors(keys.evaluated_get(graph).key_blocks, "value", 1)
            keys.key_blocks.foreach_set("value", driven.ravel())
    for owner in animatable(character.objects):
        owner.animation_data_clear()
    return rest


def apply_modifiers(character: ExportCopy, names: list[str], progress: Progress) -> None:
    """Every mesh, curve and text becomes the mesh that the viewport shows, with its skin and shape keys."""
    count = len(character.objects)
    for number, each in enumerate(character.objects):
        progress(number / count)
        if each.type not in ("MESH", *CURVE_TYPES):
            continue
        _check_deformers(each, names[number])
        shown = [modifier for modifier in each.modifiers if modifier.show_viewport]
        blocks = each.data.shape_keys.key_blocks if each.type == "MESH" and each.data.shape_keys else ()
        # The exporters ignore a shape's vertex group, or leave it to a reader that does.
        masked = any(block.vertex_group for block in blocks)
        if each.type != "MESH" or masked or any(modifier.type != "ARMATURE" for modifier in shown):
            share = part(progress, number / count, (number + 1) / count)
            _replace_mesh(character, number, _evaluated_mesh(character, each, names[number], share))
        for modifier in list(character.objects[number].modifiers):
            if modifier.type != "ARMATURE" or not modifier.show_viewport:
                character.objects[number].modifiers.remove(modifier)


def part_skeletons(character: ExportCopy, bare_armature: bool) -> None:
    """FBX readers merge a skeleton with one above it. Sampled keys carry whatever loses its parent here.

    A `bare_armature` keeps only its bones and skinned meshes, for a reader that drops its node.
    """
    for each in character.objects[1:]:
        on_armature = each.parent == character.armature and each.parent_type == "OBJECT"
        if each.pose or (bare_armature and on_armature and not skinning_armatures(each)):
            each.parent = None


def hold_in_place(character: ExportCopy, rest: dict[Part, Floats], units: float | None = None) -> None:
    """Plain transforms in place of constraints and outside parents.

    With `units`, all is that much larger, and every object's scale goes into its mesh or its bones.
    """
    worlds = {each: Matrix(rest[number, ""].tolist()) for number, each in enumerate(character.objects)}
    for each in worlds:
        each.constraints.clear()
        if each.parent not in worlds or each.parent_type.startswith("VERTEX"):
            each.parent = None
        if units:
            location, rotation, _ = worlds[each].decompose()
            unscaled = Matrix.LocRotScale(units * location, rotation, None)
            _transform_data(character, each, unscaled.inverted() @ Matrix.Scale(units, 4) @ worlds[each])
            worlds[each] = unscaled
    for each, world in worlds.items():
        space = worlds.get(each.parent, Matrix())
        if (
            each.parent
            and each.parent_type == "BONE"
            and (bone := each.parent.data.bones.get(each.parent_bone))
        ):
            # A bone that carries something must be in a file of deform bones too.
            bone.use_deform, bone.use_relative_parent = True, False
            space = space @ bone.matrix_local @ Matrix.Translation((0, bone.length, 0))
        each.delta_location = each.delta_rotation_euler = (0, 0, 0)
        each.delta_rotation_quaternion, each.delta_scale = (1, 0, 0, 0), (1, 1, 1)
        each.matrix_parent_inverse, each.matrix_basis = space.inverted_safe(), world


def name_by_number(character: ExportCopy, names: list[str], originals: list[Any]) -> None:
    """Placeholders for the objects, which `names` lists, and for their data, which is added to it."""
    for number, (each, original) in enumerate(zip(character.objects, originals, strict=True)):
        each.name = placeholder(number)
        if each.type in ("MESH", "ARMATURE"):
            each.data.name = placeholder(len(names))
            names.append(original.data.name)


def _check_deformers(owner: Any, name: str) -> None:
    shown = [each for each in owner.modifiers if each.show_viewport]
    skins = [each for each in shown if each.type == "ARMATURE" and each.object]
    lost = [each for each in shown if each.type in _MOVING_MODIFIERS] + skins[1:]
    lost += [each for each in skins[:1] if not each.use_vertex_groups or owner.type != "MESH"]
    if lost:
        modifiers = ", ".join(each.name for each in lost)
        _log.warning("%s: the file holds no motion from its modifier %s.", name, modifiers)
    if (keys := shape_keys_of(owner)) and (owner.type != "MESH" or not keys.use_relative):
        _log.warning("%s: its shape keys do not move in the file, which holds a mesh's relative ones.", name)
    if owner.parent_type == "ARMATURE" and not skins:
        owner.parent_type, owner.modifiers.new("Armature", "ARMATURE").object = "OBJECT", owner.parent


def _evaluated_mesh(character: ExportCopy, owner: Any, name: str, progress: Progress) -> Any:
    """Blender applies no modifier to a mesh with shape keys, so each shape is evaluated on its own."""
    layer, keys = character.scene.view_layers[0], shape_keys_of(owner)
    blocks = list(keys.key_blocks)[1:] if keys and keys.use_relative and owner.type == "MESH" else []
    settings = [(block.slider_min, block.slider_max, block.value, block.mute) for block in blocks]
    owner.show_only_shape_key = False

    def evaluated() -> Any:
        layer.update()
        return owner.evaluated_get(layer.depsgraph)

    for block in blocks:
        block.slider_min, block.slider_max, block.value, block.mute = -10, 10, 0, False
    mesh = character.own(
        bpy.data.meshes.new_from_object(evaluated(), preserve_all_data_layers=True, depsgraph=layer.depsgraph)
    )
    instancers = (each.parent.original for each in layer.depsgraph.object_instances if each.is_instance)
    if owner.type == "MESH" and owner in instancers:
        _log.warning("%s: its instances are left out. Realize them in its modifier.", name)
    if not blocks:
        return mesh
    holder = character.own(bpy.data.objects.new("Shapes", mesh))
    holder.shape_key_clear()
    holder.shape_key_add(name=keys.key_blocks[0].name)
    basis = read_vectors(mesh.vertices, "co", 3)
    for block, setting in reported(zip(blocks, settings, strict=True), len(blocks), progress):
        for weight in _SHAPE_WEIGHTS:
            block.value = weight
            if _same_topology(shaped := evaluated().data, mesh):
                shape = holder.shape_key_add(name=block.name, from_mix=False)
                moves = (read_vectors(shaped.vertices, "co", 3) - basis) / weight
                shape.data.foreach_set("co", (basis + moves).ravel())
                shape.slider_max = 10
                shape.slider_min, shape.slider_max, shape.value, shape.mute = setting
                break
        else:
            _log.warning(
                "%s: the shape key %s is left out, since the modifiers give it other vertices.",
                name,
                block.name,
            )
        block.value = 0
    for block, setting in zip(blocks, settings, strict=True):
        block.slider_min, block.slider_max, block.value, block.mute = setting
    return mesh


def _same_topology(first: Any, second: Any) -> bool:
    corners = [np.empty(len(each.loops), np.int32) for each in (first, second)]
    for mesh, each in zip((first, second), corners, strict=True):
        mesh.loops.foreach_get("vertex_index", each)
    return len(first.vertices) == len(second.vertices) and np.array_equal(corners[0], corners[1])


def _replace_mesh(character: ExportCopy, number: int, mesh: Any) -> None:
    old = character.objects[number]
    if old.type == "MESH":
        old.data = mesh
        for slot in old.material_slots:
            slot.link = "DATA"
        return
    new = character.objects[number] = character.own(bpy.data.objects.new(old.name, mesh))
    new.parent, new.parent_type, new.parent_bone = old.parent, old.parent_type, old.parent_bone
    for each in character.objects:
        if each.parent == old:
            each.parent = new


def _transform_data(character: ExportCopy, owner: Any, matrix: Any) -> None:
    if owner.type not in ("MESH", "ARMATURE"):
        return
    if sum(each.data == owner.data for each in character.objects) > 1:
        owner.data = character.own(owner.data.copy())
    if owner.type == "ARMATURE":
        owner.data.transform(matrix)
        return
    owner.data.transform(matrix, shape_keys=True)
    if matrix.is_negative:
        owner.data.flip_normals()

"""The meshes that an armature moves, as the core sees them."""

from typing import Any

import bpy
import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.retarget.skin import Skin

from .arrays import read_matrices, read_vectors

_INFLUENCES = 4
_DENSE = 10_000  # vertices; weights are read one by one, so a mesh with more is thinned
_CELLS = 150  # along a thinned mesh's longest side
_RESHAPING = {"MIRROR", "SUBSURF", "MULTIRES", "SOLIDIFY", "ARRAY", "MASK", "SKIN"}


def read_skin(armature_object: Any) -> Skin | None:
    """At rest, whatever the pose. Meshes that are not rendered are left out."""
    skins = []
    objects: Any = bpy.data.objects
    for each in objects:
        if each.type != "MESH" or each.hide_render or not each.users_collection:
            continue
        if any(m.type == "ARMATURE" and m.object == armature_object for m in each.modifiers):
            skins.append(_skinned(each, armature_object))
        elif bone := _parent_bone(each, armature_object):
            skins.append(_attached(each, armature_object, bone))
    if not any(len(skin.vertices) for skin in skins):
        return None
    fields = ("vertices", "bones", "weights", "attached")
    return Skin(*(np.concatenate([getattr(skin, name) for skin in skins]) for name in fields))


def _parent_bone(child: Any, armature_object: Any) -> str:
    while child.parent and child.parent != armature_object:
        child = child.parent
    is_held = child.parent and child.parent_type == "BONE" and child.parent_bone in armature_object.data.bones
    return str(child.parent_bone) if is_held else ""


def _skinned(mesh_object: Any, armature_object: Any) -> Skin:
    shown = {each.type for each in mesh_object.modifiers if each.show_viewport}
    if shown & _RESHAPING:
        mesh_object = mesh_object.evaluated_get(bpy.context.evaluated_depsgraph_get())
    points, kept = _points(mesh_object, armature_object)
    deforming = {
        bone.name: number for number, bone in enumerate(armature_object.data.bones) if bone.use_deform
    }
    of_group = {group.index: deforming.get(group.name) for group in mesh_object.vertex_groups}
    vertices, rows = mesh_object.data.vertices[:], []
    for number in kept.tolist():
        pairs = [
            (g.weight, bone) for g in vertices[number].groups if (bone := of_group.get(g.group)) is not None
        ]
        rows.append((sorted(pairs, reverse=True) + [(0.0, 0)] * _INFLUENCES)[:_INFLUENCES])
    table = np.array(rows).reshape(-1, _INFLUENCES, 2)
    moved = table[:, 0, 0] > 0
    points, bones, weights = points[moved], table[moved, :, 1].astype(int), table[moved, :, 0]
    weights /= weights.sum(1, keepdims=True)
    if mesh_object.is_evaluated and "ARMATURE" in shown:
        points = _unposed(points, np.einsum("vk,vkij->vij", weights, _deforms(armature_object)[bones]))
    return Skin(points, bones, weights, np.zeros(len(points), bool))


def _attached(mesh_object: Any, armature_object: Any, name: str) -> Skin:
    points, bone = _points(mesh_object, armature_object)[0], armature_object.data.bones.find(name)
    weights = np.tile(np.eye(_INFLUENCES)[0], (len(points), 1))
    points = _unposed(points, _deforms(armature_object)[[bone]])
    return Skin(points, np.full(weights.shape, bone), weights, np.ones(len(points), bool))


def _points(mesh_object: Any, armature_object: Any) -> tuple[Floats, Ints]:
    """In the armature's space, with their numbers. Of a dense mesh, the lowest in each small cell."""
    world = np.array(mesh_object.matrix_world)
    points = read_vectors(mesh_object.data.vertices, "co", 3) @ world[:3, :3].T + world[:3, 3]
    kept = np.flatnonzero(np.isfinite(points).all(1))
    if len(kept) > _DENSE and (side := np.ptp(points[kept], axis=0).max()):
        kept = kept[np.argsort(points[kept, 2])]
        cells = ((points[kept] - points[kept].min(0)) * (_CELLS / side)).astype(int)
        kept = kept[np.unique(cells @ (_CELLS + 1) ** np.arange(3), return_index=True)[1]]
    to_rig = np.linalg.inv(np.array(armature_object.matrix_world))
    return points[kept] @ to_rig[:3, :3].T + to_rig[:3, 3], kept


def _deforms(armature_object: Any) -> Floats:
    """(bones, 4, 4) from rest to the present pose."""
    bones, posed = armature_object.data.bones, armature_object.pose.bones
    matrices = read_matrices(posed, "matrix")[[posed.find(bone.name) for bone in bones]]
    deforms: Floats = matrices @ np.linalg.inv(read_matrices(bones, "matrix_local"))
    return deforms


def _unposed(points: Floats, deforms: Floats) -> Floats:
    rest: Floats = (np.linalg.pinv(deforms[:, :3, :3]) @ (points - deforms[:, :3, 3])[..., None])[..., 0]
    return rest

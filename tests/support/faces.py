"""Meshes with shape keys, and clips that move them."""

from dataclasses import replace

import bpy
import numpy as np

from second_skin.body.detail import Detail, merged


def add_face_mesh(armature, name, keys):
    """A triangle that the armature carries. Gives its shape keys."""
    mesh = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    mesh.data.from_pydata(np.eye(3).tolist(), [], [(0, 1, 2)])
    mesh.parent = armature
    bpy.context.scene.collection.objects.link(mesh)
    for number, key in enumerate(["Basis", *keys]):
        block = mesh.shape_key_add(name=key, from_mix=False)
        block.data[0].co.z, block.value = 0.01 * number, 0
    return mesh.data.shape_keys


def with_face(clip, **weights):
    """Each weight is a number, or one for each frame."""
    columns = np.column_stack([np.broadcast_to(each, len(clip)) for each in weights.values()])
    return replace(clip, detail=merged([clip.detail, Detail.of_face(list(weights), columns.astype(float))]))


def weights_at(shape_keys, frame=None):
    if frame is not None:
        bpy.context.scene.frame_set(frame)
    return {block.name: block.value for block in shape_keys.key_blocks[1:]}

"""What the animator sees, and what an exported file holds, in forms that can be compared."""

import importlib
import json
import math

import bpy
import numpy as np
from scipy.spatial import KDTree

from second_skin_addon.rig.character import plain_name
from second_skin_addon.rig.versions import assign_action, curves_of


def warned(caplog):
    return [each.getMessage() for each in caplog.records if each.name == "second_skin"]


def meshes_now():
    """The vertices of every mesh in the world, as the viewport shows them."""
    graph, meshes = bpy.context.evaluated_depsgraph_get(), {}
    for each in bpy.context.scene.objects:
        if each.type in ("MESH", "FONT") and each.visible_get():
            shown = each.evaluated_get(graph)
            # The glTF importer numbers a skinned mesh whose shapes are animated.
            meshes[plain_name(each.name)] = np.array(
                [shown.matrix_world @ v.co for v in shown.to_mesh().vertices]
            )
    return meshes


def seen(frames):
    shots = []
    for frame in frames:
        bpy.context.scene.frame_set(math.floor(frame), subframe=frame % 1)
        shots.append(meshes_now())
    return shots


def open_file(path):
    """In an empty scene, with time 0 on frame 0 or, for a .blend, on the frame that is returned."""
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.render.fps = 60
    if path.suffix == ".blend":
        bpy.ops.wm.open_mainfile(filepath=str(path))
        return bpy.context.scene.frame_start
    if path.suffix == ".fbx":
        bpy.ops.import_scene.fbx(filepath=str(path), anim_offset=0)
    else:
        bpy.ops.import_scene.gltf(filepath=str(path), disable_bone_shape=True)
    return 0


def gap(shots, wanted):
    """Metres from the worst vertex to the nearest of the same mesh: glTF splits and reorders vertices."""
    assert [set(each) for each in shots] == [set(each) for each in wanted]
    pairs = [(got[name], want[name]) for got, want in zip(shots, wanted, strict=True) for name in want]
    return max(KDTree(a).query(b)[0].max() for pair in pairs for a, b in (pair, pair[::-1]))


def gap_in_file(path, wanted, blend_first=None):
    """`wanted` is what was seen on each frame from the clip's first."""
    first = open_file(path)
    first = blend_first if blend_first and path.suffix == ".blend" else first
    return gap(seen(range(first, first + len(wanted))), wanted)


def keyed(owner, name, keys):
    """A new action, playing on `owner`, from {(path, index): {frame: value}}."""
    action = bpy.data.actions.new(name)
    assign_action(owner, action)
    for (path, index), values in keys.items():
        for frame, value in values.items():
            if index < 0:
                holder, _, attribute = path.rpartition(".")
                setattr(owner.path_resolve(holder), attribute, value)
            else:
                owner.path_resolve(path)[index] = value
            owner.keyframe_insert(path, index=index, frame=frame)
    assert curves_of(action)
    return action


def add_shape(mesh_object, name, move, vertices=slice(None)):
    if not mesh_object.data.shape_keys:
        mesh_object.shape_key_add(name="Basis")
    shape = mesh_object.shape_key_add(name=name, from_mix=False)
    shape.value = 0
    for point in shape.data[vertices]:
        point.co = np.add(point.co, move)
    return shape


def add_triangle(name, at, parent=None):
    triangle = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    triangle.data.from_pydata((at + 0.1 * np.eye(3)).tolist(), [], [(0, 1, 2)])
    triangle.parent = parent
    bpy.context.scene.collection.objects.link(triangle)
    return triangle


def gltf(path):
    """The document, and a function from an accessor's number to its floats."""
    data = path.read_bytes()
    length = int.from_bytes(data[12:16], "little")
    document = json.loads(data[20 : 20 + length])

    def floats(accessor):
        view = document["bufferViews"][document["accessors"][accessor]["bufferView"]]
        return np.frombuffer(data, "<f4", view["byteLength"] // 4, 28 + length + view["byteOffset"])

    return document, floats


class Fbx:
    """The raw file, with no importer's corrections."""

    def __init__(self, path):
        self.root = importlib.import_module("io_scene_fbx.parse_fbx").parse(str(path))[0]
        self.objects = {each.props[0]: each for each in self.child(self.root, b"Objects").elems}
        self.links = [each.props[1:] for each in self.child(self.root, b"Connections").elems]

    @staticmethod
    def child(element, name):
        return next(each for each in element.elems if each.id == name)

    def array(self, element, name):
        return np.array(self.child(element, name).props[0])

    def properties(self, element):
        return {each.props[0]: each.props[4:] for each in self.child(element, b"Properties70").elems}

    def named(self, kind):
        found = (each for each in self.objects.values() if each.id == kind)
        return {each.props[1].split(b"\0")[0].decode(): each for each in found}

    def sources(self, target, *name):
        return [self.objects[link[0]] for link in self.links if link[1:] == [target.props[0], *name]]

    def curves(self, clip, target, name):
        """The values of each component of a property."""
        (layer,) = self.sources(self.named(b"AnimationStack")[clip])
        (node,) = [each for each in self.sources(target, name) if each in self.sources(layer)]
        curves = (curve for axis in self.properties(node) for curve in self.sources(node, axis))
        return [self.array(curve, b"KeyValueFloat") for curve in curves]

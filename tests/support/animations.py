"""Animated armatures and VRMA files to bake from."""

import base64
import json
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from second_skin.body.bones import DETAIL_NAMES, HUMANOID
from second_skin.body.detail import Detail, DetailSkeleton, link_name, merged
from second_skin.body.rotations import from_rotvec
from support import rigs

FINGERS = [name for name in DETAIL_NAMES if "Hand" in name]


def whole_performance(seconds=0.5, fps=30.0):
    """The dance, with every finger curling and each of four links of the spine bending by itself."""
    clip = rigs.dance(seconds, fps)
    times = np.arange(len(clip))[:, None] / fps
    curls = 0.5 + 0.4 * np.sin(5 * times + np.arange(len(FINGERS)))
    axes = [(0, 1 if "Left" in name else -1, 0) for name in FINGERS]
    hands = Detail.of_bones(DetailSkeleton.standard(FINGERS), from_rotvec(curls[..., None] * axes))
    points = np.linspace(0, 1, 5)[:, None] * clip.skeleton.offsets[2]
    links = DetailSkeleton(tuple(link_name("Spine", number) for number in range(4)), points[:-1], points[1:])
    bends = np.cos(3 * times)[..., None] * np.outer([-0.3, 0.2, 0.2, 0.2], (1, 0.5, 0))
    return replace(clip, detail=merged([hands, Detail.of_bones(links, from_rotvec(bends))]))


def add_face(armature, weights):
    """Shape keys on the armature's mesh, each keyed from {frame: value}. Gives their datablock."""
    (skin,) = armature.children
    skin.shape_key_add(name="Basis")
    for name, values in weights.items():
        block = skin.shape_key_add(name=name, from_mix=False)
        block.data[0].co.z += 0.01
        for frame, block.value in values.items():
            block.keyframe_insert("value", frame=frame)
    return skin.data.shape_keys


def write_vrma(path, moves, without=()):
    """One second, on nodes whose names and axes mean nothing. `moves` has each end's value in glTF's axes:

    for a VRM bone's name, "gaze" or "hips.translation" a rotation vector or a shift; else a weight.
    """
    bones = [bone for bone in HUMANOID.values() if "Eye" not in bone.name and bone.vrm not in without]
    index = {bone.name: number for number, bone in enumerate(bones)}
    heads = np.array([bone.head for bone in bones])[:, [0, 2, 1]] * (1, 1, -1)
    axes = Rotation.random(len(bones), random_state=3)
    nodes, tracks = [], []
    for number, bone in enumerate(bones):
        parent = index.get(bone.parent)
        to_parent = Rotation.identity() if parent is None else axes[parent].inv()
        offset = to_parent.apply(heads[number] - (0 if parent is None else heads[parent]))
        rotation = (to_parent * axes[number]).as_quat().tolist()
        nodes.append({"name": "joint", "translation": offset.tolist(), "rotation": rotation})
        if parent is not None:
            nodes[parent].setdefault("children", []).append(number)
        if bone.vrm in moves:
            turned = to_parent * Rotation.from_rotvec(moves[bone.vrm]) * axes[number]
            tracks.append((number, "rotation", turned.as_quat()))
    extension = {
        "specVersion": "1.0",
        "humanoid": {"humanBones": {bone.vrm: {"node": index[bone.name]} for bone in bones}},
    }
    for name, values in moves.items():
        if name == "hips.translation":
            tracks.append((0, "translation", heads[0] + values))
        elif name not in extension["humanoid"]["humanBones"]:
            nodes[index["Head"]].setdefault("children", []).append(len(nodes))
            if name == "gaze":
                extension["lookAt"] = {"node": len(nodes)}
                tracks.append((len(nodes), "rotation", Rotation.from_rotvec(values).as_quat()))
            else:
                extension.setdefault("expressions", {"preset": {}})["preset"][name] = {"node": len(nodes)}
                tracks.append((len(nodes), "translation", np.outer(values, (1, 0, 0))))
            nodes.append({})

    arrays = [np.array(each, "<f4") for each in ([[0], [1]], *(values for *_, values in tracks))]
    data = b"".join(each.tobytes() for each in arrays)
    starts = np.cumsum([0, *(each.nbytes for each in arrays)]).tolist()
    kinds = {1: "SCALAR", 3: "VEC3", 4: "VEC4"}
    animation = {
        "samplers": [{"input": 0, "output": number + 1} for number in range(len(tracks))],
        "channels": [
            {"sampler": number, "target": {"node": node, "path": kind}}
            for number, (node, kind, _) in enumerate(tracks)
        ],
    }
    uri = "data:application/octet-stream;base64," + base64.b64encode(data).decode()
    document = {
        "asset": {"version": "2.0"},
        "extensionsUsed": ["VRMC_vrm_animation"],
        "extensions": {"VRMC_vrm_animation": extension},
        "nodes": nodes,
        "animations": [animation],
        "buffers": [{"byteLength": len(data), "uri": uri}],
        "bufferViews": [{"buffer": 0, "byteLength": len(data)}],
        "accessors": [
            {
                "bufferView": 0,
                "byteOffset": start,
                "componentType": 5126,
                "count": 2,
                "type": kinds[each.shape[1]],
            }
            for start, each in zip(starts, arrays, strict=False)
        ],
    }
    path.write_text(json.dumps(document))
    return path


def blender_state():
    """All that reading a source must leave as it was."""
    import bpy

    scene, layer = bpy.context.scene, bpy.context.view_layer
    kinds = (each.identifier for each in bpy.data.bl_rna.properties if each.type == "COLLECTION")
    owners = [each for each in (*bpy.data.objects, *bpy.data.shape_keys) if each.animation_data]
    return {
        "data": {kind: sorted(each.name for each in getattr(bpy.data, kind)) for kind in kinds},
        "time": (scene.render.fps, scene.render.fps_base, scene.frame_current, scene.frame_start),
        "selection": (layer.objects.active, set(layer.objects.selected), bpy.context.mode),
        "playing": [
            (playing.action, getattr(playing, "action_slot", None), playing.use_nla, len(playing.nla_tracks))
            for playing in (each.animation_data for each in owners)
        ],
        "objects": [(each.hide_viewport, np.array(each.matrix_basis).tolist()) for each in scene.objects],
        "poses": [
            np.array(bone.matrix_basis).tolist()
            for each in scene.objects
            if each.pose
            for bone in each.pose.bones
        ],
    }

"""Takes whose pose says which take it is and what time, so that an exported file tells what it holds.

The left arm hangs by an angle for each take, and the right arm sinks steadily. A hand edit turns the head.
"""

from dataclasses import dataclass, replace

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from second_skin.body.bones import BONE_NAMES
from second_skin.body.bvh_writer import write_bvh
from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.simulate.motion import t_pose
from second_skin.simulate.optics import suit_codes
from second_skin_addon import preferences
from second_skin_addon.live import take_list
from second_skin_addon.rig.versions import curves_of
from support.exports import gltf
from support.suit import STAGE, SUIT, WEARER, bursty, record, tag_frames

ops = bpy.ops.second_skin
_EACH_TAKE, _EACH_SECOND, _EDIT = 6, 70, 30  # degrees


def marked(number, seconds, skeleton=STANDARD_SKELETON):
    clip = t_pose(skeleton, seconds + 0.1).resampled(1 / 60, 0, seconds)
    rotations, times = clip.rotations.copy(), np.arange(len(clip)) / 60
    for side, degrees in (("Left", _EACH_TAKE * number + 0 * times), ("Right", -_EACH_SECOND * times)):
        turn = Rotation.from_euler("y", degrees[:, None], degrees=True).as_matrix()
        rotations[:, [BONE_NAMES.index(side + bone) for bone in ("Arm", "ForeArm", "Hand")]] = turn[:, None]
    return replace(clip, rotations=rotations)


def import_take(folder, name, number, seconds=2):
    write_bvh(folder / f"{name}.bvh", marked(number, seconds))
    ops.import_take(filepath=str(folder / f"{name}.bvh"))
    return take_list.highlighted(bpy.context)


def record_take(number, seconds=0.8, name="Take 001"):
    """Through the capture loop, from a simulated suit, to where Record would put it."""
    codes = suit_codes(marked(number, seconds, WEARER.skeleton), STAGE, SUIT, WEARER)
    path = record(preferences.take_libraries()[0].unused_path(name), bursty(tag_frames(codes), 0))
    take_list.refresh(bpy.context, path)
    return take_list.highlighted(bpy.context)


def listed():
    return {take.name: take for take in take_list.of(bpy.context).takes}


def highlight(name):
    take_list.of(bpy.context).index = list(listed()).index(name)


def tick(*names):
    for name, take in listed().items():
        take.ticked = name in names


def polish(action):
    half = np.radians(_EDIT / 2)
    for curve in curves_of(action):
        if curve.data_path == 'pose.bones["Head"].rotation_quaternion':
            for key in curve.keyframe_points:
                key.co.y = (np.cos(half), np.sin(half), 0, 0)[curve.array_index]


@dataclass(frozen=True)
class Held:
    number: int
    start: float  # s into the whole take
    end: float
    polished: bool = False
    mirrored: bool = False


def holds(number, start, end, **more):
    return Held(number, pytest.approx(start, abs=0.07), pytest.approx(end, abs=0.07), **more)


def read_back(path):
    """What each clip of a .glb of the mannequin holds, by its name."""
    document, floats = gltf(path)
    clips = {}
    for animation in document["animations"]:
        degrees, seconds = {}, 0
        for channel in animation["channels"]:
            node, sampler = (
                document["nodes"][channel["target"]["node"]],
                animation["samplers"][channel["sampler"]],
            )
            seconds = max(seconds, np.ptp(floats(sampler["input"])))
            if channel["target"]["path"] == "rotation":
                keys = Rotation.from_quat(floats(sampler["output"]).reshape(-1, 4)[[0, -1]])
                rest = Rotation.from_quat(node.get("rotation", (0, 0, 0, 1)))
                degrees[node["name"]] = np.degrees((rest.inv() * keys).magnitude())
        mirrored = bool(np.ptp(degrees["LeftArm"]) > np.ptp(degrees["RightArm"]))
        still, sinking = (degrees[side + "Arm"] for side in ("Left", "Right")[:: -1 if mirrored else 1])
        start, end = sinking / _EACH_SECOND
        assert seconds == pytest.approx(end - start, abs=0.07)
        polished = bool(degrees["Head"][0] > _EDIT / 2)
        clips[animation["name"]] = Held(round(still.mean() / _EACH_TAKE), start, end, polished, mirrored)
    return clips

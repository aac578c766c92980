"""Rigs with hands of many builds, and forward kinematics of their own, apart from the product's."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from second_skin.body.motion import Clip
from second_skin.retarget.matching import match_bones
from second_skin.retarget.source_detail import DetailReader
from second_skin.retarget.t_pose import find_t_pose
from support import rigs

FINGERS = ("Thumb", "Index", "Middle", "Ring", "Pinky")


def about(axis, degrees):
    return Rotation.from_rotvec(np.radians(degrees) * np.array(axis, float)).as_matrix()


def with_hands(
    convention="unity", fingers=FINGERS, joints=3, spread=0, curl=0, metacarpals=False, tips=True, drop=0
):
    """A rig whose fingers are named as LIndex1, and the match of its body. Angles are in degrees."""
    rig, truth = rigs.humanoid(convention, arm_drop=drop, fingers=False)
    bones = rigs.bones_of(rig)
    for side, x in (("Left", 1), ("Right", -1)):
        hand = truth[side + "Hand"]
        place = about((0, x, 0), drop) * (x, 1, 1)
        for finger in fingers:
            number, parent = FINGERS.index(finger), hand
            point = np.array((0.09, 0.02 * number - 0.05, 0) if number else (0.025, -0.025, -0.01))
            turn = about((0, 0, 1), spread * (number - 2) if number else -40)
            if metacarpals and number:
                bones[parent := f"{side[0]}Palm{finger}"] = hand, bones[hand][1] + place @ (0.3 * point)
            for joint in range(1, joints + 1 + tips):
                name = f"{side[0]}{finger}{joint if joint <= joints else 'End'}"
                bones[name], parent = (parent, bones[hand][1] + place @ point), name
                turn = turn @ about((0, 1, 0), curl)
                point = point + turn @ (0.084 / joints, 0, 0)
    return rigs.rig_of(bones), truth


def posed(rig, turns):
    """Heads and rotations of all bones, with those of `turns` turned about the axes of the rest pose."""
    heads, moves = rig.heads.copy(), np.tile(np.eye(3), (len(rig.names), 1, 1))
    for bone in sorted(range(len(rig.names)), key=lambda bone: len(rig.lineage(bone))):
        parent = rig.parents[bone]
        if parent >= 0:
            heads[bone] = heads[parent] + moves[parent] @ (rig.heads[bone] - rig.heads[parent])
            moves[bone] = moves[parent]
        moves[bone] = moves[bone] @ turns.get(rig.names[bone], np.eye(3))
    return heads, moves @ rig.axes


def driven(rig, channels):
    """The heads of a rig, by name, in the first frame of a retargeter's channels. Locations are left out."""
    axes = [rig.axes[rig.index[name]] for name in channels.names]
    turns = (each @ own @ each.T for each, own in zip(axes, channels.rotations[0], strict=True))
    return dict(zip(rig.names, posed(rig, dict(zip(channels.names, turns, strict=True)))[0], strict=True))


def clip_of(rig, turns):
    """Two frames of a rig in one pose."""
    match = match_bones(rig)
    t_pose, joints = find_t_pose(rig, match), list(match.values())
    orientations = np.tile(posed(rig, turns)[1], (2, 1, 1, 1))
    body = orientations[:, joints] @ (t_pose.from_rest @ rig.axes[joints]).swapaxes(1, 2)
    reader = DetailReader(rig, match, t_pose, 1.0)
    reader.add(orientations, body)
    clip = Clip(t_pose.skeleton, np.tile(t_pose.skeleton.heads[0], (2, 1)), body, np.ones((2, 19)), 1 / 60)
    return replace(clip, detail=reader.detail())


def fist(degrees=80, fingers=FINGERS[1:]):
    sides = (("L", 1), ("R", -1))
    return {f"{s}{f}{n}": about((0, x, 0), degrees) for s, x in sides for f in fingers for n in (1, 2, 3)}


def degrees_between(first, second):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(first, second)), first @ second))

"""A character's skin as its bones carry it, worked out apart from the product's own measure."""

from dataclasses import replace

import numpy as np

from second_skin.body.rotations import inverse, to_rotvec
from second_skin.retarget.skin import Skin


def deforms(rig, channels):
    """(frames, bones, 4, 4) from rest to each pose, as Blender plays these channels."""
    rest = np.tile(np.eye(4), (len(rig.names), 1, 1))
    rest[:, :3, :3], rest[:, :3, 3] = rig.axes, rig.heads
    basis = np.tile(np.eye(4), (len(channels.rotations), len(rig.names), 1, 1))
    basis[:, [rig.index[name] for name in channels.names], :3, :3] = channels.rotations
    for number, name in enumerate(channels.located):
        basis[:, rig.index[name], :3, 3] = channels.locations[:, number]
    moves = rest @ basis @ np.linalg.inv(rest)
    for bone in sorted(range(len(rig.names)), key=lambda bone: len(rig.lineage(bone))):
        if rig.parents[bone] >= 0:
            moves[:, bone] = moves[:, rig.parents[bone]] @ moves[:, bone]
    return moves


def joints(rig, channels):
    """(frames, bones, 3) in the world."""
    moves = rig.to_world @ deforms(rig, channels)
    return np.einsum("fbij,bj->fbi", moves[..., :3, :3], rig.heads) + moves[..., :3, 3]


def heights(rig, channels, axis=2):
    """(frames, vertices) in the world."""
    skin, rows = rig.skin, (rig.to_world @ deforms(rig, channels))[:, :, axis]
    terms, points = np.zeros((len(skin.vertices), len(rig.names), 4)), np.insert(skin.vertices, 3, 1, axis=1)
    for bones, weights in zip(skin.bones.T, skin.weights.T, strict=True):
        terms[np.arange(len(terms)), bones] += weights[:, None] * points
    return rows.reshape(len(rows), -1) @ terms.reshape(len(terms), -1).T


def boxed(rig, boxes):
    """With a skin of boxes: by a bone's name, its lowest and highest corner in the rig's space."""
    corners = [np.where(np.indices((2, 2, 2)).reshape(3, -1).T, high, low) for low, high in boxes.values()]
    bones = np.repeat([rig.index[name] for name in boxes], 8)[:, None]
    return replace(rig, skin=Skin(np.vstack(corners).astype(float), bones, np.ones(bones.shape)))


def jolts(channels):
    """(bones,) the greatest change of each one's angular velocity, in radians a frame."""
    speeds = to_rotvec(inverse(channels.rotations[:-1]) @ channels.rotations[1:])
    return np.linalg.norm(np.diff(speeds, axis=0), axis=-1).max(0)


def accelerations(rig, channels):
    """(bones,) the greatest change of each head's velocity, in the world's units a frame."""
    return np.linalg.norm(np.diff(joints(rig, channels), 2, axis=0), axis=-1).max(0)

"""Made-up keypoints of hands and a face."""

import numpy as np

from second_skin.body.bones import BONE_INDEX, SIDES
from second_skin.body.detail import Detail, DetailSkeleton
from second_skin.body.rotations import from_rotvec, identity, rotate, unit
from second_skin.sensors.video.close_ups import FACE_POINTS, CloseUps
from second_skin.sensors.video.fingers import FINGER_BONES

TURN = from_rotvec(np.array([0.3, -0.5, 0.8]))


def curled(degrees, side=0):
    """Rotations (15, 3, 3) that bend every joint of the four fingers toward the palm."""
    rotations = identity(15)
    rotations[3:] = from_rotvec(np.radians([0, -degrees if side else degrees, 0]))
    return rotations


def hand_points(rotations, side=0):
    """The standard hand, posed by Detail itself, then turned and scaled as a camera might see it."""
    detail = Detail.of_bones(DetailSkeleton.standard(FINGER_BONES[side]), rotations)
    heads, tails = detail.posed(np.zeros((len(BONE_INDEX), 3)), identity(len(BONE_INDEX)))
    fingers = np.concatenate([heads.reshape(5, 3, 3), tails[2::3, None]], 1)
    return 600 * np.vstack([np.zeros(3), *fingers]) @ TURN.T


def phalanx_errors(rotations, directions):
    """(..., 15) degrees between a left hand's phalanges and their true directions in the palm's axes."""
    return np.degrees(np.arccos((phalanx_directions(rotations) * directions).sum(-1).clip(-1, 1)))


def phalanx_directions(rotations, side=0):
    rest = DetailSkeleton.standard(FINGER_BONES[side])
    world = Detail.of_bones(rest, rotations).world(identity(*rotations.shape[:-3], len(BONE_INDEX)))
    return rotate(world, unit(rest.tails - rest.heads))


def face_points(lips=0, lids=(9, 9), width=52, corners=0, brows=0, yaw=10):
    """From millimetres; x is to the face's left, y down and z into it."""
    places = {10: (0, -60, -10), 168: (0, -5, -12), 6: (0, 3, -15), 4: (0, 30, -32), 2: (0, 45, -18)}
    places |= {13: (0, 64, -15), 14: (0, 64 + lips, -15)}
    sides = (454, 263, 291, (385, 386, 387), (380, 374, 373), (336, 285))
    sides = sides, (234, 33, 61, (158, 159, 160), (153, 145, 144), (107, 55))
    for x, gap, (temple, eye, corner, upper, lower, brow) in zip((1, -1), lids, sides, strict=True):
        places |= {temple: (70 * x, 15, 60), eye: (45 * x, 0, 5), corner: (width / 2 * x, 64 - corners, 0)}
        places |= dict.fromkeys(upper, (32 * x, 4 - gap, 0)) | dict.fromkeys(lower, (32 * x, 4, 0))
        places |= dict.fromkeys(brow, (12 * x, -16 - brows, -12))
    turn = from_rotvec(np.array([0, 0, 0.6])) @ from_rotvec(np.radians([15, yaw, 0]))
    return 0.7 * np.array([places.get(each, (0, 0, 0)) for each in FACE_POINTS]) @ turn.T


def close_ups(left=None, right=None, face=None, clarity=100):
    """One frame, from each hand's curl in degrees and the arguments of `face_points`."""
    frame = CloseUps.unknown()
    for side, degrees in zip(range(len(SIDES)), (left, right), strict=True):
        if degrees is not None:
            frame.hands[side], frame.clarity[side] = hand_points(curled(degrees, side), side), clarity
    if face is not None:
        frame.face[:], frame.clarity[2] = face_points(**face), clarity
    return frame

"""A walk whose stride, speed and turn are known, with feet that are planted."""

import numpy as np

from second_skin.body.bones import BONE_INDEX
from second_skin.body.detail import Detail, DetailSkeleton
from second_skin.body.motion import Clip
from second_skin.body.rotations import about_vertical, from_rotvec
from second_skin.body.skeleton import STANDARD_SKELETON

PERIOD, STRIDE = 1.07, 1.0  # s and m
_STANCE = 0.6  # of a stride
_DETAIL = DetailSkeleton.standard(["LeftHandIndex1", "RightToeBase"])


def walk(seconds=4.0, rate=60, turn=0.0, drift=0.0, stands=0.0):
    """It turns by `turn` degrees a stride, and stands still for `stands` seconds at each end.

    With `drift` no stride is like another: a thigh, an arm, a finger and a smile creep by that much a second.
    """
    times = np.arange(round(seconds * rate) + 1) / rate
    effort = np.clip((np.minimum(times, times[::-1]) - stands) / 0.4, 0, 1) if stands else np.ones(len(times))
    strides, creep = times / PERIOD, drift * times
    swing = effort * np.sin(2 * np.pi * strides)
    pitches = np.zeros((len(times), 19))
    for side, sign in (("Left", 1), ("Right", -1)):
        phase = (strides + sign / 4) % 1
        lifted = np.clip((phase - _STANCE) / (1 - _STANCE), 0, 1)
        ahead = effort * STRIDE * (_STANCE / 2 - phase + lifted - np.sin(2 * np.pi * lifted) / (2 * np.pi))
        below = 0.75 - 0.1 * effort * np.sin(np.pi * lifted) ** 2
        aim, bend = -np.arctan2(ahead, below), np.arccos(np.hypot(ahead, below) / 0.84)
        pitches[:, BONE_INDEX[side + "UpLeg"]] = aim - bend + 0.3 * creep
        pitches[:, BONE_INDEX[side + "Leg"]] = aim + bend
    rotvecs = pitches[..., None] * (1, 0, 0)
    for part in ("Arm", "ForeArm", "Hand"):
        rotvecs[:, BONE_INDEX["Left" + part], 2] = 0.3 * swing * (1 + 3 * creep) + creep
        rotvecs[:, BONE_INDEX["Right" + part], 2] = 0.3 * swing
    headings = about_vertical(np.radians(turn) * strides)
    steps = headings @ (0, -1, 0) * (effort * STRIDE / PERIOD / rate)[:, None]
    roots = np.cumsum(steps, 0) - steps / 2 + (0.4, 0.2, 0.89)
    bends = np.multiply.outer(0.5 * swing + creep, [(0, 1, 0), (1, 0, 0)])
    detail = Detail(_DETAIL, from_rotvec(bends), ("mouthSmileLeft",), (0.3 + 0.2 * swing + creep)[:, None])
    rotations = headings[:, None] @ from_rotvec(rotvecs)
    return Clip(STANDARD_SKELETON, roots, rotations, np.ones((len(times), 19)), 1 / rate, detail)

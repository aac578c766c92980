"""A joint's jolt is its greatest change of velocity between frames. Corrections must add little to it."""

from dataclasses import replace

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import BONE_NAMES
from second_skin.body.motion import Clip
from second_skin.body.rotations import nearest_rotation
from second_skin.body.skeleton import ANCESTOR_MASK
from second_skin.retarget.easing import peaks, smoothed

_MOST = 1.4  # times a joint's jolt with no correction
_UNSEEN = 1.0  # m/s^2, for a person of 1.75 m
_BLUR = 0.015  # s, in each round
_ROUNDS = 6
_STALLED = 0.97  # a jolt that a round leaves this much of is no tremor
_IN_LIMB = np.array([name.endswith(("Arm", "Leg")) for name in BONE_NAMES])
# For each joint, the bones that are calmed for it: those above it in its limb, or else in the trunk.
_ABOVE = ANCESTOR_MASK.T - np.eye(len(BONE_NAMES))
_OF_LIMB = _ABOVE @ _IN_LIMB > 0
_MOVERS = _ABOVE * (_IN_LIMB | ~_OF_LIMB[:, None])


def jolts(joints: Floats) -> Floats:
    """(joints,) from positions (frames, joints, 3)."""
    greatest: Floats = _changes(joints).max(0, initial=0)
    return greatest


def jolt_limits(uncorrected: Clip, size: float) -> Floats:
    """(19,). `size` is as `Measure` has it."""
    unseen = _UNSEEN * size * uncorrected.frame_time**2
    limits: Floats = np.maximum(_MOST * jolts(uncorrected.joints()), unseen)
    return limits


def unjolted(clip: Clip, limits: Floats) -> Clip:
    """Blurred, in only those bones and frames that take a joint past its limit.

    A limb that has been turned can carry the source's own tremor further, however smooth the turn is.
    """
    blur, worst = _BLUR / clip.frame_time, np.inf
    for _ in range(_ROUNDS):
        ratios = _changes(clip.joints()) / limits
        over, before, worst = ratios > 1, worst, ratios.max(initial=0)
        if worst <= 1 or worst > _STALLED * before:
            break
        flagged = np.pad(np.column_stack([over @ _MOVERS, over @ ~_OF_LIMB]) > 0, ((1, 1), (0, 0)))
        weights = smoothed(peaks(flagged.astype(float), 3 * blur), 2 * blur)
        rotations, bones = clip.rotations.copy(), np.flatnonzero(weights[:, :-1].any(0))
        own, near = rotations[:, bones], weights[:, bones] > 0
        blended = own + weights[:, bones, None, None] * _to_blurred(own, blur)
        own[near] = nearest_rotation(blended[near])
        rotations[:, bones] = own
        roots = clip.roots + weights[:, -1:] * _to_blurred(clip.roots, blur)
        clip = replace(clip, roots=roots, rotations=rotations)
    return clip


def _to_blurred(values: Floats, frames: float) -> Floats:
    """What a blur adds. A motion goes on past the clip's ends, or the blur would brake it there."""
    margin = 1 + round(4 * frames)
    widths = [(margin, margin), *[(0, 0)] * (values.ndim - 1)]
    padded = np.pad(values, widths, "reflect", reflect_type="odd")
    added: Floats = smoothed(padded, frames)[margin:-margin] - values
    return added


def _changes(joints: Floats) -> Floats:
    changes = np.diff(joints, 2, axis=0)
    lengths: Floats = np.sqrt((changes * changes).sum(-1))
    return lengths

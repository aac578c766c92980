"""The limbs' rotations, filtered over time, since a real Kinect's joints jump from frame to frame.

Its thumb changes sides, a straight elbow bends any way, and a foot points backwards or through the floor.
Taken frame by frame, each of those spins a bone. Arrays of four are the left and right arm, then the legs.
"""

from dataclasses import dataclass, field

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import UP, cross, from_rotvec, inverse, rotate, to_rotvec, unit
from second_skin.body.skeleton import BONE_INDEX
from second_skin.sensors.kinect.joints import (
    ANKLES,
    ELBOWS,
    FEET,
    HIPS,
    KNEES,
    LIMBS,
    PERIOD,
    SHOULDERS,
    THUMBS,
    TRACKED,
    WRISTS,
    known,
    pair,
)
from second_skin.solve.limb_rolls import FRONT, RESTS, aimed, limb_rolls

BONES = np.array(
    [
        [BONE_INDEX[side + name] for name in names for side in ("Left", "Right")]
        for names in (("Arm", "UpLeg"), ("ForeArm", "Leg"), ("Hand", "Foot"))
    ]
)  # (3, 4) the upper, lower and end bones
JOINTS = np.array([SHOULDERS + HIPS, ELBOWS + KNEES, WRISTS + ANKLES])  # (3, 4) at their heads
_HANDS, _TIPS = pair("Hand"), pair("HandTip")
_ARMS = slice(2)
# Rates and gains are for one frame at 30 Hz.
_FASTEST_SWING, _FASTEST_ROLL = np.radians(28), np.radians(10)
_GUESS_GAIN, _ROLL_GAIN, _THUMB_GAIN, _END_GAIN = 0.3, 0.2, 0.15, 0.3
_STRAIGHT, _BENT = 0.3, 0.7  # sines of a bend that a Kinect gives a straight limb, and of one that is certain
_NEUTRAL = 0.015  # m of thumb that the prior of no pronation is worth
_WIDEST = np.radians([60, 60, 50, 50])  # from rest, beyond which a hand or a foot is not believed


@dataclass(eq=False)
class LimbFilter:
    rotations: Floats = field(default_factory=lambda: np.full((3, 4, 3, 3), np.nan))  # of BONES
    _reaches: Floats = field(default_factory=lambda: np.full((2, 4, 3), np.nan))  # from shoulder or hip
    _thumbs: Floats = field(default_factory=lambda: np.zeros((2, 3)))  # m, in a forearm with no roll
    _ends: Floats = field(default_factory=lambda: np.zeros((4, 3)))  # rotation vectors at wrists and ankles

    def update(self, frame: Floats, toes: Floats, held: Floats | None, period: float) -> tuple[Floats, Bools]:
        """The positions (3, 4, 3) of JOINTS, and which limbs are whole. The others' positions are NaN.

        `toes` (2, 3) are the Kinect's feet at rest. A limb that is not seen is taken to be as `held` by
        the solver, in rotations (bones, 3, 3), so that it comes back from there.
        """
        frames, positions, tracked = period / PERIOD, known(frame), known(frame, TRACKED)
        joints = self._joints(positions[JOINTS], frame[JOINTS[1:], 3] == TRACKED, frames)
        upper, lower = unit(np.diff(joints, axis=0))
        positions[JOINTS] = joints
        targets = limb_rolls(positions[LIMBS], positions[LIMBS], toes, (_STRAIGHT, _BENT))
        uppers = np.full((len(BONE_INDEX), 3, 3), np.nan)
        uppers[targets.bones] = targets.rotations
        whole: Bools = np.isfinite(uppers[BONES[0]]).all((1, 2)) & lower.any(1)
        # A bent limb's roll is where its lower bone points, which must not lag.
        certainty = np.interp(np.linalg.norm(cross(upper, lower), axis=1), (_STRAIGHT, _BENT), (0, 1))
        gains = _gain(_ROLL_GAIN, frames) + certainty * (1 - _gain(_ROLL_GAIN, frames))
        fastest = frames * (_FASTEST_ROLL + certainty * (_FASTEST_SWING - _FASTEST_ROLL))
        uppers = _rolled_toward(self.rotations[0], uppers[BONES[0]], upper, gains, fastest)
        lowers = aimed(uppers, RESTS, lower)
        lowers[_ARMS] = lowers[_ARMS] @ self._pronations(lowers[_ARMS], tracked, frames)
        lowers = _rolled_toward(self.rotations[1], lowers, lower, 1.0, frames * _FASTEST_ROLL)
        ends = lowers @ self._end_rotations(lowers, tracked, toes, frames)
        unseen = np.nan if held is None else held[BONES]
        self.rotations = np.where(whole[:, None, None], np.array([uppers, lowers, ends]), unseen)
        return np.where(whole[:, None], joints, np.nan), whole

    def _joints(self, joints: Floats, is_tracked: Bools, frames: float) -> Floats:
        """Guesses are smoothed, and no bone swings faster than a body can."""
        reaches = joints[1:] - joints[0]
        gains = np.where(is_tracked, 1, _gain(_GUESS_GAIN, frames))[..., None]
        self._reaches = reaches - (1 - gains) * np.nan_to_num(reaches - self._reaches)
        joints = np.concatenate([joints[:1], joints[0] + self._reaches])
        for link in range(2):
            bones, before = joints[link + 1] - joints[link], rotate(self.rotations[link], RESTS)
            axes = unit(cross(before, bones))
            angles = np.arccos(np.clip((before * unit(bones)).sum(1, keepdims=True), -1, 1))
            excess = np.nan_to_num(axes * np.maximum(angles - frames * _FASTEST_SWING, 0))
            joints[link + 1] = joints[link] + rotate(from_rotvec(-excess), bones)
        return joints

    def _pronations(self, forearms: Floats, tracked: Floats, frames: float) -> Floats:
        """(2, 3, 3) toward the side of the hand on which the thumb has lately been."""
        along, thumbs = unit(tracked[_TIPS] - tracked[WRISTS]), tracked[THUMBS] - tracked[WRISTS]
        thumbs = rotate(inverse(forearms), thumbs - along * (thumbs * along).sum(1, keepdims=True))
        self._thumbs = self._thumbs + _gain(_THUMB_GAIN, frames) * np.nan_to_num(thumbs - self._thumbs)
        # No forearm turns its thumb backwards, so that is folded to the front.
        angles = np.arctan2(-self._thumbs @ UP, np.abs(self._thumbs @ FRONT) + _NEUTRAL)
        return from_rotvec(np.outer(angles, (1, 0, 0)))

    def _end_rotations(self, lowers: Floats, tracked: Floats, toes: Floats, frames: float) -> Floats:
        """(4, 3, 3) of the hands and the feet, in their parents. One that is not believed relaxes."""
        hands = np.where(np.isfinite(tracked[_TIPS]), tracked[_TIPS], tracked[_HANDS])
        directions = rotate(inverse(lowers), np.concatenate([hands, tracked[FEET]]) - tracked[JOINTS[2]])
        bends = to_rotvec(aimed(np.eye(3), np.concatenate([RESTS[_ARMS], toes]), np.nan_to_num(directions)))
        believed = np.isfinite(directions).all(1) & (np.linalg.norm(bends, axis=1) < _WIDEST)
        gains = _gain(np.where(believed, _END_GAIN, _END_GAIN / 4), frames)[:, None]
        self._ends = self._ends + gains * (np.where(believed[:, None], bends, 0) - self._ends)
        return from_rotvec(self._ends)


def _gain(gain: Floats | float, frames: float) -> Floats:
    """The same low-pass filter, over that many frames at once."""
    combined: Floats = 1 - np.power(1 - gain, frames)
    return combined


def _rolled_toward(
    previous: Floats, targets: Floats, axes: Floats, gains: Floats | float, fastest: Floats | float
) -> Floats:
    """`targets`, which point along `axes`, less the part of the roll from `previous` that is held back."""
    fronts, wanted = rotate(aimed(previous, RESTS, axes), FRONT), rotate(targets, FRONT)
    rolls = np.arctan2((cross(fronts, wanted) * axes).sum(1), (fronts * wanted).sum(1))
    held_back = np.nan_to_num(rolls - np.clip(gains * rolls, -fastest, fastest))
    rolled: Floats = from_rotvec(-axes * held_back[:, None]) @ targets
    return rolled

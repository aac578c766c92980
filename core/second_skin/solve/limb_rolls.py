"""Each limb's roll, which only its bend shows, for sensors that see joints and nothing between them."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import cross, from_rotvec, rotate, shortest_arc, unit
from second_skin.body.skeleton import BONE_INDEX
from second_skin.solve.observations import Orientations

_SHOULDERS, _ELBOWS, _WRISTS, _THUMBS, _HIPS, _KNEES, _ANKLES, _FEET = range(8)
_ROLL_SIGMA = 0.35  # rad; so loose that the joints' own positions still decide where a bone points
_JOINTS = np.array([[_SHOULDERS, _HIPS], [_ELBOWS, _KNEES], [_WRISTS, _ANKLES]])
FRONT = np.array([0.0, -1, 0])
RESTS = np.array([[1.0, 0, 0], [-1, 0, 0], [0, 0, -1], [0, 0, -1]])
_BENDS = np.array([[1], [1], [-1], [-1]])  # elbows forward, knees back
# Rolls are counted from arms held half down and forward, since they never point the opposite way.
_LOWERED = from_rotvec(np.radians([[0, 45, 0], [0, -45, 0]]))
_SINES = 0.15, 0.45  # of a bend that is only noise, and of one that is certain
_PRIOR_WEIGHT = 0.25  # the weight of the prior of no roll, against a bend's sine
_THUMB = 0.1  # m from the forearm's line that count as a sine of one
_BONES = np.array(
    [BONE_INDEX[side + name] for name in ("Arm", "ForeArm", "UpLeg", "Foot") for side in ("Left", "Right")]
)


def limb_rolls(
    tracked: Floats, positions: Floats, toes: Floats, sines: tuple[float, float] = _SINES
) -> Orientations:
    """Loose orientations of the upper arms, forearms, thighs and feet.

    `tracked` (8, 2, 3) has the left and right shoulder, elbow, wrist, thumb, hip, knee, ankle and toe in the
    stage's axes, or NaN. `positions` is the same with guesses too. `toes` (2, 3) are the feet at rest.
    """
    up = positions[_SHOULDERS].mean(0) - positions[_HIPS].mean(0)
    chest, pelvis = _facing(positions[[_SHOULDERS, _HIPS], 0] - positions[[_SHOULDERS, _HIPS], 1], up)
    # Each has the left and right arm, then the legs: all four at once, as this runs in every live frame.
    upper, lower = unit(np.diff(tracked[_JOINTS].reshape(3, 4, 3), axis=0))
    bases = np.concatenate([chest @ _LOWERED, [pelvis, pelvis]])
    uppers = _rolled(aimed(bases, RESTS, upper), upper, lower * _BENDS, *sines)
    lowers = aimed(uppers, RESTS, lower)
    thumbs = np.nan_to_num(tracked[_THUMBS] - tracked[_WRISTS]) / _THUMB
    forearms = _rolled(lowers[:2], lower[:2], thumbs, *sines)
    feet = aimed(lowers[2:], toes, tracked[_FEET] - tracked[_ANKLES])
    rotations = np.concatenate([uppers[:2], forearms, uppers[2:], feet])
    # A joint that is lost, or a bone of no length, leaves a matrix that is no rotation.
    valid = np.abs((rotations**2).sum((1, 2)) - 3) < 1e-6
    sigmas = np.full(valid.sum(), _ROLL_SIGMA)
    return Orientations.undelayed(_BONES[valid], rotations[valid], sigmas)


def _facing(left: Floats, up: Floats) -> Floats:
    back = unit(cross(up, left))
    return np.stack([unit(left), back, cross(unit(left), back)], -1)


def aimed(rotations: Floats, rest: Floats, directions: Floats) -> Floats:
    swung: Floats = shortest_arc(rotate(rotations, rest), directions) @ rotations
    return swung


def _rolled(rotations: Floats, axes: Floats, hints: Floats, straight: float, bent: float) -> Floats:
    """Rotated about `axes`, so that their fronts look toward the `hints` as far as those are certain."""
    fronts, hints = rotate(rotations, FRONT), hints - axes * (hints * axes).sum(1, keepdims=True)
    sines = np.linalg.norm(hints, axis=1, keepdims=True)
    certainty = np.clip((sines - straight) / (bent - straight), 0, 1)
    wanted = certainty * hints + (1 - certainty) * _PRIOR_WEIGHT * fronts
    angles = np.arctan2((cross(fronts, wanted) * axes).sum(1), (fronts * wanted).sum(1))
    rolled: Floats = from_rotvec(axes * angles[:, None]) @ rotations
    return rolled

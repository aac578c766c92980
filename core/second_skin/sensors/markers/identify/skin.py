"""The standard body's skin, as an elliptical capsule round each bone, and how likely a marker is there."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.skeleton import BONE_KINDS, BONE_NAMES, STANDARD_SKELETON

# In mm on the T-pose's left side: the capsule's ends and its radii, and how far off it a marker may stand,
# as a leg's wand does. Last, how many markers it usually has at no landmark.
_CAPSULES = {
    "Hips": ((0, 30, 930), (0, 30, 1030), (170, 120, 60), 25, 1.0),
    "Spine": ((0, 15, 1100), (0, 10, 1220), (150, 120, 40), 25, 0.2),
    "Spine1": ((0, 10, 1260), (0, 15, 1400), (160, 125, 100), 25, 1.5),
    "Neck": ((0, 20, 1510), (0, 0, 1570), (60, 60, 20), 15, 0.01),
    "Head": ((0, 0, 1620), (0, 0, 1680), (85, 105, 85), 20, 0.7),
    "Shoulder": ((110, 20, 1430), (170, 20, 1430), (40, 70, 55), 20, 0.2),
    "Arm": ((210, 20, 1430), (460, 20, 1430), (30, 52, 52), 20, 1.0),
    "ForeArm": ((490, 20, 1430), (720, 20, 1430), (20, 42, 40), 20, 0.7),
    "Hand": ((770, 20, 1430), (850, 20, 1430), (40, 45, 25), 20, 0.4),
    "UpLeg": ((95, 0, 840), (90, 0, 530), (85, 90, 40), 35, 2.5),
    "Leg": ((90, 0, 460), (90, 0, 110), (62, 64, 30), 35, 2.0),
    "Foot": ((90, 20, 45), (90, -150, 30), (48, 50, 40), 18, 1.0),
}
_DEPTH = 0.03  # m, the sigma under the skin, where a pose network puts its points
_TAILS = 10  # degrees of freedom of Student's distribution


def _columns() -> list[Floats]:
    rows = [_CAPSULES[kind] for kind in BONE_KINDS]
    starts, ends, radii, sigmas, counts = (np.array(column, float) for column in zip(*rows, strict=True))
    sides = np.array([(-1 if name.startswith("Right") else 1, 1, 1) for name in BONE_NAMES])
    starts, ends = (sides * each / 1000 - STANDARD_SKELETON.heads for each in (starts, ends))
    radius = np.median(radii, axis=1) / 1000
    areas = 2 * np.pi * radius * (np.linalg.norm(ends - starts, axis=1) + radius)
    volumes = areas * np.sqrt(np.pi / 2) * (sigmas / 1000 + _DEPTH)
    return [each[:, None] for each in (starts, ends - starts, radii / 1000, sigmas / 1000, volumes / counts)]


_STARTS, _AXES, _RADII, _SIGMAS, _VOLUMES = _columns()


def on_skin(offsets: Floats, blur: float) -> tuple[Floats, Floats, Floats]:
    """For offsets (bones, points, 3) from each bone's head: the costs, the nearest skin, and its sigmas.

    A cost is the negative logarithm of the markers expected in a cubic metre. `blur` m widens the sigmas.
    """
    along = ((offsets - _STARTS) * _AXES).sum(-1) / (_AXES**2).sum(-1)
    centres = _STARTS + np.clip(along, 0, 1)[..., None] * _AXES
    radial = offsets - centres
    ratios = np.linalg.norm(radial / _RADII, axis=-1) + 1e-9
    nearest = centres + radial / ratios[..., None]
    sigmas = np.hypot(np.where(ratios > 1, _SIGMAS, _DEPTH), blur)
    squares = ((offsets - nearest) ** 2).sum(-1) / sigmas**2
    widening = np.hypot(_SIGMAS, blur) / _SIGMAS
    return np.log(_VOLUMES * widening) + (_TAILS + 1) / 2 * np.log1p(squares / _TAILS), nearest, sigmas

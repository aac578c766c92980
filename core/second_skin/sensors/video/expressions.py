"""The ARKit shapes that a face's keypoints show, against the same face when it is calm."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import unit
from second_skin.sensors.video.close_ups import FACE_POINTS

# Each of these weights drives all the shapes that it names: the mesh does not tell their sides apart.
_GROUPS = (
    "jawOpen",
    "eyeBlinkLeft",
    "eyeBlinkRight",
    "mouthSmileLeft mouthSmileRight",
    "mouthPucker",
    "browInnerUp browOuterUpLeft browOuterUpRight",
    "browDownLeft browDownRight",
)
FACE_SHAPES = tuple(" ".join(_GROUPS).split())
_GROUP_OF = [number for number, group in enumerate(_GROUPS) for _ in group.split()]
_EYE_SPAN = 90.0  # mm between an adult's outer eye corners, which sets the scale
# mm. Whatever a face mostly does, a calm one has its lips together and its eyes open.
_CALM_LEAST = np.array([-np.inf, 5, 5, -np.inf, -np.inf, -np.inf])
_CALM_MOST = np.array([4, *[np.inf] * 5])
MEASURES = len(_CALM_MOST)
_TURNED = np.sin(np.radians([20, 30]))
_DROOP = 2.0  # mm by which a mouth's corners seem to sink when only the head turns


def face_measures(points: Floats) -> Floats:
    """(..., MEASURES) mm: gaps of lips and lids, the mouth's width, heights of its corners and brows."""

    def at(*vertices: int) -> Floats:
        middle: Floats = points[..., [FACE_POINTS.index(each) for each in vertices], :].mean(-2)
        return middle

    left, up = unit(at(263, 454) - at(33, 234)), at(10, 168) - at(2, 4)
    up = unit(up - left * (up * left).sum(-1, keepdims=True))
    lids = at(385, 386, 387) - at(380, 374, 373), at(158, 159, 160) - at(153, 145, 144)
    # Behind the nose an eye seems to shut, so there it follows the nearer one.
    behind = [np.interp(side * left[..., 2:], _TURNED, (0, 1)) for side in (1, -1)]
    parts = (
        (at(13) - at(14)) * up,
        (lids[0] + behind[0] * (lids[1] - lids[0])) * up,
        (lids[1] + behind[1] * (lids[0] - lids[1])) * up,
        (at(291) - at(61)) * left,
        (at(291, 61) - at(13)) * up,
        # Over the nose's bridge, which is as far forward, so that a nod does not raise them.
        (at(336, 285, 107, 55) - at(168, 6)) * up,
    )
    span = np.linalg.norm(at(263) - at(33), axis=-1, keepdims=True)
    measures: Floats = np.stack(parts, -2).sum(-1) * _EYE_SPAN / np.maximum(span, 1e-6)
    return measures


def face_weights(measures: Floats, usual: Floats) -> Floats:
    """(..., FACE_SHAPES), given the measures' medians. Each starts beyond what noise reaches."""
    calm = usual.clip(_CALM_LEAST, _CALM_MOST)
    lips, left, right, width, corners, brows = np.moveaxis(measures - calm, -1, 0)
    groups = (
        np.interp(lips, (1.5, 35), (0, 1)),
        np.interp(-left / calm[1], (0.25, 0.75), (0, 1)),
        np.interp(-right / calm[2], (0.25, 0.75), (0, 1)),
        # An open jaw widens the mouth too, but pulls its corners down.
        np.interp(width + 2 * np.minimum(corners + _DROOP, 0), (1.5, 11), (0, 1)),
        np.interp(-width, (2, 10), (0, 1)),
        np.interp(brows, (1, 5.5), (0, 1)),
        np.interp(-brows, (0.8, 3), (0, 1)),
    )
    return np.stack(groups, -1)[..., _GROUP_OF]

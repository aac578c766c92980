"""How bodies are usually held, which decides the depths that a picture leaves open.

Every term is heavy-tailed, so that a pose which is plainly otherwise is let be.
"""

from collections.abc import Iterator

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.sensors.video.landmarks import T_POSE
from second_skin.sensors.video.monocular.figure import MASSES, POINTS, SOLVED
from second_skin.sensors.video.monocular.scene import PITCH, ROLL, UNKNOWNS, stage_axes, vertical
from second_skin.sensors.video.monocular.term import Term, cauchy, through

_shoulder, _elbow, _wrist, _hip, _knee, _ankle, _heel, _toe = np.eye(POINTS).reshape(-1, 2, POINTS)
_HELD = 0.5  # s for which a pose lasts
_TRUNK = (_shoulder - _hip).mean(0)
_GIRDLES = np.array([_shoulder[0] - _shoulder[1], _hip[0] - _hip[1]])
_ACROSS = _GIRDLES.sum(0, keepdims=True)
# Vectors that lie in the body's own plane of symmetry, each with its sigma in metres: the trunk; each knee
# from its leg's line, as it is a hinge; each forearm and leg, which mostly swing to and fro; and the sums of
# both upper arms, forearms and feet.
_IN_PLANE = (
    (_TRUNK, 0.04),
    *((bend, 0.03) for bend in _knee - (_hip + _ankle) / 2),
    *((limb, 0.1) for limb in (*(_wrist - _elbow), *(_ankle - _hip))),
    ((_elbow - _shoulder).sum(0), 0.08),
    ((_wrist - _elbow).sum(0), 0.12),
    ((_toe - _heel).sum(0), 0.08),
)
# Vectors that are vertical, likewise: from the feet to the centre of mass, the trunk, and each upper arm.
_PLUMB = (
    (MASSES - (_heel + _toe).mean(0) / 2, 0.05),
    (_TRUNK, 0.1),
    *((arm, 0.15) for arm in _elbow - _shoulder),
)
_PLANE_SUMS, _PLANE_SIGMAS = map(np.array, zip(*_IN_PLANE, strict=True))
_PLUMB_SUMS, _PLUMB_SIGMAS = map(np.array, zip(*_PLUMB, strict=True))
_TWIST = ((1, -1) / (_GIRDLES @ T_POSE[SOLVED, 0]) @ _GIRDLES)[None]  # of the shoulders over the hips
_TWIST_SIGMA = 0.2  # rad


def symmetry_terms(points: Floats) -> Iterator[Term]:
    vectors, across = _PLANE_SUMS @ points, _ACROSS @ points
    width = np.linalg.norm(across, axis=2, keepdims=True) + 1e-9
    left = across / width
    errors = (vectors * left).sum(2)
    by_points = through(_PLANE_SUMS, left) + through(_ACROSS, (vectors - errors[..., None] * left) / width)
    yield Term(errors, cauchy(errors, _PLANE_SIGMAS, _HELD), by_points)
    twist = (_TWIST @ points)[:, 0]
    yield Term(twist, cauchy(twist, _TWIST_SIGMA, _HELD), through(_TWIST, np.eye(3)))


def gravity_terms(points: Floats, scene: Floats, standing: Bools) -> Iterator[Term]:
    """Only in the frames in which it is `standing` must the body be over its feet."""
    (up, by_slopes), level = vertical(scene), stage_axes(scene)[:2]
    vectors = _PLUMB_SUMS @ points
    offsets = vectors @ level.T
    weights = cauchy(np.linalg.norm(offsets, axis=2), _PLUMB_SIGMAS, _HELD)
    weights[:, 0] *= standing
    for axis in range(2):
        by_scene = np.zeros((*weights.shape, UNKNOWNS))
        by_scene[..., [PITCH, ROLL]] = -(vectors @ up)[..., None] * (level[axis] @ by_slopes)
        yield Term(offsets[..., axis], weights, through(_PLUMB_SUMS, level[axis]), by_scene)

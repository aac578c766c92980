"""Turns a character's arms until its hands touch what the source's do, and its forearms clear its trunk.

Each arm has four unknowns x: a rotation vector at the shoulder, and a further bend of the elbow. The hand
keeps its orientation. With r the residuals of the palms' goals and the depths of the forearms in the trunk,

    x -= (J^T J + damping^2 I)^-1 J^T r

is repeated from x = 0. Such steps are the least that help, so out of reach an arm points at its goal.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.bones import BONE_INDEX, BONE_NAMES, SIDES
from second_skin.body.motion import Clip
from second_skin.body.rotations import from_rotvec, identity, inverse, rotate, skew, unit
from second_skin.retarget.easing import smoothed
from second_skin.retarget.hulls import Hulls, Posed, hulls_of
from second_skin.retarget.measure import HANDS, Measure, measure_bones
from second_skin.retarget.touch_goals import Goals, find_goals

_ARMS, _FOREARMS = ([BONE_INDEX[side + part] for side in SIDES] for part in ("Arm", "ForeArm"))
_TRUNK = tuple(BONE_INDEX[name] for name in ("Hips", "Spine", "Spine1"))
_HINGES = np.array([(0, 0, -1.0), (0, 0, 1.0)])  # of each elbow in the T-pose
_ALONG = np.array([0, 0.5, 1])  # the points of a forearm that are kept out of the trunk
_PICKS = np.kron([(1, -1), (1, 0), (0, 1)], np.eye(3))  # from both palms to what Goals has
_STRAIGHT = 0.05  # the sine of a bend too slight to show an elbow's hinge
_MOST_STRAIGHTENED, _MOST_BENT = 0.7, np.radians(155)  # a fraction of the elbow's own bend, and a bend
_DAMPING = 0.25  # of the arm's length
_STIFFNESS = np.tile((1, 1, 1, 2), 2)  # an elbow's bend shows more than a shoulder's swing
_YIELD = 0.85  # the fraction by which a lesser goal gives way to a touch
_WIDEST = np.radians(60)  # from hanging: no arm is raised further for the trunk's sake
_LONGEST_STEP = 0.3  # rad
_ITERATIONS = 10
_FIRM = 0.25  # the weight from which a goal is held fully against the others
_EASES = (0.06, 0.12, 0.25)  # s: the least is used that keeps to the next
_MOST_JOLT = 1.4  # a joint's greatest change of speed, over that with no correction
_BLOCK = 2048  # frames at once, which bounds the memory

_source_measure = lru_cache(maxsize=4)(measure_bones)


def with_touches(source: Clip, fitted: Clip, measure: Measure) -> Clip:
    """`fitted` is `source` on the character, with the same frames."""
    if not measure.real.issuperset(BONE_NAMES[bone] for bone in _ARMS):
        return fitted
    own = _source_measure(source.skeleton)
    performer, body = (Posed(clip.joints(), clip.rotations) for clip in (source, fitted))
    arms = _Arms(measure, body)
    # A performer's own arm presses into their side, and the character's may as far.
    allowed, inside = np.zeros((len(fitted), 2, len(_ALONG))), np.zeros(len(fitted), bool)
    for start in range(0, len(fitted), _BLOCK):
        frames = slice(start, start + _BLOCK)
        pressed = _of(performer, frames)
        pressing = _depths(own, pressed, _forearm_points(pressed))[0] * measure.size / own.size
        allowed[frames] = np.maximum(pressing, _unavoidable(measure))
        depths = _depths(measure, _of(body, frames), arms.points[frames])[0]
        inside[frames] = (depths > allowed[frames]).any((1, 2))
    for ease in _EASES:
        goals = find_goals(own, performer, measure, body, fitted.frame_time, ease)
        weights = goals.weights if goals else np.zeros((len(fitted), 3))
        if not len(active := np.flatnonzero(inside | weights.any(1))):
            return fitted
        unknowns = np.zeros((len(fitted), 2, 4))
        for block in np.array_split(active, 1 + len(active) // _BLOCK):
            unknowns[block] = arms.solve(block, goals, allowed[block])
        corrected = replace(fitted, rotations=arms.rotated(_smoothed(unknowns, fitted, weights[:, 0], ease)))
        if (_jolts(corrected) <= _MOST_JOLT * _jolts(fitted)).all():
            break
    return corrected


class _Arms:
    def __init__(self, measure: Measure, body: Posed) -> None:
        self._measure, self._body = measure, body
        self._shoulders, self._elbows = body.joints[:, _ARMS], body.joints[:, _FOREARMS]
        self.points = _forearm_points(body)

    def solve(self, frames: Ints, goals: Goals | None, allowed: Floats) -> Floats:
        """(frames, arms, 4)."""
        measure, body = self._measure, _of(self._body, frames)
        shoulders, elbows, points = self._shoulders[frames], self._elbows[frames], self.points[frames]
        hinges, bends = _hinges(body)
        has_elbow = [BONE_NAMES[bone] in measure.real for bone in _FOREARMS]
        hinges = hinges * np.array(has_elbow)[:, None]
        # Where a touch and the trunk cannot both be had, the touch counts for more.
        clearing = 1 - _YIELD * goals.weights[frames].max(1)[:, None, None] if goals else 1
        rows, targets = _palm_rows(goals, frames)
        damping = _DAMPING * np.linalg.norm(measure.skeleton.offsets[_FOREARMS + HANDS], axis=1).sum() / 2
        unknowns = np.zeros((len(frames), 2, 4))
        for _ in range(_ITERATIONS):
            swings = from_rotvec(unknowns[..., :3])
            folds = swings @ from_rotvec(hinges * unknowns[..., 3:])
            upper = rotate(swings, elbows - shoulders)[:, :, None]
            lower = (points - elbows[:, :, None]) @ inverse(folds)
            moved = shoulders[:, :, None] + upper + lower
            by_bend = skew(rotate(swings, hinges))[:, :, None] @ lower[..., None]
            own = np.concatenate([-skew(upper + lower), by_bend], -1)  # (frames, arms, points, 3, 4)
            jacobians = np.zeros((*own.shape[:-1], 8))
            jacobians[:, 0, ..., :4], jacobians[:, 1, ..., 4:] = own[:, 0], own[:, 1]

            depths, outward = _depths(measure, body, moved)
            depths = np.maximum(depths - allowed, 0) * clearing
            by_depth = -(outward * ((depths > 0) * clearing)[..., None])[..., None, :] @ jacobians
            palms = (moved - points)[:, :, -1].reshape(-1, 6, 1)
            jacobian = np.concatenate(
                [rows @ jacobians[:, :, -1].reshape(-1, 6, 8), by_depth.reshape(len(frames), -1, 8)], 1
            )
            residuals = np.concatenate([rows @ palms - targets, depths.reshape(len(frames), -1, 1)], 1)
            hessian = inverse(jacobian) @ jacobian + np.diag(damping * _STIFFNESS) ** 2
            step = np.linalg.solve(hessian, inverse(jacobian) @ residuals).reshape(-1, 2, 4)
            unknowns -= step / np.maximum(np.linalg.norm(step, axis=-1, keepdims=True) / _LONGEST_STEP, 1)
            least, most = -_MOST_STRAIGHTENED * bends, np.maximum(_MOST_BENT - bends, 0)
            unknowns[..., 3] = np.clip(unknowns[..., 3], least, most)
        return unknowns

    def rotated(self, unknowns: Floats) -> Floats:
        rotations, swings = self._body.rotations.copy(), from_rotvec(unknowns[..., :3])
        bends = from_rotvec(_hinges(self._body)[0] * unknowns[..., 3:])
        rotations[:, _ARMS] = swings @ rotations[:, _ARMS]
        rotations[:, _FOREARMS] = swings @ bends @ rotations[:, _FOREARMS]
        return rotations


def _of(body: Posed, frames: slice | Ints) -> Posed:
    return Posed(body.joints[frames], body.rotations[frames])


def _forearm_points(body: Posed) -> Floats:
    """(frames, arms, points, 3), from the elbow to the wrist."""
    elbows, wrists = body.joints[:, _FOREARMS, None], body.joints[:, HANDS, None]
    points: Floats = elbows + _ALONG[:, None] * (wrists - elbows)
    return points


def _hinges(body: Posed) -> tuple[Floats, Floats]:
    """The elbows' axes (frames, arms, 3), and their bends in rad."""
    upper, lower = (
        unit(body.joints[:, b] - body.joints[:, a]) for a, b in ((_ARMS, _FOREARMS), (_FOREARMS, HANDS))
    )
    axes = rotate(skew(upper), lower) + _STRAIGHT * rotate(body.rotations[:, _ARMS], _HINGES)
    return unit(axes), np.arccos(np.clip((upper * lower).sum(-1), -1, 1))


@lru_cache(maxsize=8)
def _trunk(measure: Measure) -> Hulls:
    """Grown by the thickness of a forearm, whose bone must then stay outside."""
    return hulls_of(measure, _TRUNK, float(np.ptp(measure.boxes[_FOREARMS], axis=1)[:, 1:].mean() / 2))


def _depths(measure: Measure, body: Posed, points: Floats) -> tuple[Floats, Floats]:
    """Of points (frames, arms, n, 3) in the trunk: how deep, and the way out, which is across the spine."""
    hulls = _trunk(measure)
    local = hulls.local(body, points.reshape(len(points), -1, 3))
    gauge = hulls.gauge(local)
    escapes = local * (1, 1, 0) * np.maximum(1 / gauge - 1, 0)[..., None]
    depths = np.sqrt((escapes * escapes).sum(-1))
    if not depths.any():
        return np.zeros(points.shape[:-1]), np.zeros(points.shape)
    # Deep inside, the nearest way out changes from frame to frame, so an arm leaves by its own side.
    sides = np.repeat([(1, 0, 0), (-1, 0, 0)], points.shape[2], axis=0)
    escapes = escapes + sides * (2 * depths * np.maximum(1 - gauge, 0))[..., None]
    outward = unit((escapes @ inverse(body.rotations[:, hulls.bones])).sum(1))
    return depths.max(1).reshape(points.shape[:-1]), outward.reshape(points.shape)


@lru_cache(maxsize=8)
def _unavoidable(measure: Measure) -> Floats:
    """(arms, points): how deep the forearms of a stout character lie even with its arms held wide."""
    rotations = identity(1, len(BONE_NAMES))
    rotations[0, _ARMS] = rotations[0, _FOREARMS] = from_rotvec(
        np.outer((1, -1), (0, np.pi / 2 - _WIDEST, 0))
    )
    body = Posed(measure.skeleton.joints(np.zeros((1, 3)), rotations), rotations)
    depths: Floats = _depths(measure, body, _forearm_points(body))[0][0]
    return depths


def _palm_rows(goals: Goals | None, frames: Ints) -> tuple[Floats, Floats]:
    """A (frames, 9, 6) and b (frames, 9, 1), such that A p - b are the residuals of the palms' shifts p."""
    if goals is None:
        return np.zeros((len(frames), 0, 6)), np.zeros((len(frames), 0, 1))
    weights = goals.weights[frames]
    firmness = np.minimum(weights / _FIRM, 1)
    # Hands that meet in front of the face are first of all together.
    firmness[:, 1:] *= 1 - _YIELD * weights[:, :1]
    firmness = np.repeat(firmness, 3, axis=1)[..., None]
    return firmness * _PICKS, firmness * goals.shifts[frames].reshape(-1, 9, 1)


def _smoothed(unknowns: Floats, clip: Clip, meeting: Floats, seconds: float) -> Floats:
    """In the chest's axes, in which a touch's correction changes slowly. Hands that meet are blurred less."""
    chest, frames = clip.rotations[:, BONE_INDEX["Spine1"]], seconds / clip.frame_time
    own = np.concatenate([unknowns[..., :3] @ chest, unknowns[..., 3:]], -1)
    blurred = smoothed(own, frames)
    blurred += meeting[:, None, None] ** 4 * (smoothed(own, frames / 3) - blurred)
    return np.concatenate([blurred[..., :3] @ inverse(chest), blurred[..., 3:]], -1)


def _jolts(clip: Clip) -> Floats:
    """(4,): the greatest second difference of each elbow and wrist."""
    steps = np.diff(clip.joints()[:, _FOREARMS + HANDS], 2, axis=0)
    jolts: Floats = np.linalg.norm(steps, axis=-1).max(0, initial=0)
    return jolts

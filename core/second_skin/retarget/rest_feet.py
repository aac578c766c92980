"""Flat soles for a rest pose whose feet lie along an axis."""

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import (
    from_rotvec,
    inverse,
    rotate,
    unit,
)
from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.retarget.detail_match import direction_of
from second_skin.retarget.limbs import Limb
from second_skin.retarget.t_pose import BACK, FEET, LEFT, UP, leg_length
from second_skin.retarget.unfolding import SOLE_SLACK, STIFF, Unfolding, roll_onto

_SHORTEST_FOOT, _USUAL_FOOT = 0.08, 0.18  # of the leg's length, from ankle to ball
# How far the ball of a flat foot lies below the ankle, over the leg's length.
_INSTEP = (STANDARD_SKELETON.heads - STANDARD_SKELETON.tails)[FEET[0], 2] / leg_length(STANDARD_SKELETON)
_FLAT_PITCHES = np.radians((-5, 48))  # from ankle to ball, in the rigs that we know of
_PITCH_SLACK, _PITCH_STEP = np.radians((7, 11))


def flatten_feet(body: Unfolding, folded: bool) -> bool:
    """Whether they were rotated. No offset says how steep a foot is when its sole is flat."""
    reaches = [_foot(body, leg, folded) for leg in body.legs]
    feet = [(leg, reach) for leg, reach in zip(body.legs, reaches, strict=True) if reach is not None]
    if not feet:
        return False
    at_rest = unit(np.array([body.from_rest[leg.end] @ reach for leg, reach in feet]))
    own = float(np.arctan2(-at_rest[:, 2], -at_rest[:, 1]).mean())
    is_ahead = bool((at_rest[:, 1] < -0.3).all() and (np.abs(at_rest[:, 0]) < 0.5).all())
    if (np.abs(at_rest).max(1) < np.cos(np.radians(5))).any() and (is_ahead or not folded):
        return False
    usual = float(np.arcsin(min(_INSTEP * body.leg / np.linalg.norm(feet[0][1]), 0.7)))
    planted = [_planted(body, leg, reach) for leg, reach in feet]
    sines = np.concatenate(
        [
            -body.samples.rotations[down, leg.end] @ unit(reach) @ body.up
            for (leg, reach), down in zip(feet, planted, strict=True)
        ]
    )
    seen = float(np.arcsin(np.clip(np.median(sines), -1, 1))) if len(sines) else usual if folded else own
    if abs(seen - own) < abs(seen - usual) and not folded:
        return False
    # Coarse steps, so that every clip of a skeleton gives one answer.
    steps = round((seen - usual) / _PITCH_STEP) if abs(seen - usual) > _PITCH_SLACK else 0
    if abs(steps) > 1 or not len(sines):
        body.doubts.append("feet")
    is_flat = _FLAT_PITCHES[0] < seen < _FLAT_PITCHES[1]
    if not (is_flat or folded):
        return False
    pitch = usual + steps * _PITCH_STEP * is_flat
    for (leg, reach), down in zip(feet, planted, strict=True):
        _flatten(body, leg, reach, pitch, down)
    return True


def _flatten(body: Unfolding, leg: Limb, reach: Floats, pitch: float, planted: Bools) -> None:
    foot, heads = leg.end, body.samples.heads
    body.aim(foot, leg.lower, reach, -BACK)
    # A planted sole is level. One that never is stays in the plane of its shin.
    ups = body.up if planted.any() else unit(heads[:, leg.lower] - heads[:, foot])
    ups = rotate(inverse(body.world(foot)), ups)[planted if planted.any() else slice(None)]
    if not body.roll(foot, -BACK, roll_onto(ups, UP, -BACK), SOLE_SLACK if planted.any() else STIFF):
        body.doubts.append("feet")
    body.rotate(foot, from_rotvec(LEFT * pitch))
    for toe in body.rest.children[foot]:
        if body.seen(foot, toe) @ reach > 0.5 * reach @ reach:
            own = direction_of(body.rest, toe)
            along = body.axes[toe] @ body.axes[foot].T @ reach if own is None else own
            body.aim(toe, foot, along, -BACK)
            body.roll(toe, -BACK, body.twist(toe, foot, -BACK), SOLE_SLACK)


def _foot(body: Unfolding, leg: Limb, folded: bool) -> Floats | None:
    """(3,) at rest, from the ankle to the ball."""
    rest, foot = body.rest, leg.end
    points = rest.heads[rest.children[foot]] if rest.children[foot] else rest.tails[[foot]]
    reach: Floats = max(points - rest.heads[foot], key=lambda each: float(each @ each))
    if np.linalg.norm(reach) > _SHORTEST_FOOT * body.leg:
        return reach
    if folded and body.swing(foot, leg.lower, UP) > np.radians(35):
        body.doubts.append("feet")
        return body.continued(foot, leg.lower, -UP) * _USUAL_FOOT * body.leg
    return None


def _planted(body: Unfolding, leg: Limb, reach: Floats) -> Bools:
    """(frames,): where the foot bears an upright shin, and heel and ball are at their lowest."""
    heads = body.samples.heads
    heights = heads @ body.up
    ankle = heights[:, leg.end]
    lowest = heights[:, list(body.match.values())].min(1)
    bears: Bools = unit(heads[:, leg.lower] - heads[:, leg.end]) @ body.up > 0.85
    bears &= ankle < lowest + 0.05 * body.leg
    middle = ankle + body.samples.rotations[:, leg.end] @ reach @ body.up / 2
    return bears & (middle <= np.percentile(middle[bears], 40)) if bears.any() else bears

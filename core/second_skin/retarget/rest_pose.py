"""A standing rest pose for a skeleton that has none, such as one folded with every bone along X.

Offsets give each bone's direction, and those of the pelvis and the chest their roll too. Any other roll is
a number of quarter turns of the joint's own axes. The motion only tells which, so no pose is subtracted.
"""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import (
    inverse,
    rotate,
    unit,
)
from second_skin.retarget.detail_match import direction_of
from second_skin.retarget.limbs import Limb
from second_skin.retarget.matching import SIDES
from second_skin.retarget.rest_feet import flatten_feet
from second_skin.retarget.rig import Rig
from second_skin.retarget.standing import SHORT, trunk_line
from second_skin.retarget.t_pose import BACK, LEFT, UP, facing_of, snapped
from second_skin.retarget.unfolding import (
    SOLE_SLACK,
    STIFF,
    Samples,
    Unfolding,
    beyond_quarters,
    nearest_axis,
    roll_onto,
)

_BENT = np.sin(np.radians(15))  # a knee or an elbow that bends further shows its hinge
_GIRDLE_SLACK, _HINGE_SLACK = np.radians((25, 30))  # as SOLE_SLACK
_NECK, _WRIST = np.radians((70, 110))  # as STIFF


def unfolded(rest: Rig, match: dict[str, int], samples: Samples, up: Floats) -> tuple[Rig, list[str]]:
    """The skeleton in a T-pose, and the parts that are a guess. `up` is that of the motion."""
    body = Unfolding(rest, match, samples, up, np.eye(3))
    _unfold_trunk(body)
    _unfold_limbs(body)
    flatten_feet(body, folded=True)
    return body.rig(), list(dict.fromkeys(body.doubts))


def on_flat_feet(rest: Rig, match: dict[str, int], samples: Samples, up: Floats) -> tuple[Rig, list[str]]:
    """As `unfolded`, for a zero pose that stands, but may have its feet along an axis."""
    body = Unfolding(rest, match, samples, up, facing_of(rest, match))
    return (body.rig() if flatten_feet(body, folded=False) else rest), list(dict.fromkeys(body.doubts))


def _unfold_trunk(body: Unfolding) -> None:
    match, line = body.match, trunk_line(body.rest, body.match)
    collars = [match.get(side + "Shoulder", match[side + "Arm"]) for side in SIDES]
    if body.rest.distance(*collars) < 0.1 * SHORT * body.leg:
        collars = [arm.upper for arm in body.arms]
    if not body.has_axes:
        body.doubts.append("trunk and head")
    girdles = {match.get("Spine1"): collars, line[0]: [leg.upper for leg in body.legs]}
    for number, joint in enumerate(line):
        parent, above = line[max(number - 1, 0)], line[number + 1 :]
        if joint == match.get("Head"):
            _head(body, joint, parent)
            continue
        reaches = [body.seen(joint, other) for other in above]
        reaches.append(np.mean([body.seen(joint, arm.upper) for arm in body.arms], axis=0))
        reach = next((each for each in reaches if np.linalg.norm(each) > 0.2 * SHORT * body.leg), UP)
        # The curve of a spine that is in its offsets stays.
        axes = body.axes[joint]
        body.aim(joint, parent, snapped(reach, axes.T) if number else nearest_axis(reach, axes), UP)
        if joint in girdles:
            left, right = (body.seen(joint, other) for other in girdles[joint])
            roll = roll_onto((body.from_rest[joint] @ (left - right))[None], LEFT, UP)
            body.roll(joint, UP, roll, _GIRDLE_SLACK)
        else:
            is_neck = match.get("Spine1") in line[:number]
            body.untwist(joint, parent, UP, _NECK if is_neck else STIFF, "neck" if is_neck else "spine")
        if not number:
            body.from_rest[:] = body.from_rest[joint]


def _unfold_limbs(body: Unfolding) -> None:
    hips = body.match["Hips"]
    chest = body.match.get("Spine1", hips)
    for side, outward, arm, leg in zip(SIDES, (LEFT, -LEFT), body.arms, body.legs, strict=True):
        collar = body.match.get(side + "Shoulder")
        body.connect(hips, leg.upper)
        body.connect(chest, arm.upper if collar is None else collar)
        if collar is not None:
            body.aim(collar, chest, body.seen(collar, arm.upper), outward)
            body.untwist(collar, chest, outward, STIFF)
            body.connect(collar, arm.upper)
        _limb(body, leg, hips, -UP, BACK, STIFF, "legs")
        _limb(body, arm, chest if collar is None else collar, outward, -BACK, _WRIST, "arms")
        for joint in body.rest.family(leg.end):
            body.from_rest[joint] = body.from_rest[leg.lower] @ body.axes[leg.lower] @ body.axes[joint].T
        fingers = [body.seen(arm.end, child) for child in body.rest.children[arm.end]]
        reach = np.sum(fingers, axis=0) if len(fingers) > 2 else direction_of(body.rest, arm.end)
        if reach is None or not reach.any():
            reach = body.continued(arm.end, arm.lower, outward)
        body.aim(arm.end, arm.lower, nearest_axis(reach, body.axes[arm.end]), outward)
        # Knuckles show the palm, whatever the roll.
        body.untwist(arm.end, arm.lower, outward, _WRIST, "" if len(fingers) > 2 else "hands")


def _head(body: Unfolding, head: int, neck: int) -> None:
    """It has the neck's axes, unless it would then lie on a shoulder all through the clip."""
    body.aim(head, neck, body.continued(head, neck, UP), UP)
    if body.swing(head, neck, UP) > _NECK:
        body.doubts.append("head")
        top = (inverse(body.samples.rotations[:, head]) @ body.world(neck) @ UP).sum(0)
        body.aim(head, neck, nearest_axis(top, body.axes[head]), UP)
    body.untwist(head, neck, UP, _NECK, "head")


def _limb(
    body: Unfolding, limb: Limb, parent: int, along: Floats, bends_to: Floats, most: float, part: str
) -> None:
    upper, lower, end = limb
    body.aim(upper, parent, body.seen(upper, lower), along)
    bones = unit(body.samples.heads[:, end] - body.samples.heads[:, lower])
    bones = rotate(inverse(body.world(upper)), bones)
    bends = np.linalg.norm(np.cross(bones, along), axis=1)
    if bends.max() > _BENT:
        roll = roll_onto(bones * bends[:, None] ** 2, bends_to, along)
        is_sure = body.roll(upper, along, roll, _HINGE_SLACK)
    else:
        roll = body.twist(upper, parent, along)
        body.roll(upper, along, roll, STIFF)
        is_sure = abs(beyond_quarters(roll)) < SOLE_SLACK
    if not is_sure:
        body.doubts.append(part)
    body.aim(lower, upper, body.seen(lower, end), along)
    body.untwist(lower, upper, along, most, part)

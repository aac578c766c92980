"""A standing rest pose for a skeleton that has none, such as one folded with every bone along X.

Offsets give each bone's direction, and those of the pelvis and the chest their roll too. Any other roll is
a number of quarter turns of the joint's own axes. The motion only tells which, so no pose is subtracted.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import (
    from_rotvec,
    identity,
    inverse,
    nearest_rotation,
    rotate,
    shortest_arc,
    to_quaternion,
    unit,
)
from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.retarget.detail_match import direction_of
from second_skin.retarget.limbs import Limb, limb_length
from second_skin.retarget.matching import ARM, LEG, SIDES, limbs_of
from second_skin.retarget.rig import Rig
from second_skin.retarget.t_pose import BACK, FEET, LEAST_OUTWARD, LEFT, UP, facing_of, leg_length, snapped

_QUARTER = np.pi / 2
_SHORT = 0.05  # of the leg's length: a shorter bone's direction means little
_SHORTEST_FOOT, _USUAL_FOOT = 0.08, 0.18  # likewise, from ankle to ball
_MIRRORED, _ALONG_AN_AXIS = np.cos(np.radians((15, 12)))
_BENT = np.sin(np.radians(15))  # a knee or an elbow that bends further shows its hinge
# How far the ball of a flat foot lies below the ankle, over the leg's length.
_INSTEP = (STANDARD_SKELETON.heads - STANDARD_SKELETON.tails)[FEET[0], 2] / leg_length(STANDARD_SKELETON)
_FLAT_PITCHES = np.radians((-5, 48))  # from ankle to ball, in the rigs that we know of
_PITCH_SLACK, _PITCH_STEP = np.radians((7, 11))
# How far a measured roll may be from a quarter turn, and still be one.
_GIRDLE_SLACK, _HINGE_SLACK, _SOLE_SLACK = np.radians((25, 30, 18))
# The most that a joint stays twisted through a whole clip. More is a turn of its axes.
_STIFF, _NECK, _WRIST = np.radians((45, 70, 110))


@dataclass(frozen=True, eq=False)
class Samples:
    """Frames spread over an animation, in the space of its rest pose."""

    heads: Floats  # (frames, bones, 3)
    rotations: Floats  # (frames, bones, 3, 3) from rest


def uprightness(heads: Floats, match: dict[str, int]) -> Floats:
    """(frames,): 1 where the legs are straight, in line with the trunk and square to the shoulders."""
    arms, legs = heads[:, np.array(limbs_of(match, ARM))], heads[:, np.array(limbs_of(match, LEG))]
    up = unit(arms[:, :, 0].mean(1) - legs[:, :, 0].mean(1))
    straight = np.einsum("fsi,fi->fs", unit(legs[:, :, 0] - legs[:, :, 2]), up).min(1)
    square = (unit(arms[:, 0, 0] - arms[:, 1, 0]) * unit(legs[:, 0, 0] - legs[:, 1, 0])).sum(1)
    both: Floats = np.minimum(straight, square)
    return both


def stands(rig: Rig, match: dict[str, int]) -> bool:
    """Whether a body can take this pose on its feet."""
    if uprightness(rig.heads[None], match)[0] < 0.6:
        return False
    heads, short = rig.heads @ facing_of(rig, match).T, _SHORT * limb_length(rig, limbs_of(match, LEG)[0])

    def points(start: int, end: int, direction: Floats, least: float) -> bool:
        return rig.distance(start, end) < short or bool(unit(heads[end] - heads[start]) @ direction > least)

    return all(points(*link, UP, 0.15) for link in pairwise(_trunk(rig, match)[1:])) and all(
        points(match.get(side + "Shoulder", arm.upper), arm.upper, outward, LEAST_OUTWARD)
        for side, arm, outward in zip(SIDES, limbs_of(match, ARM), (LEFT, -LEFT), strict=True)
    )


def is_symmetric(rig: Rig, match: dict[str, int]) -> bool:
    """A rest pose that is not is a frame of some motion, as in files that have no skin to bind."""
    joints = rig.heads[np.array([limbs_of(match, ARM), limbs_of(match, LEG)])] @ facing_of(rig, match).T
    left, right = unit(np.diff(joints, axis=2)).swapaxes(0, 1)
    return bool((left * right * (-1, 1, 1)).sum(-1).min() > _MIRRORED)


def unfolded(rest: Rig, match: dict[str, int], samples: Samples, up: Floats) -> tuple[Rig, list[str]]:
    """The skeleton in a T-pose, and the parts that are a guess. `up` is that of the motion."""
    body = _Unfolding(rest, match, samples, up, np.eye(3))
    body.trunk()
    body.limbs()
    body.feet(folded=True)
    return body.rig(), list(dict.fromkeys(body.doubts))


def on_flat_feet(rest: Rig, match: dict[str, int], samples: Samples, up: Floats) -> tuple[Rig, list[str]]:
    """As `unfolded`, for a zero pose that stands, but may have its feet along an axis."""
    body = _Unfolding(rest, match, samples, up, facing_of(rest, match))
    return (body.rig() if body.feet(folded=False) else rest), list(dict.fromkeys(body.doubts))


def _trunk(rig: Rig, match: dict[str, int]) -> list[int]:
    """From the hips to the head, or as far as it goes."""
    top = next((match[name] for name in ("Head", "Neck", "Spine1") if name in match), -1)
    return [match["Hips"], *rig.between(match["Hips"], top), top] if top >= 0 else [match["Hips"]]


def _nearest_axis(direction: Floats, axes: Floats) -> Floats:
    along = direction @ axes
    axis: Floats = axes[:, (nearest := np.abs(along).argmax())] * np.copysign(1, along[nearest])
    return axis


def _roll_onto(vectors: Floats, goal: Floats, axis: Floats) -> float:
    """Radians about `axis` that turn the sum of `vectors` (n, 3) toward `goal`, which is square to it."""
    total = vectors.sum(0)
    return float(np.arctan2(np.cross(total, goal) @ axis, total @ goal))


def _beyond_quarters(angle: float) -> float:
    return angle - _QUARTER * round(angle / _QUARTER)


class _Unfolding:
    """Turns the joints from rest into the stage's axes, parents first."""

    def __init__(
        self, rest: Rig, match: dict[str, int], samples: Samples, up: Floats, facing: Floats
    ) -> None:
        self._rest, self._match, self._samples, self._up = rest, match, samples, up
        self._arms, self._legs = limbs_of(match, ARM), limbs_of(match, LEG)
        self._leg = float(np.mean([limb_length(rest, leg) for leg in self._legs]))
        self._from_rest = identity(len(rest.names)) @ facing
        self.doubts: list[str] = []
        # A BVH's joints have the file's axes, also after an importer has made up others.
        starts, ends = np.array([pair for limb in self._arms + self._legs for pair in pairwise(limb)]).T
        bones = unit(rest.heads[ends] - rest.heads[starts])
        own, shared = (
            np.abs(each).max(1).mean() for each in (rotate(inverse(rest.axes[starts]), bones), bones)
        )
        self._axes = identity(len(rest.names)) if shared > max(own - 0.01, _ALONG_AN_AXIS) else rest.axes
        self._has_axes = max(own, shared) > _ALONG_AN_AXIS

    def rig(self) -> Rig:
        rest, heads = self._rest, rotate(self._from_rest, self._rest.heads)
        for top in (bone for bone, parent in enumerate(rest.parents) if parent < 0):
            for bone in rest.family(top)[1:]:
                parent = rest.parents[bone]
                heads[bone] = heads[parent] + self._from_rest[parent] @ (
                    rest.heads[bone] - rest.heads[parent]
                )
        tails = heads + rotate(self._from_rest, rest.tails - rest.heads)
        return replace(rest, heads=heads, tails=tails, axes=self._from_rest @ rest.axes, to_world=np.eye(4))

    def trunk(self) -> None:
        match, line = self._match, _trunk(self._rest, self._match)
        collars = [match.get(side + "Shoulder", match[side + "Arm"]) for side in SIDES]
        if self._rest.distance(*collars) < 0.1 * _SHORT * self._leg:
            collars = [arm.upper for arm in self._arms]
        if not self._has_axes:
            self.doubts.append("trunk and head")
        girdles = {match.get("Spine1"): collars, line[0]: [leg.upper for leg in self._legs]}
        for number, joint in enumerate(line):
            parent, above = line[max(number - 1, 0)], line[number + 1 :]
            if joint == match.get("Head"):
                self._head(joint, parent)
                continue
            reaches = [self._seen(joint, other) for other in above]
            reaches.append(np.mean([self._seen(joint, arm.upper) for arm in self._arms], axis=0))
            reach = next((each for each in reaches if np.linalg.norm(each) > 0.2 * _SHORT * self._leg), UP)
            # The curve of a spine that is in its offsets stays.
            axes = self._axes[joint]
            self._aim(joint, parent, snapped(reach, axes.T) if number else _nearest_axis(reach, axes), UP)
            if joint in girdles:
                left, right = (self._seen(joint, other) for other in girdles[joint])
                roll = _roll_onto((self._from_rest[joint] @ (left - right))[None], LEFT, UP)
                self._roll(joint, UP, roll, _GIRDLE_SLACK)
            else:
                is_neck = match.get("Spine1") in line[:number]
                self._untwist(joint, parent, UP, _NECK if is_neck else _STIFF, "neck" if is_neck else "spine")
            if not number:
                self._from_rest[:] = self._from_rest[joint]

    def limbs(self) -> None:
        hips = self._match["Hips"]
        chest = self._match.get("Spine1", hips)
        for side, outward, arm, leg in zip(SIDES, (LEFT, -LEFT), self._arms, self._legs, strict=True):
            collar = self._match.get(side + "Shoulder")
            self._connect(hips, leg.upper)
            self._connect(chest, arm.upper if collar is None else collar)
            if collar is not None:
                self._aim(collar, chest, self._seen(collar, arm.upper), outward)
                self._untwist(collar, chest, outward, _STIFF)
                self._connect(collar, arm.upper)
            self._limb(leg, hips, -UP, BACK, _STIFF, "legs")
            self._limb(arm, chest if collar is None else collar, outward, -BACK, _WRIST, "arms")
            for joint in self._rest.family(leg.end):
                self._from_rest[joint] = (
                    self._from_rest[leg.lower] @ self._axes[leg.lower] @ self._axes[joint].T
                )
            fingers = [self._seen(arm.end, child) for child in self._rest.children[arm.end]]
            reach = np.sum(fingers, axis=0) if len(fingers) > 2 else direction_of(self._rest, arm.end)
            if reach is None or not reach.any():
                reach = self._continued(arm.end, arm.lower, outward)
            self._aim(arm.end, arm.lower, _nearest_axis(reach, self._axes[arm.end]), outward)
            # Knuckles show the palm, whatever the roll.
            self._untwist(arm.end, arm.lower, outward, _WRIST, "" if len(fingers) > 2 else "hands")

    def feet(self, folded: bool) -> bool:
        """Whether they were turned. No offset says how steep a foot is when its sole is flat."""
        reaches = [self._foot(leg, folded) for leg in self._legs]
        feet = [(leg, reach) for leg, reach in zip(self._legs, reaches, strict=True) if reach is not None]
        if not feet:
            return False
        at_rest = unit(np.array([self._from_rest[leg.end] @ reach for leg, reach in feet]))
        own = float(np.arctan2(-at_rest[:, 2], -at_rest[:, 1]).mean())
        is_ahead = bool((at_rest[:, 1] < -0.3).all() and (np.abs(at_rest[:, 0]) < 0.5).all())
        if (np.abs(at_rest).max(1) < np.cos(np.radians(5))).any() and (is_ahead or not folded):
            return False
        usual = float(np.arcsin(min(_INSTEP * self._leg / np.linalg.norm(feet[0][1]), 0.7)))
        planted = [self._planted(leg, reach) for leg, reach in feet]
        sines = np.concatenate(
            [
                -self._samples.rotations[down, leg.end] @ unit(reach) @ self._up
                for (leg, reach), down in zip(feet, planted, strict=True)
            ]
        )
        seen = float(np.arcsin(np.clip(np.median(sines), -1, 1))) if len(sines) else usual if folded else own
        if abs(seen - own) < abs(seen - usual) and not folded:
            return False
        # Coarse steps, so that every clip of a skeleton gives one answer.
        steps = round((seen - usual) / _PITCH_STEP) if abs(seen - usual) > _PITCH_SLACK else 0
        if abs(steps) > 1 or not len(sines):
            self.doubts.append("feet")
        is_flat = _FLAT_PITCHES[0] < seen < _FLAT_PITCHES[1]
        if not (is_flat or folded):
            return False
        pitch = usual + steps * _PITCH_STEP * is_flat
        for (leg, reach), down in zip(feet, planted, strict=True):
            self._flatten(leg, reach, pitch, down)
        return True

    def _flatten(self, leg: Limb, reach: Floats, pitch: float, planted: Bools) -> None:
        foot, heads = leg.end, self._samples.heads
        self._aim(foot, leg.lower, reach, -BACK)
        # A planted sole is level. One that never is stays in the plane of its shin.
        ups = self._up if planted.any() else unit(heads[:, leg.lower] - heads[:, foot])
        ups = rotate(inverse(self._world(foot)), ups)[planted if planted.any() else slice(None)]
        if not self._roll(foot, -BACK, _roll_onto(ups, UP, -BACK), _SOLE_SLACK if planted.any() else _STIFF):
            self.doubts.append("feet")
        self._turn(foot, from_rotvec(LEFT * pitch))
        for toe in self._rest.children[foot]:
            if self._seen(foot, toe) @ reach > 0.5 * reach @ reach:
                own = direction_of(self._rest, toe)
                along = self._axes[toe] @ self._axes[foot].T @ reach if own is None else own
                self._aim(toe, foot, along, -BACK)
                self._roll(toe, -BACK, self._twist(toe, foot, -BACK), _SOLE_SLACK)

    def _foot(self, leg: Limb, folded: bool) -> Floats | None:
        """(3,) at rest, from the ankle to the ball."""
        rest, foot = self._rest, leg.end
        points = rest.heads[rest.children[foot]] if rest.children[foot] else rest.tails[[foot]]
        reach: Floats = max(points - rest.heads[foot], key=lambda each: float(each @ each))
        if np.linalg.norm(reach) > _SHORTEST_FOOT * self._leg:
            return reach
        if folded and self._swing(foot, leg.lower, UP) > np.radians(35):
            self.doubts.append("feet")
            return self._continued(foot, leg.lower, -UP) * _USUAL_FOOT * self._leg
        return None

    def _planted(self, leg: Limb, reach: Floats) -> Bools:
        """(frames,): where the foot bears an upright shin, and heel and ball are at their lowest."""
        heads = self._samples.heads
        heights = heads @ self._up
        ankle = heights[:, leg.end]
        lowest = heights[:, list(self._match.values())].min(1)
        bears: Bools = unit(heads[:, leg.lower] - heads[:, leg.end]) @ self._up > 0.85
        bears &= ankle < lowest + 0.05 * self._leg
        middle = ankle + self._samples.rotations[:, leg.end] @ reach @ self._up / 2
        return bears & (middle <= np.percentile(middle[bears], 40)) if bears.any() else bears

    def _head(self, head: int, neck: int) -> None:
        """It has the neck's axes, unless it would then lie on a shoulder all through the clip."""
        self._aim(head, neck, self._continued(head, neck, UP), UP)
        if self._swing(head, neck, UP) > _NECK:
            self.doubts.append("head")
            top = (inverse(self._samples.rotations[:, head]) @ self._world(neck) @ UP).sum(0)
            self._aim(head, neck, _nearest_axis(top, self._axes[head]), UP)
        self._untwist(head, neck, UP, _NECK, "head")

    def _limb(self, limb: Limb, parent: int, along: Floats, bends_to: Floats, most: float, part: str) -> None:
        upper, lower, end = limb
        self._aim(upper, parent, self._seen(upper, lower), along)
        bones = unit(self._samples.heads[:, end] - self._samples.heads[:, lower])
        bones = rotate(inverse(self._world(upper)), bones)
        bends = np.linalg.norm(np.cross(bones, along), axis=1)
        if bends.max() > _BENT:
            roll = _roll_onto(bones * bends[:, None] ** 2, bends_to, along)
            is_sure = self._roll(upper, along, roll, _HINGE_SLACK)
        else:
            roll = self._twist(upper, parent, along)
            self._roll(upper, along, roll, _STIFF)
            is_sure = abs(_beyond_quarters(roll)) < _SOLE_SLACK
        if not is_sure:
            self.doubts.append(part)
        self._aim(lower, upper, self._seen(lower, end), along)
        self._untwist(lower, upper, along, most, part)

    def _connect(self, anchor: int, joint: int) -> None:
        """Bones that only carry `joint` out from `anchor` lie as they do in the motion."""
        line = {*self._rest.lineage(anchor), *_trunk(self._rest, self._match)}
        for bone in self._rest.lineage(joint)[:-1]:
            if bone not in line:
                usual = nearest_rotation((inverse(self._world(anchor)) @ self._world(bone)).sum(0))
                self._turn(bone, usual)

    def _seen(self, joint: int, other: int) -> Floats:
        """(3,) from `joint` to `other` as `joint` sees it, which for a child is its offset."""
        if self._rest.parents[other] == joint:
            offset: Floats = self._rest.heads[other] - self._rest.heads[joint]
            return offset
        heads, rotations = self._samples.heads, self._samples.rotations
        usual: Floats = np.median(
            rotate(inverse(rotations[:, joint]), heads[:, other] - heads[:, joint]), axis=0
        )
        return usual

    def _continued(self, joint: int, parent: int, aim: Floats) -> Floats:
        """(3,) at rest: the same one of its own axes as the parent points along."""
        axis: Floats = self._axes[joint] @ self._axes[parent].T @ self._from_rest[parent].T @ aim
        return axis

    def _world(self, joint: int) -> Floats:
        """(frames, 3, 3) from the T-pose, as it is so far, into the motion."""
        world: Floats = self._samples.rotations[:, joint] @ self._from_rest[joint].T
        return world

    def _swing(self, joint: int, parent: int, axis: Floats) -> float:
        cosines = ((self._world(joint) @ axis) * (self._world(parent) @ axis)).sum(1)
        return float(np.arccos(np.clip(np.median(cosines), -1, 1)))

    def _twist(self, joint: int, parent: int, axis: Floats) -> float:
        """The mean, in radians. A frame counts the less, the further the joint swings in it."""
        quaternions = to_quaternion(inverse(self._world(parent)) @ self._world(joint))
        return float(np.angle(((quaternions[:, 0] + 1j * quaternions[:, 1:] @ axis) ** 2).sum()))

    def _turn(self, joint: int, rotation: Floats) -> None:
        family = self._rest.family(joint)
        self._from_rest[family] = rotation @ self._from_rest[family]

    def _aim(self, joint: int, parent: int, direction: Floats, aim: Floats) -> None:
        """Lays `direction` along `aim`, with the joint's axes on the stage's and nearest its parent's."""
        axes = self._axes[joint]
        axis = _nearest_axis(direction, axes)
        rolls = from_rotvec(np.outer(np.arange(4) * _QUARTER, aim))
        choices = rolls @ shortest_arc((axis @ axes).round(), aim) @ axes.T
        nearness = ((choices @ axes) * (self._from_rest[parent] @ self._axes[parent])).sum((1, 2))
        turn = choices[nearness.round(3).argmax()]
        self._turn(joint, shortest_arc(turn @ direction, aim) @ turn @ self._from_rest[joint].T)

    def _roll(self, joint: int, axis: Floats, angle: float, slack: float) -> bool:
        """By the nearest quarter turn if that is within `slack`, and whether it was."""
        beyond = _beyond_quarters(angle)
        self._turn(joint, from_rotvec(axis * (angle - beyond * (abs(beyond) <= slack))))
        return abs(beyond) <= slack

    def _untwist(self, joint: int, parent: int, axis: Floats, most: float, part: str = "") -> None:
        twist = self._twist(joint, parent, axis)
        if abs(twist) > most:
            self._roll(joint, axis, twist, _STIFF)
        # Near that limit it may as well be a pose as a turn of the axes.
        if part and 0.7 * most < abs(twist) < 1.4 * most:
            self.doubts.append(part)

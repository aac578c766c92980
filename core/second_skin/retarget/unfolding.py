"""A skeleton on its way into a T-pose: aiming and rolling one joint, and what the motion says of it."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from second_skin.arrays import Floats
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
from second_skin.retarget.limbs import limb_length
from second_skin.retarget.matching import ARM, LEG, limbs_of
from second_skin.retarget.rig import Rig
from second_skin.retarget.standing import trunk_line

_QUARTER = np.pi / 2
_ALONG_AN_AXIS = np.cos(np.radians(12))
SOLE_SLACK = np.radians(18)  # how far a measured roll may be from a quarter turn, and still be one
STIFF = np.radians(45)  # the most that a joint stays twisted through a whole clip; more lies in its axes


@dataclass(frozen=True, eq=False)
class Samples:
    """Frames spread over an animation, in the space of its rest pose."""

    heads: Floats  # (frames, bones, 3)
    rotations: Floats  # (frames, bones, 3, 3) from rest


def nearest_axis(direction: Floats, axes: Floats) -> Floats:
    along = direction @ axes
    axis: Floats = axes[:, (nearest := np.abs(along).argmax())] * np.copysign(1, along[nearest])
    return axis


def roll_onto(vectors: Floats, goal: Floats, axis: Floats) -> float:
    """Radians about `axis` that turn the sum of `vectors` (n, 3) toward `goal`, which is square to it."""
    total = vectors.sum(0)
    return float(np.arctan2(np.cross(total, goal) @ axis, total @ goal))


def beyond_quarters(angle: float) -> float:
    return angle - _QUARTER * round(angle / _QUARTER)


class Unfolding:
    """Turns the joints from rest into the stage's axes, parents first."""

    def __init__(
        self, rest: Rig, match: dict[str, int], samples: Samples, up: Floats, facing: Floats
    ) -> None:
        self.rest, self.match, self.samples, self.up = rest, match, samples, up
        self.arms, self.legs = limbs_of(match, ARM), limbs_of(match, LEG)
        self.leg = float(np.mean([limb_length(rest, leg) for leg in self.legs]))
        self.from_rest = identity(len(rest.names)) @ facing
        self.doubts: list[str] = []
        # A BVH's joints have the file's axes, also after an importer has made up others.
        starts, ends = np.array([pair for limb in self.arms + self.legs for pair in pairwise(limb)]).T
        bones = unit(rest.heads[ends] - rest.heads[starts])
        own, shared = (
            np.abs(each).max(1).mean() for each in (rotate(inverse(rest.axes[starts]), bones), bones)
        )
        self.axes = identity(len(rest.names)) if shared > max(own - 0.01, _ALONG_AN_AXIS) else rest.axes
        self.has_axes = max(own, shared) > _ALONG_AN_AXIS

    def rig(self) -> Rig:
        rest, heads = self.rest, rotate(self.from_rest, self.rest.heads)
        for top in (bone for bone, parent in enumerate(rest.parents) if parent < 0):
            for bone in rest.family(top)[1:]:
                parent = rest.parents[bone]
                heads[bone] = heads[parent] + self.from_rest[parent] @ (rest.heads[bone] - rest.heads[parent])
        tails = heads + rotate(self.from_rest, rest.tails - rest.heads)
        return replace(rest, heads=heads, tails=tails, axes=self.from_rest @ rest.axes, to_world=np.eye(4))

    def connect(self, anchor: int, joint: int) -> None:
        """Bones that only carry `joint` out from `anchor` lie as they do in the motion."""
        line = {*self.rest.lineage(anchor), *trunk_line(self.rest, self.match)}
        for bone in self.rest.lineage(joint)[:-1]:
            if bone not in line:
                usual = nearest_rotation((inverse(self.world(anchor)) @ self.world(bone)).sum(0))
                self.rotate(bone, usual)

    def seen(self, joint: int, other: int) -> Floats:
        """(3,) from `joint` to `other` as `joint` sees it, which for a child is its offset."""
        if self.rest.parents[other] == joint:
            offset: Floats = self.rest.heads[other] - self.rest.heads[joint]
            return offset
        heads, rotations = self.samples.heads, self.samples.rotations
        usual: Floats = np.median(
            rotate(inverse(rotations[:, joint]), heads[:, other] - heads[:, joint]), axis=0
        )
        return usual

    def continued(self, joint: int, parent: int, aim: Floats) -> Floats:
        """(3,) at rest: the same one of its own axes as the parent points along."""
        axis: Floats = self.axes[joint] @ self.axes[parent].T @ self.from_rest[parent].T @ aim
        return axis

    def world(self, joint: int) -> Floats:
        """(frames, 3, 3) from the T-pose, as it is so far, into the motion."""
        world: Floats = self.samples.rotations[:, joint] @ self.from_rest[joint].T
        return world

    def swing(self, joint: int, parent: int, axis: Floats) -> float:
        cosines = ((self.world(joint) @ axis) * (self.world(parent) @ axis)).sum(1)
        return float(np.arccos(np.clip(np.median(cosines), -1, 1)))

    def twist(self, joint: int, parent: int, axis: Floats) -> float:
        """The mean, in radians. A frame counts the less, the further the joint swings in it."""
        quaternions = to_quaternion(inverse(self.world(parent)) @ self.world(joint))
        return float(np.angle(((quaternions[:, 0] + 1j * quaternions[:, 1:] @ axis) ** 2).sum()))

    def rotate(self, joint: int, rotation: Floats) -> None:
        family = self.rest.family(joint)
        self.from_rest[family] = rotation @ self.from_rest[family]

    def aim(self, joint: int, parent: int, direction: Floats, aim: Floats) -> None:
        """Lays `direction` along `aim`, with the joint's axes on the stage's and nearest its parent's."""
        axes = self.axes[joint]
        axis = nearest_axis(direction, axes)
        rolls = from_rotvec(np.outer(np.arange(4) * _QUARTER, aim))
        choices = rolls @ shortest_arc((axis @ axes).round(), aim) @ axes.T
        nearness = ((choices @ axes) * (self.from_rest[parent] @ self.axes[parent])).sum((1, 2))
        squared = choices[nearness.round(3).argmax()]
        self.rotate(joint, shortest_arc(squared @ direction, aim) @ squared @ self.from_rest[joint].T)

    def roll(self, joint: int, axis: Floats, angle: float, slack: float) -> bool:
        """By the nearest quarter turn if that is within `slack`, and whether it was."""
        beyond = beyond_quarters(angle)
        self.rotate(joint, from_rotvec(axis * (angle - beyond * (abs(beyond) <= slack))))
        return abs(beyond) <= slack

    def untwist(self, joint: int, parent: int, axis: Floats, most: float, part: str = "") -> None:
        twist = self.twist(joint, parent, axis)
        if abs(twist) > most:
            self.roll(joint, axis, twist, STIFF)
        # Near that limit it may as well be a pose as a turn of the axes.
        if part and 0.7 * most < abs(twist) < 1.4 * most:
            self.doubts.append(part)

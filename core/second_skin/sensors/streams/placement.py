"""Stands a sender's avatar on our stage, at our performer's size."""

from dataclasses import dataclass, field

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import about_vertical, inverse
from second_skin.body.skeleton import Skeleton
from second_skin.sensors.streams.anchoring import Anchoring
from second_skin.sensors.streams.avatar import FEET, THIGHS, Avatar, leg_length

_FURTHEST = 100.0  # m from the origin
_FLESH = 0.04  # m from any joint down to the floor, at the least
_HEADING_MEMORY = 300  # frames


@dataclass
class Placement:
    """From the sender's world to the stage: a rotation about the vertical, then a translation."""

    heading: tuple[float, float] = (0.0, 0.0)  # any multiple of the angle's cosine and sine
    shift: tuple[float, ...] = (0.0, 0.0, 0.0)  # m
    anchoring: Anchoring = field(default_factory=Anchoring)

    @property
    def rotation(self) -> Floats:
        return about_vertical(np.arctan2(self.heading[1], self.heading[0]))

    def root(self, avatar: Avatar, skeleton: Skeleton) -> Floats:
        """(3,) m, once for each frame. The body never sinks into the floor, and stands on it if the sender
        gives no height."""
        own, standing = own_root(avatar, skeleton), standing_height(avatar, skeleton)
        walked = self.anchoring.follow(avatar, skeleton, own)
        root: Floats = self.rotation @ walked + self.shift
        root[2] = max(root[2], standing) if avatar.has_height and not self.anchoring.is_anchored else standing
        return root

    def centre(self, avatar: Avatar, skeleton: Skeleton) -> None:
        """Takes this pose to stand on the floor at the origin, facing the front."""
        self.heading, self.anchoring.position = _heading_vector(inverse(avatar.rotations[:1])), None
        wanted = np.array([0, 0, standing_height(avatar, skeleton)])
        self.shift = tuple((wanted - self.rotation @ own_root(avatar, skeleton)).tolist())

    def follow(self, avatar: Avatar, rotations: Floats, bones: Bools) -> None:
        """Turns the sender's world toward that of a sensor which sees `bones` with these rotations."""
        if bones.any():
            cosine, sine = _heading_vector(rotations[bones] @ inverse(avatar.rotations[bones]))
            forgetting = 1 - 1 / _HEADING_MEMORY
            self.heading = (forgetting * self.heading[0] + cosine, forgetting * self.heading[1] + sine)


def _heading_vector(rotations: Floats) -> tuple[float, float]:
    total = rotations.sum(0)
    return float(total[0, 0] + total[1, 1]), float(total[1, 0] - total[0, 1])


def own_root(avatar: Avatar, skeleton: Skeleton) -> Floats:
    """Travel goes with the length of the legs, so that planted feet stay planted."""
    root = avatar.position
    if avatar.leg:
        hip_joints = avatar.rotations[0] @ skeleton.offsets[THIGHS].mean(0)
        root = root * leg_length(skeleton.offsets) / avatar.leg - hip_joints
    clipped: Floats = np.clip(root, -_FURTHEST, _FURTHEST)
    return clipped


def standing_height(avatar: Avatar, skeleton: Skeleton) -> float:
    """Of the hips, when the lowest heel, ball or joint touches the floor."""
    joints, tips = (position(np.zeros(3), avatar.rotations) for position in (skeleton.joints, skeleton.tips))
    heels, balls = (joints - skeleton.heads)[FEET, 2], (tips - skeleton.tails)[FEET, 2]
    return -float(min(heels.min(), balls.min(), joints[:, 2].min() - _FLESH))

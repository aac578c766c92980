"""The protocol's avatar, which has Unity's humanoid bones and axes, to and from our skeleton."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.motion import Pose
from second_skin.body.rotations import from_quaternion, slerp, to_quaternion
from second_skin.body.skeleton import BONE_NAMES, to_local, to_world

_RENAMED = {"Arm": "UpperArm", "ForeArm": "LowerArm", "UpLeg": "UpperLeg", "Leg": "LowerLeg"}
_HUMANOID = {side + ours: side + theirs for side in ("Left", "Right") for ours, theirs in _RENAMED.items()}
_HUMANOID["Spine1"] = "Chest"
BONES = tuple(_HUMANOID.get(name, name) for name in BONE_NAMES)  # as HumanBodyBones names ours
# A frame has a row for each of these: position, quaternion x y z w, and for the root a scale and an offset.
PARTS = (*BONES, "UpperChest", "root")
POSITION, QUATERNION, SCALE, OFFSET = slice(3), slice(3, 7), slice(7, 10), slice(10, 13)
UPPER_CHEST, ROOT = len(BONES), len(BONES) + 1
AT_REST = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0)
THIGHS, SHINS, FEET = (
    [BONES.index(side + name) for side in ("Left", "Right")] for name in ("UpperLeg", "LowerLeg", "Foot")
)
_CHEST = BONES.index("Chest")
# Unity is left-handed with Y up. Its avatar faces +Z, with the left hand at -X.
_FROM_UNITY = np.array([[-1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
_SHORTEST_LEG = 0.05  # m; below this the sender gives no bone positions


@dataclass(frozen=True, eq=False)
class Avatar:
    """One frame, in our axes."""

    rotations: Floats  # (bones, 3, 3) world
    sent: Bools  # (bones,) the others keep their rest pose on their parents
    position: Floats  # (3,) m: between the hip joints if `leg` is known, and otherwise of the hips
    leg: float  # m from hip joint to ankle, or 0
    has_height: bool  # `position` says how high the body is

    def toward(self, later: "Avatar", fraction: float) -> "Avatar":
        rotations = slerp(self.rotations, later.rotations, fraction)
        position = self.position + fraction * (later.position - self.position)
        return Avatar(rotations, later.sent, position, later.leg, later.has_height)


def read_avatar(rows: Floats, sent: Bools) -> Avatar:
    """From a frame's (parts, 13) numbers, and which parts the sender gives."""
    positions = rows[:, POSITION] @ _FROM_UNITY.T
    rotations = _FROM_UNITY @ from_quaternion(np.roll(rows[:, QUATERNION], 1, 1)) @ _FROM_UNITY.T
    scale, offset = np.abs(_FROM_UNITY) @ rows[ROOT, SCALE], _FROM_UNITY @ rows[ROOT, OFFSET]
    local, given = rotations[:UPPER_CHEST].copy(), sent[:UPPER_CHEST].copy()
    local[0] = rotations[ROOT] @ rotations[0]
    local[_CHEST] = rotations[_CHEST] @ rotations[UPPER_CHEST]
    given[_CHEST] |= sent[UPPER_CHEST]
    position = positions[ROOT] + rotations[ROOT] @ positions[0]
    has_height = bool(position[2] != 0)
    leg = leg_length(positions)
    if np.linalg.norm(positions[SHINS + FEET], axis=1).min() < _SHORTEST_LEG / 2:
        leg = 0.0
    else:
        position = position + local[0] @ positions[THIGHS].mean(0)
    return Avatar(to_world(local), given, (position - offset) / scale, leg / float(scale[2]), has_height)


def leg_length(offsets: Floats) -> float:
    """The mean of both legs, from each bone's offset from its parent."""
    return float(np.linalg.norm(offsets[SHINS + FEET], axis=1).sum() / 2)


def bone_transforms(pose: Pose) -> Floats:
    """(bones, 7): each of BONES in its parent's space, under a root that stays at the origin."""
    positions = np.concatenate([pose.root[None], pose.skeleton.offsets[1:]]) @ _FROM_UNITY
    quaternions = to_quaternion(_FROM_UNITY.T @ to_local(pose.rotations) @ _FROM_UNITY)
    return np.concatenate([positions, np.roll(quaternions, -1, 1)], 1)

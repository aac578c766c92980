"""Anatomical angles of the whole body, and their range of motion."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.labels import joint_label
from second_skin.body.motion import Clip
from second_skin.body.rotations import (
    angle_between,
    from_rotvec,
    inverse,
    rotate,
    shortest_arc,
    to_rotvec,
    unit,
)
from second_skin.body.skeleton import BONE_INDEX, PARENTS

_X, _Y, _Z = np.eye(3)
_MIRROR = np.outer((-1, 1, 1), (-1, 1, 1))  # takes a rotation of the right side to the left's
_RAISED = from_rotvec(-np.pi / 2 * _Y)  # from the left arm hanging to the T-pose
_HYPEREXTENSION = np.radians(20)  # the most by which a hinge bends backwards
_LEAP, _FASTER = np.radians(30), 3  # a first step is a leap if it exceeds this, plus so many second steps
_SEEN = 0.1  # confidence


@dataclass(frozen=True, eq=False)
class Angle:
    joint: str  # such as Left Knee
    motion: str  # the one that is positive, such as flexion
    degrees: Floats  # (frames,)
    extremes: tuple[float, float] | None  # degrees, over the frames in which a sensor saw the bone

    @property
    def name(self) -> str:
        return f"{self.joint} {self.motion}".lower().replace(" ", "_")

    @property
    def range(self) -> float | None:
        return self.extremes[1] - self.extremes[0] if self.extremes else None


def anatomical_angles(clip: Clip) -> list[Angle]:
    """Zero when standing with the arms down and the palms inward, and with the same signs on both sides."""
    angles, performed = [], performed_frames(clip)
    for bone, motions in (_trunk(clip) | _limbs(clip, "Left") | _limbs(clip, "Right")).items():
        seen = performed & (clip.confidence[:, BONE_INDEX[bone]] > _SEEN)
        for motion, radians in motions.items():
            degrees = np.degrees(radians)
            extremes = (float(degrees[seen].min()), float(degrees[seen].max())) if seen.any() else None
            angles.append(Angle(joint_label(bone), motion, degrees, extremes))
    return angles


def performed_frames(clip: Clip) -> Bools:
    """All but a first frame of reference pose, which many BVH files have, and which would widen ranges."""
    performed = np.ones(len(clip), bool)
    if len(clip) > 2:
        first, second = angle_between(clip.rotations[:2], clip.rotations[1:3]).max(1)
        performed[0] = first < _LEAP + _FASTER * second
    return performed


def _swing_and_twist(rotations: Floats, axis: Floats) -> Floats:
    """(3, frames) rad about X, Y and Z: the twist about `axis`, and the parts of the swing that follows.

    Unlike Euler angles these favour no order, and fail only where the bone points the opposite way.
    """
    swing = shortest_arc(axis, rotate(rotations, axis))
    parts: Floats = to_rotvec(swing) + to_rotvec(inverse(swing) @ rotations)
    return parts.T


def _relative(clip: Clip, bone: str, to: str = "") -> Floats:
    """Mirrored for the right side."""
    own = BONE_INDEX[bone]
    base = BONE_INDEX[to] if to else PARENTS[own]
    rotations: Floats = inverse(clip.rotations[:, base]) @ clip.rotations[:, own]
    return rotations * _MIRROR if bone.startswith("Right") else rotations


def _trunk(clip: Clip) -> dict[str, dict[str, Floats]]:
    # Seen from the pelvis, the room's tilt does not depend on which way the performer faces.
    x, y, z = -_swing_and_twist(inverse(clip.rotations[:, 0]), _Z)
    trunk = {"Hips": {"forward tilt": x, "left tilt": y, "left turn": np.unwrap(z) - z[0]}}
    for bone in "Spine", "Spine1", "Neck", "Head":
        x, y, z = _swing_and_twist(_relative(clip, bone), _Z)
        trunk[bone] = {"flexion": x, "left bend": y, "left turn": z}
    return trunk


def _limbs(clip: Clip, side: str) -> dict[str, dict[str, Floats]]:
    collar, forearm, hand = (
        _swing_and_twist(_relative(clip, side + bone), _X) for bone in ("Shoulder", "ForeArm", "Hand")
    )
    hip, knee, ankle = (
        _swing_and_twist(_relative(clip, side + bone), _Z) for bone in ("UpLeg", "Leg", "Foot")
    )
    arm = _swing_and_twist(_relative(clip, f"{side}Arm", "Spine1") @ _RAISED, _Z)
    limbs = {
        "Shoulder": {"elevation": -collar[1], "protraction": -collar[2]},
        "Arm": {
            "flexion": -arm[0],
            "abduction": -arm[1],
            "inward rotation": -arm[2],
            "elevation": np.hypot(arm[0], arm[1]),
        },
        "ForeArm": {"flexion": _bend(clip, f"{side}ForeArm", -forearm[2]), "pronation": forearm[0] + hand[0]},
        "Hand": {"flexion": hand[1], "radial deviation": -hand[2]},
        "UpLeg": {"flexion": -hip[0], "abduction": -hip[1], "inward rotation": -hip[2]},
        "Leg": {"flexion": _bend(clip, f"{side}Leg", knee[0])},
        "Foot": {"dorsiflexion": -ankle[0], "inversion": ankle[1], "outward rotation": ankle[2]},
    }
    return {side + bone: motions for bone, motions in limbs.items()}


def _bend(clip: Clip, bone: str, about_hinge: Floats) -> Floats:
    """The angle between a bone and its parent, as a goniometer reads it, however the parent is rolled."""
    own, offsets = BONE_INDEX[bone], unit(clip.skeleton.offsets)
    above, below = (rotate(clip.rotations[:, each], offsets[each + 1]) for each in (PARENTS[own], own))
    bend = np.arctan2(np.linalg.norm(np.cross(above, below), axis=1), (above * below).sum(1))
    return np.where((bend < _HYPEREXTENSION) & (about_hinge < -bend / 2), -bend, bend)

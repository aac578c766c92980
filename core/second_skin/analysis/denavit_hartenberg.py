"""The upper body as a robot of 26 revolute joints, in Denavit-Hartenberg parameters."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.motion import Clip
from second_skin.body.rotations import from_rotvec, inverse, rotate, shortest_arc, unit
from second_skin.body.skeleton import BONE_INDEX

# Joint and axis, the row before it, theta's offset and alpha in degrees, and d and a as the signed number
# of a length: -7 is minus L7.
TABLE = (
    ("SpineBase Z", 0, 90, 90, 0, 0),
    ("SpineBase X", 1, 90, 90, 0, 0),
    ("SpineBase Y", 2, 0, 0, 0, 1),
    ("SpineMid Y", 3, 90, 90, 0, 0),
    ("SpineMid Z", 4, 90, 90, 0, 0),
    ("SpineMid X", 5, 90, 90, 0, 2),
    ("ClavicleLeft Y", 6, 90, 90, 0, 0),
    ("ClavicleLeft Z", 7, 90, 90, 0, 0),
    ("ClavicleLeft X", 8, 90, 90, 3, 0),
    ("ClavicleRight Y", 6, 90, 90, 0, 0),
    ("ClavicleRight Z", 10, 90, 90, 0, 0),
    ("ClavicleRight X", 11, 90, 90, -7, 0),
    ("ShoulderLeft Y", 9, 90, 90, 0, 0),
    ("ShoulderLeft Z", 13, 90, 90, 0, 0),
    ("ShoulderLeft X", 14, 0, 0, 4, 0),
    ("ElbowLeft X", 15, 0, -90, 0, 0),
    ("ElbowLeft Z", 16, -90, 0, 0, 5),
    ("WristLeft Z", 17, 0, -90, 0, 0),
    ("WristLeft Y", 18, 0, 0, 0, 6),
    ("ShoulderRight Y", 12, 90, 90, 0, 0),
    ("ShoulderRight Z", 20, 90, 90, 0, 0),
    ("ShoulderRight X", 21, 0, 0, -8, 0),
    ("ElbowRight X", 22, 0, -90, 0, 0),
    ("ElbowRight Z", 23, -90, 0, 0, -9),
    ("WristRight Z", 24, 0, -90, 0, 0),
    ("WristRight Y", 25, 0, 0, 0, -10),
)
_ENDS = [3, 6, 9, 15, 17, 19, 12, 22, 24, 26]  # the row that ends each link, L1 to L10
_STARTS = [0, 1, 2, 3, 4, 5, 2, 7, 8, 9]  # the point at which each link starts; link n ends at point n
_X, _, _Z = np.eye(3)
_STRAIGHT = 1e-4  # the sine of a bend too small to have a direction


@dataclass(frozen=True, eq=False)
class UpperBody:
    angles: Floats  # (frames, 26) rad
    lengths: Floats  # (frames, 10) m; only the clavicles' vary, as ours do not turn about the spine
    joints: Floats  # (frames, 10, 3) m, the true end of each link from the spine's base, in the pelvis's axes

    def residual(self, lengths: Floats) -> float:
        """m, the largest of any joint under forward kinematics with these lengths."""
        return float(np.linalg.norm(forward_kinematics(self.angles, lengths) - self.joints, axis=-1).max())


def forward_kinematics(angles: Floats, lengths: Floats) -> Floats:
    """The ends (frames, 10, 3) of the links, by the table alone. `lengths` are (10,) or (frames, 10).

    Each row's frame is that of the row before it, times Rz(theta + offset) Tz(d) Tx(a) Rx(alpha).
    """
    lengths = np.broadcast_to(lengths, (len(angles), len(_ENDS)))
    axes, origins = [np.eye(3)], [np.zeros(3)]
    for (_, before, offset, alpha, *links), theta in zip(TABLE, angles.T, strict=True):
        d, a = (np.sign(link) * lengths[:, abs(link) - 1, None] for link in links)
        rotated = axes[before] @ _about(_Z, theta + np.radians(offset))
        origins.append(origins[before] + d * rotated[..., 2] + a * rotated[..., 0])
        axes.append(rotated @ from_rotvec(np.radians(alpha) * _X))
    return np.stack([origins[row] for row in _ENDS], 1)


def upper_body(clip: Clip) -> UpperBody:
    """Inverse kinematics in closed form, with each link rolled as the bone that it stands for is."""
    rotations = inverse(clip.rotations[:, :1]) @ clip.rotations
    points = _points(clip, rotations)
    links = points[:, 1:] - points[:, _STARTS]

    def frame(bone: str, axis: Floats, link: int) -> Floats:
        own = rotations[:, BONE_INDEX[bone]]
        aimed: Floats = shortest_arc(rotate(own, axis), links[:, link - 1]) @ own
        return aimed

    lower, upper = frame("Spine", _Z, 1), frame("Spine1", _Z, 2)
    trunk, arms = [*_euler(lower, 2, 0, 1), *_euler(inverse(lower) @ upper, 1, 2, 0)], []
    for side, sign, first in ("Left", 1, 3), ("Right", -1, 7):
        clavicle, arm = frame(f"{side}Shoulder", sign * _X, first), frame(f"{side}Arm", sign * _X, first + 1)
        trunk += _euler(inverse(upper) @ clavicle, 1, 2, 0)
        arms += _euler(inverse(clavicle) @ arm, 1, 2, 0)
        forearm, palm = (rotate(inverse(arm), sign * unit(links[:, link])) for link in (first + 1, first + 2))
        arms += _elbow_and_wrist(forearm, palm)
    return UpperBody(np.column_stack(trunk + arms), np.linalg.norm(links, axis=-1), points[:, 1:])


def _points(clip: Clip, rotations: Floats) -> Floats:
    """(frames, 11, 3): three on the spine, then each side's shoulder, elbow, wrist and hand's tip."""
    skeleton, chest = clip.skeleton, BONE_INDEX["Spine1"]
    joints, tips = skeleton.joints(np.zeros(3), rotations), skeleton.tips(np.zeros(3), rotations)
    between = skeleton.heads[[BONE_INDEX["LeftArm"], BONE_INDEX["RightArm"]]].mean(0) - skeleton.heads[chest]
    points = [joints[:, BONE_INDEX["Spine"]], joints[:, chest]]
    points.append(joints[:, chest] + rotate(rotations[:, chest], between))
    for side in "Left", "Right":
        points += [joints[:, BONE_INDEX[side + name]] for name in ("Arm", "ForeArm", "Hand")]
        points.append(tips[:, BONE_INDEX[f"{side}Hand"]])
    from_base: Floats = np.stack(points, 1) - points[0][:, None]
    return from_base


def _about(axis: Floats, angles: Floats) -> Floats:
    return from_rotvec(angles[:, None] * axis)


def _euler(rotations: Floats, i: int, j: int, k: int) -> list[Floats]:
    """Euler angles about three axes in cyclic order, each carried by the one before."""
    across = np.hypot(rotations[:, j, k], rotations[:, k, k])
    first = np.where(across > 1e-9, np.arctan2(-rotations[:, j, k], rotations[:, k, k]), 0)
    # Taken from what the first leaves, the last is right even where the two share an axis.
    rest = _about(np.eye(3)[i], -first) @ rotations
    return [first, np.arctan2(rotations[:, i, k], across), np.arctan2(rest[:, j, i], rest[:, j, j])]


def _elbow_and_wrist(forearm: Floats, palm: Floats) -> list[Floats]:
    """From directions in the upper arm's axes, which are +X when straight."""
    _, y, z = forearm.T
    plane = np.where(np.hypot(y, z) > _STRAIGHT, np.arctan2(np.where(y < 0, -z, z), np.abs(y)), 0)
    bend = np.arctan2(y * np.cos(plane) + z * np.sin(plane), forearm[:, 0])
    x, y, z = rotate(inverse(_about(_X, plane) @ _about(_Z, bend)), palm).T
    return [plane, bend, np.arctan2(y, x), np.arctan2(-z, np.hypot(x, y))]

"""What is usual of a body's posture, as residuals of the mountings under which a recording shows it.

Each bone's axes are those of the world when the body stands with its arms hanging straight: X to the left,
Y back and Z up. So a limb's twist is about Z, and knees and elbows bend about X. A mounting takes a node's
axes to these. Every function takes any number of mountings along leading axes, and returns residuals in
sigmas along the last.
"""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.rotations import UP, cross, from_rotvec, inverse, nearest_rotation, rotate, to_rotvec
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_KINDS, STANDARD_SKELETON, to_world
from second_skin.solve.anatomy import NATURAL_ANGLES, SIDE_SIGNS

_ARMS = np.isin(BONE_KINDS, ("Arm", "ForeArm", "Hand"))
HANGING = from_rotvec(SIDE_SIGNS * np.outer(_ARMS, (0, np.pi / 2, 0)))  # (bones, 3, 3) from the T-pose


def _table(default: tuple[float, ...], **degrees: tuple[float, ...]) -> Floats:
    table: Floats = np.radians([degrees.get(kind, default) for kind in BONE_KINDS])
    return table


def _ups(tilts: Floats) -> Floats:
    return from_rotvec(SIDE_SIGNS * np.pad(tilts, [(0, 0), (0, 1)]))[:, 2]


# Each joint's mean rotation vector over a recording, on the left side, and how that differs between them.
_MEANS = SIDE_SIGNS * _table(
    (0, 0, 0), Arm=(-10, -20, -10), ForeArm=(-35, 0, -10), UpLeg=(-10, -3, 4), Leg=(20, 0, 0), Foot=(0, 0, 4)
)
_MEAN_SIGMAS = _table(
    (12, 6, 6), Head=(15, 8, 10), Shoulder=(5, 10, 10), Arm=(35, 30, 35), ForeArm=(40, 12, 30),
    Hand=(15, 20, 12), UpLeg=(30, 7, 10), Leg=(35, 4, 6), Foot=(12, 8, 8),
)  # fmt: skip
# The vertical in each bone's axes, with sigmas about X and Y: moving about on the feet, and standing still.
MOVING = (
    _ups(_table((3, 0), Arm=(0, -15), ForeArm=(-25, -10), Hand=(-25, -10), UpLeg=(-10, -3), Leg=(14, 0))),
    _table((10, 5), Arm=(30, 30), ForeArm=(60, 45), Hand=(90, 90), UpLeg=(12, 6), Leg=(12, 5), Foot=(25, 10)),
)
STANDING = (
    np.where(
        (BONE_KINDS == "Foot")[:, None], UP, (to_world(from_rotvec(NATURAL_ANGLES)) @ inverse(HANGING))[:, 2]
    ),
    _table((4, 3), Head=(8, 5), Arm=(15, 15), ForeArm=(25, 20), Hand=(90, 90), Foot=(3, 3)),
)
# Pairs of the parent's axis and the child's between which the angle does not change, with its sigma.
_STEADY = {
    "Leg": ((0, 2, 1.5), (0, 1, 3.0), (2, 0, 3.0), (1, 0, 3.0)),
    "ForeArm": ((0, 2, 3.0),),
    "Foot": ((0, 1, 5.0),),
}
# The sign of a hinge's flexion about X, its straightest angle, and that angle's sigmas below and above.
_HINGES = {"Leg": (1, *np.radians([2, 5, 10])), "ForeArm": (-1, *np.radians([10, 8, 30]))}
_STRAIGHTEST = 0.05  # of the frames
_PLACE_SIGMAS = np.where(np.isin(BONE_KINDS, ("Hips", "Spine", "Spine1", "Head")), 0.12, 0.05)  # m, of a node
_JOINT_SIGMA, _SKIPPED_SIGMA = 0.015, 0.05  # m: of a joint's centre, and more for each bone with no node
_SAME_BONE_SIGMA = np.radians(3)
_LAYOUT_SIGMA = np.radians(6)
_OUTLIER = 2.0  # sigmas


def robust(residuals: Floats, scale: float = _OUTLIER) -> Floats:
    """Scaled so that their sum of squares is a Cauchy loss: a recording may be unusual in any one way."""
    squares = (residuals**2).sum(-1, keepdims=True) / scale**2 + 1e-12
    scaled: Floats = residuals * np.sqrt(np.log1p(squares) / squares)
    return scaled


def _each_robust(residuals: Floats) -> Floats:
    return robust(residuals[..., None])[..., 0]


def bones_between(parent: int, child: int) -> Floats:
    """(bones,) 1 for each whose joint lies on the way down to the child, and -1 on the way up to it."""
    signs: Floats = ANCESTOR_MASK[:, child] - ANCESTOR_MASK[:, parent]
    return signs


@dataclass(frozen=True, eq=False)
class Tilt:
    """A node's mean vertical over some frames, against its bone's in such frames."""

    found: Floats  # (3,) in the node's axes
    expected: Floats  # (3,) in the bone's
    sigmas: Floats  # (2,) rad

    def __call__(self, mountings: Floats) -> Floats:
        up = mountings @ self.found
        axis = cross(up, self.expected)
        sine = np.linalg.norm(axis, axis=-1, keepdims=True) + 1e-12
        turn = axis * np.arctan2(sine, up @ self.expected[:, None]) / sine
        return _each_robust(turn / np.append(self.sigmas, self.sigmas.max()))


@dataclass(frozen=True, eq=False)
class Levers:
    """A node's lever arms against its bone's joints. The node is somewhere near the middle of the bone."""

    found: Floats  # (joints, 3) m, in the node's axes
    expected: Floats  # (joints, 3) m from the middle, in the bone's
    whitening: Floats  # (3 joints, 3 joints)

    @classmethod
    def of(cls, bone: int, joints: Ints, skipped: Ints, levers: Floats, covariances: Floats) -> "Levers":
        """`joints` are the bones whose heads they reach, past so many `skipped` bones."""
        heads, count = STANDARD_SKELETON.heads, len(joints)
        expected = rotate(HANGING[bone], heads[joints] - (heads[bone] + STANDARD_SKELETON.tails[bone]) / 2)
        own = covariances + np.multiply.outer(_JOINT_SIGMA**2 + skipped * _SKIPPED_SIGMA**2, np.eye(3))
        covariance = np.kron(np.ones((count, count)), np.eye(3) * _PLACE_SIGMAS[bone] ** 2)
        covariance += np.einsum("ab,aij->aibj", np.eye(count), own).reshape(3 * count, -1)
        return cls(levers, expected, np.linalg.inv(np.linalg.cholesky(covariance)))

    def __call__(self, mountings: Floats) -> Floats:
        errors: Floats = (self.found - self.expected @ mountings).reshape(*mountings.shape[:-2], -1)
        return robust(errors @ self.whitening.T, 3 * _OUTLIER)


@dataclass(frozen=True, eq=False)
class Layout:
    """A mounting against the one that the user gave."""

    expected: Floats  # (3, 3)

    def __call__(self, mountings: Floats) -> Floats:
        return robust(to_rotvec(mountings @ self.expected.T) / _LAYOUT_SIGMA, 2 * _OUTLIER)


def joint_residuals(bones: tuple[int, int], parent: Floats, child: Floats, relative: Floats) -> Floats:
    """Of two nodes' mountings. `relative` (..., frames, 3, 3) takes the child's axes to the parent's."""
    signs, kind = bones_between(*bones), BONE_KINDS[bones[1]]
    sigmas = np.sqrt(np.abs(signs) @ _MEAN_SIGMAS**2 + (not signs.any()) * _SAME_BONE_SIGMA**2)
    mean = relative.mean(-3)
    turn = from_rotvec(signs @ _MEANS).T @ parent @ nearest_rotation(mean) @ inverse(child)
    parts = [_each_robust(to_rotvec(turn) / sigmas)]
    if np.abs(signs).sum() != 1 or kind not in _STEADY:
        return parts[0]
    series = inverse(relative.reshape(*relative.shape[:-2], 9))

    def cosines(first: int, second: int, of: Floats) -> Floats:
        products = parent[..., first, :, None] * child[..., second, None, :]
        values: Floats = (products.reshape(*products.shape[:-2], 1, 9) @ of)[..., 0, :]
        return values

    # The root of the covariance stands for all the frames.
    deviations = series - series.mean(-1, keepdims=True)
    root = np.linalg.cholesky(deviations @ inverse(deviations) / series.shape[-1] + 1e-8 * np.eye(9))
    steady = [cosines(first, second, root) / np.radians(sigma) for first, second, sigma in _STEADY[kind]]
    parts.append(robust(np.concatenate(steady, -1), 2 * _OUTLIER))
    if kind in _HINGES:
        sign, usual, below, above = _HINGES[kind]
        # Counted from a right angle, so that a full fold does not wrap round to a hyperextension.
        angles = np.pi / 2 + np.arctan2(-cosines(2, 2, series), -sign * cosines(1, 2, series))
        count = int(_STRAIGHTEST * angles.shape[-1]) + 1
        excess = np.partition(angles, count - 1)[..., :count].mean(-1, keepdims=True) - usual
        parts.append(np.where(excess < 0, robust(excess / below, 2 * _OUTLIER), robust(excess / above, 1)))
    return np.concatenate(parts, -1)

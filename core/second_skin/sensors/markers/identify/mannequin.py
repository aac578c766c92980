"""A coarse body of adjustable proportions, posed in a few frames at once.

The search tries hundreds of fits, so all of the frames take each Gauss-Newton step together. The Tracker,
which poses one frame at a time, would take minutes.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.rotations import cross, from_rotvec, inverse, rotate, skew, to_rotvec
from second_skin.body.skeleton import (
    ANCESTOR_MASK,
    BONE_KINDS,
    PARENTS,
    STANDARD_SKELETON,
    to_world,
)
from second_skin.solve.anatomy import NATURAL_ANGLES, joint_table, mirrored_limits
from second_skin.solve.state import BONES, DOF, DOF_MASK

INDEPENDENT_FRAMES = 3.0  # the most that the frames count for together, since their errors are alike
_THIGHS = np.flatnonzero(BONE_KINDS == "UpLeg")
_CROSSED = 60.0  # nats, of knees that are always on the wrong sides of each other
_HANGING = np.flatnonzero(np.isin(BONE_KINDS, ("Arm", "UpLeg")))
_FOREARMS = np.flatnonzero(BONE_KINDS == "ForeArm")
# A forearm's angles are its twist, its lift out of the hinge's plane, and its flexion.
_SIGMAS = joint_table(
    np.inf, Spine=(15, 10, 10), Spine1=(12, 10, 10), Neck=(15, 12, 12), Head=(25, 20, 25),
    Shoulder=(4, 10, 10), Arm=(60, 50, 60), ForeArm=(45, 9, 60), Hand=(12, 30, 18),
    UpLeg=(40, 14, 18), Leg=(50, 5, 8), Foot=(22, 12, 14),
)  # fmt: skip
_LOWEST, _HIGHEST = mirrored_limits(
    joint_table(-np.inf, ForeArm=(-110, -90, -160), UpLeg=(-150, -90, -70), Leg=(-8, -45, -45)),
    joint_table(np.inf, ForeArm=(110, 90, 8), UpLeg=(35, 45, 70), Leg=(165, 45, 45)),
)
_LIMIT_SIGMA = np.radians(6)
_DAMPING = 1 / 0.6**2  # of a step, in metres and radians
_LARGEST_ROTATION = 0.7  # rad in one step
_TRUNK = ("Hips", "Spine", "Spine1")
# How bodies differ: the sigma of a factor's logarithm, the bones that it stretches, and along which axes.
_PROPORTIONS = (
    (0.2, tuple(BONE_KINDS), (1, 1, 1)),
    (0.05, ("UpLeg",), (0, 0, 1)),
    (0.05, ("Leg",), (0, 0, 1)),
    (0.06, ("Arm",), (1, 0, 0)),
    (0.06, ("ForeArm",), (1, 0, 0)),
    (0.06, _TRUNK, (0, 0, 1)),
    (0.08, (*_TRUNK, "Shoulder"), (1, 0, 0)),
    (0.14, _TRUNK, (0, 1, 0)),
    (0.08, ("Hips",), (1, 1, 0)),
)
_TALL, _TALL_SIGMA = 0.06, 0.025  # logarithms of the size, which markers on stalks add to
_MODES = np.stack([np.outer(np.isin(BONE_KINDS, parts), axes) for _, parts, axes in _PROPORTIONS], -1)
_SHAPE_WEIGHTS = np.array([sigma**-2 for sigma, _, _ in _PROPORTIONS])
_BLOCKS = np.arange(3, DOF).reshape(BONES, 3)
_IDENTITY = np.eye(3)
_Z = _IDENTITY[2]


@dataclass(frozen=True, eq=False)
class Mannequin:
    roots: Floats  # (frames, 3) m
    local: Floats  # (frames, bones, 3, 3) each bone in its parent's axes
    shape: Floats  # (proportions,) logarithms of factors on the standard body; the first is its size

    @classmethod
    def standing(cls, roots: Floats, facings: Floats, size: float, lean: float = 0.0) -> "Mannequin":
        """With the trunk bent forward by `lean` rad, and the limbs hanging."""
        local = np.tile(from_rotvec(NATURAL_ANGLES), (len(roots), 1, 1, 1))
        bend = from_rotvec(lean * _IDENTITY[0])
        local[:, 0], local[:, _HANGING] = facings @ bend, bend.T @ local[:, _HANGING]
        return cls(roots, local, np.log(size) * np.eye(len(_PROPORTIONS))[0])

    def stretched(self, factors: dict[str, float]) -> "Mannequin":
        """With these pairs of limb bones, named without their side, longer by their factors."""
        changes = [factors.get(parts[0], 1) if len(parts) == 1 else 1 for _, parts, _ in _PROPORTIONS]
        return replace(self, shape=self.shape + np.log(changes))

    @property
    def size(self) -> float:
        return float(np.exp(self.shape[0]))

    @cached_property
    def scales(self) -> Floats:
        """(bones, 3) along each bone's axes, over the standard body's."""
        scales: Floats = np.exp(_MODES @ self.shape)
        return scales

    @cached_property
    def rotations(self) -> Floats:
        return to_world(self.local)

    @cached_property
    def links(self) -> Floats:
        """(bones, 3) m from each parent's head, in its axes."""
        links: Floats = STANDARD_SKELETON.offsets * self.scales[PARENTS]
        return links

    @cached_property
    def joints(self) -> Floats:
        """(frames, bones, 3) m."""
        joints: Floats = self.roots[:, None] + ANCESTOR_MASK.T @ rotate(
            self.rotations[:, PARENTS], self.links
        )
        return joints

    def carried(self, bones: Ints, offsets: Floats) -> Floats:
        """(frames, points, 3) m, of offsets (points, 3) from the standard body's joints."""
        carried: Floats = self.joints[:, bones] + rotate(
            self.rotations[:, bones], offsets * self.scales[bones]
        )
        return carried

    def offsets_of(self, frames: Floats) -> Floats:
        """(frames, bones, points, 3) where each point would be on each bone of the standard body."""
        offsets: Floats = (frames[:, None] - self.joints[:, :, None]) @ (
            self.rotations / self.scales[:, None]
        )
        return offsets

    @cached_property
    def _pose_prior(self) -> tuple[Floats, Floats, Floats]:
        """Each (frames, bones, 3): the angles, their residuals from the natural pose, and from the limits."""
        angles, forearms = to_rotvec(self.local), self.local[:, _FOREARMS]
        angles[:, _FOREARMS] = np.stack(
            [
                np.arctan2(forearms[..., 2, 1], forearms[..., 2, 2]),
                -np.arcsin(np.clip(forearms[..., 2, 0], -1, 1)),
                np.arctan2(forearms[..., 1, 0], forearms[..., 0, 0]),
            ],
            -1,
        )
        return angles, NATURAL_ANGLES - angles, np.clip(angles, _LOWEST, _HIGHEST) - angles

    @cached_property
    def strain(self) -> Floats:
        """(bones,) the cost of each joint's angles. It is robust, since a frame may be posed wrongly."""
        _, residuals, excess = self._pose_prior
        squares = ((residuals / _SIGMAS) ** 2 + (excess / _LIMIT_SIGMA) ** 2).sum(-1)
        strain: Floats = INDEPENDENT_FRAMES * 6 * np.log1p(squares / 12).mean(0)
        return strain

    @property
    def crossed(self) -> float:
        """The share of the frames in which the knees are on the wrong sides of each other."""
        hips, knees = (self.joints[:, _THIGHS[0] + n] - self.joints[:, _THIGHS[1] + n] for n in (0, 1))
        return float(np.mean((hips * knees).sum(1) < 0))

    @property
    def cost(self) -> float:
        """The negative logarithm of the prior on its poses and proportions."""
        weights, mean = self._shape_prior
        return float(self.strain.sum() + _CROSSED * self.crossed**2 + weights @ (self.shape - mean) ** 2 / 2)

    @property
    def _shape_prior(self) -> tuple[Floats, Floats]:
        """Its weights and mean. There are children of any size, but no giants."""
        weights, mean = _SHAPE_WEIGHTS.copy(), np.zeros(len(self.shape))
        if self.shape[0] > _TALL:
            weights[0], mean[0] = _TALL_SIGMA**-2, _TALL
        return weights, mean

    def stepped(self, frames: Floats, bones: Ints, offsets: Floats, weights: Floats) -> "Mannequin":
        """One step toward frames (n, points, 3), whose residuals have weights (n, points) in 1 / m^2.

        The proportions are common to the frames, and are solved for first by the Schur complement.
        """
        count, positions = len(frames), self.carried(bones, offsets)
        axes = self.rotations[:, PARENTS]
        axes[:, 0] = _IDENTITY
        screws = np.zeros((count, 6, BONES + 1, 3))
        screws[:, :3, 0] = _IDENTITY
        screws[:, :, 1:] = np.concatenate([skew(self.joints) @ axes, axes], 2).swapaxes(1, 2)
        by_twist = np.concatenate([np.broadcast_to(_IDENTITY, (*positions.shape, 3)), -skew(positions)], -1)
        by_pose = (
            by_twist.reshape(count, -1, 6) @ screws.reshape(count, 6, DOF) * DOF_MASK[bones].repeat(3, 0)
        )
        links = (axes @ (self.links[..., None] * _MODES[PARENTS])).reshape(count, BONES, -1)
        own = self.rotations[:, bones] @ ((offsets * self.scales[bones])[..., None] * _MODES[bones])
        by_shape = (ANCESTOR_MASK.T[bones] @ links).reshape(own.shape) + own
        residuals = np.nan_to_num(frames - positions).reshape(count, -1, 1)
        rows = np.concatenate([by_pose, by_shape.reshape(count, -1, len(self.shape)), residuals], -1)
        rows *= np.sqrt(weights).repeat(3, 1)[..., None]
        products = inverse(rows) @ rows
        hessians, sides = products[:, :DOF, :DOF] + _DAMPING * np.eye(DOF), products[:, :DOF, DOF:].copy()
        self._add_pose_prior(hessians, sides[..., -1])
        solved = np.linalg.solve(hessians, sides)
        reduced = INDEPENDENT_FRAMES * (products[:, DOF:, DOF:] - inverse(sides) @ solved).mean(0)
        stiffness, mean = self._shape_prior
        shape_step = np.linalg.solve(
            reduced[:-1, :-1] + np.diag(stiffness), reduced[:-1, -1] + stiffness * (mean - self.shape)
        )
        steps = solved @ np.append(-shape_step, 1)
        turns = steps[:, 3:].reshape(count, BONES, 3)
        turns /= np.maximum(np.linalg.norm(turns, axis=-1, keepdims=True) / _LARGEST_ROTATION, 1)
        return Mannequin(self.roots + steps[:, :3], from_rotvec(turns) @ self.local, self.shape + shape_step)

    def _add_pose_prior(self, hessians: Floats, gradients: Floats) -> None:
        angles, residuals, excess = self._pose_prior
        crosses, along = skew(angles), self.local[..., 0][:, _FOREARMS]
        jacobians = _IDENTITY - crosses / 2 + crosses @ crosses / 11
        jacobians[:, _FOREARMS] = np.stack([along, cross(_Z, along), np.broadcast_to(_Z, along.shape)], -2)
        limits = (excess != 0) / _LIMIT_SIGMA**2
        blocks = inverse(jacobians) @ ((_SIGMAS**-2 + limits)[..., None] * jacobians)
        hessians[:, _BLOCKS[..., None], _BLOCKS[:, None]] += blocks
        pulls = residuals / _SIGMAS**2 + limits * excess
        gradients[:, 3:] += rotate(inverse(jacobians), pulls).reshape(len(angles), -1)

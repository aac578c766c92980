"""Rough rotations of the limbs, from the fact that knees and elbows are hinges.

A limb may carry a single marker, which leaves its roll open and gives a search nothing to start from. That
marker lies on the hinge's axis, so the axis lies on a cone round the line to it from the hip or shoulder.
Each roll on the cone, counted from the usual axis, has

    cost = (out of the hinge's plane / sigma)^2 + (hyperextension / sigma)^2 - 2 precision cos(roll)

The estimate is the circular mean m under weights exp(-cost / 2), with variance floor^2 + 2 (1 - |m|).
"""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import cross, inverse, nearest_rotation, rotate, skew, unit
from second_skin.body.skeleton import BONE_INDEX, Skeleton
from second_skin.sensors.markers.marker_set import MarkerSet
from second_skin.solve.observations import Orientations

_ROLLS = np.linspace(0, 2 * np.pi, 120, endpoint=False)
_RING = np.column_stack([np.cos(_ROLLS), np.sin(_ROLLS)])
_HYPEREXTENSION_SIGMA = 0.02  # m, of a straight limb's end that seems to bend the wrong way
_PLANE_SIGMA = 0.022  # m, of its distance from the hinge's plane
_CARRYING = 0.03  # m by which a wrist stands outward of that plane: a carrying angle of 7 degrees
_SIGMA_FLOOR, _LOWER_SIGMA, _TIP_SIGMA = np.radians([8, 35, 15])  # of the three bones of a limb
_FOOT_PRECISION = 12.0  # 1 / rad^2, of a knee's axis as the foot shows it
_LEVEL = 0.1  # m of height, within which the chest's markers do not show its lean
_CLEARANCE = 0.01  # m by which a bone must be longer than its hinge is wide
_HANGING = np.array([0.3, -0.3, -1])  # a left limb at ease: a little outward and forward
_X, _, _Z = np.eye(3)
_WRISTS = ("WRA WRB", "WRIST", "WRISTCENTRE", "WRB", "WRA")
_CHEST, _CHEST_SIGMA = BONE_INDEX["Spine1"], np.radians(25)
_SHOULDERS = [BONE_INDEX["LeftShoulder"], BONE_INDEX["RightShoulder"]]


@dataclass(frozen=True)
class _HingedLimb:
    upper: int  # bone; the next is the lower
    trunk: int  # bone
    top: int | None  # the marker over the shoulder
    middle: int  # the marker on the hinge's outer side
    end: list[int]  # markers at the wrist or ankle
    base: list[int]  # the heel's marker, or else those of the `end`
    tip: list[int]  # the toe's or the finger's; empty if there is none, or no base
    side: float  # 1 on the left, -1 on the right

    @property
    def along(self) -> Floats:
        """In the T-pose."""
        along: Floats = self.side * _X if self.trunk else -_Z
        return along

    @property
    def outward(self) -> Floats:
        """In the T-pose, out of the hinge on its marker's side."""
        outward: Floats = _Z if self.trunk else self.side * _X
        return outward


class Hinges:
    def __init__(self, markers: MarkerSet, skeleton: Skeleton, offsets: Floats) -> None:
        """`offsets` (markers, 3) m are from their bones' heads."""
        self._heads, self._bones = skeleton.heads, markers.sites.bones
        self._rest = skeleton.heads[self._bones] + offsets
        self._limbs, self._on_shoulders = _limbs(markers), np.isin(self._bones, _SHOULDERS)
        # A chest with few markers of its own would never be found again once it was lost.
        is_sparse = markers.is_checked and self._on_shoulders.any() and np.sum(self._bones == _CHEST) < 3
        self._sparse = [_CHEST] if is_sparse else []

    def orientations(self, frames: Floats) -> list[Orientations]:
        """For each of frames (n, markers, 3). Many at once cost little more than one."""
        trunks = {
            bone: self._rigid(bone, frames) for bone in {*self._sparse, *(limb.trunk for limb in self._limbs)}
        }
        rotations = np.zeros((len(frames), len(self._limbs), 3, 3, 3))
        sigmas = np.full(rotations.shape[:3], np.nan)
        for column, limb in enumerate(self._limbs):
            rotation, translation = trunks[limb.trunk]
            start = rotate(rotation, self._heads[limb.upper]) + translation
            if limb.top is not None:
                below = frames[:, limb.top] + rotate(rotation, self._heads[limb.upper] - self._rest[limb.top])
                start = np.where(np.isfinite(below + start), below, start)
            lengths = np.linalg.norm(frames[:, limb.middle] - start, axis=1)
            seen = np.isfinite(frames[:, limb.end]).all((1, 2))
            seen &= lengths >= 2 * abs(self._radius(limb, [limb.middle])) + _CLEARANCE
            if seen.any():
                found = self._limb(limb, frames[seen], rotation[seen], start[seen])
                rotations[seen, column], sigmas[seen, column] = found
        bones = np.array([limb.upper for limb in self._limbs], int)[:, None] + np.arange(3)
        bones, rotations, sigmas = (
            bones.ravel(),
            rotations.reshape(len(frames), bones.size, 3, 3),
            sigmas.reshape(len(frames), bones.size),
        )
        for bone in self._sparse:
            rotation, translation = trunks[bone]
            bones, rotations = np.append(bones, bone), np.hstack([rotations, rotation[:, None]])
            sigmas = np.column_stack([sigmas, np.where(np.isfinite(translation[:, 0]), _CHEST_SIGMA, np.nan)])
        return [
            Orientations.undelayed(bones[known], rotation[known], sigma[known])
            for rotation, sigma, known in zip(rotations, sigmas, np.isfinite(sigmas), strict=True)
        ]

    def _rigid(self, bone: int, frames: Floats) -> tuple[Floats, Floats]:
        """The rotations and translations that take the bone from the T-pose to its markers.

        A translation is NaN where too few are seen.
        """
        seen, heights = np.isfinite(frames[..., 0]), self._rest[:, 2]
        own = seen & (self._bones == bone)
        if bone:
            own |= seen & self._on_shoulders & (own.sum(1, keepdims=True) < 3)
            spans = np.where(own, heights, -np.inf).max(1) - np.where(own, heights, np.inf).min(1)
            own |= seen & (self._bones == 0) & ((own.sum(1) >= 2) & (spans < _LEVEL))[:, None]
        counts, positions = own.sum(1, keepdims=True), np.where(own[..., None], frames, 0)
        centres, middles = (sums / np.maximum(counts, 1) for sums in (positions.sum(1), own @ self._rest))
        rotations = nearest_rotation(inverse((positions - centres[:, None]) * own[..., None]) @ self._rest)
        return rotations, np.where(counts >= 3, centres - rotate(rotations, middles), np.nan)

    def _radius(self, limb: _HingedLimb, markers: list[int]) -> float:
        """Metres by which they stand out from the limb, along the hinge's axis."""
        return float((self._rest[markers].mean(0) - self._heads[limb.upper]) @ limb.outward)

    def _limb(self, limb: _HingedLimb, frames: Floats, trunk: Floats, start: Floats) -> tuple[Floats, Floats]:
        """The rotations (n, 3, 3, 3) of its three bones, and their sigmas (n, 3), which are NaN if unseen."""
        upper, lower, across, sigmas = self._rolled(limb, frames, trunk, start)
        rest, rest_across = self._rest, limb.outward
        rotations = [_frame(upper, across) @ _frame(limb.along, rest_across).T]
        if limb.trunk and len(limb.end) == 2:
            first, second = limb.end
            across, rest_across = frames[:, second] - frames[:, first], rest[second] - rest[first]
        rotations.append(_frame(lower, across) @ _frame(limb.along, rest_across).T)
        tips = np.full(rotations[0].shape, np.nan)
        if limb.tip:
            # Markers along a hand or foot do not show its roll, which then follows the limb's.
            seen, along = (
                each[..., limb.tip[0], :] - each[..., limb.base, :].mean(-2) for each in (frames, rest)
            )
            tips = _frame(seen, across) @ _frame(along, rest_across).T
        tip_sigmas = np.where(np.isfinite(tips).all((1, 2)), _TIP_SIGMA, np.nan)
        all_sigmas = np.column_stack([sigmas, np.full(len(frames), _LOWER_SIGMA), tip_sigmas])
        return np.stack([*rotations, tips], 1), all_sigmas

    def _rolled(self, limb: _HingedLimb, frames: Floats, trunk: Floats, start: Floats) -> list[Floats]:
        """At the likeliest roll: both bones' directions and the axis, each (n, 3), and the roll's sigma."""
        radius = self._radius(limb, [limb.middle])
        end_radius = 0 if limb.trunk else self._radius(limb, limb.end)
        middle, end = frames[:, limb.middle], frames[:, limb.end].mean(1)
        reach = middle - start
        lengths = np.linalg.norm(reach, axis=1, keepdims=True)
        along, sines = reach / lengths, radius / lengths
        usual, precision = self._usual_axis(limb, frames, trunk, along)
        first = unit(usual - along * _dot(usual, along))
        # The axes, and both bones' directions, are (n, rolls, 3).
        radii = np.sqrt(1 - sines**2)[..., None] * np.stack([first, cross(along, first)], 1)
        axes = (sines * along)[:, None] + _RING @ radii
        uppers = unit(reach[:, None] - radius * axes)
        lowers = (end - middle)[:, None] + (radius - end_radius) * axes
        backwards = limb.side * (-1 if limb.trunk else 1) * ((axes @ skew(end - start)) * uppers).sum(2)
        sideways = ((lowers * axes).sum(2) - (_CARRYING if limb.trunk else 0)) / _PLANE_SIGMA
        hyperextension = np.maximum(backwards, 0) / _HYPEREXTENSION_SIGMA
        costs = sideways**2 + hyperextension**2 - 2 * precision * _RING[:, 0]
        weights = np.exp((costs.min(1, keepdims=True) - costs) / 2)
        means = weights @ _RING / weights.sum(1, keepdims=True)
        chosen = np.arange(len(frames)), (means @ _RING.T).argmax(1)
        sigmas = np.sqrt(_SIGMA_FLOOR**2 + 2 * np.maximum(1 - np.linalg.norm(means, axis=1), 0))
        return [uppers[chosen], lowers[chosen], axes[chosen], sigmas]

    def _usual_axis(
        self, limb: _HingedLimb, frames: Floats, trunk: Floats, along: Floats
    ) -> tuple[Floats, Floats]:
        """(n, 3) where the hinge's outer side mostly faces, and (n, 1) its precision in 1 / rad^2."""
        # The axis of the hanging limb, swung with it.
        hanging, outward = trunk @ unit(_HANGING * (limb.side, 1, 1)), trunk @ (limb.side * _X)
        outward = unit(outward - hanging * _dot(outward, hanging))
        closeness = 1 + _dot(hanging, along)
        usual = outward - (hanging + along) * _dot(outward, along) / np.maximum(closeness, 1e-3)
        if limb.trunk or not limb.tip or limb.base == limb.end:
            return usual, closeness
        shin = frames[:, limb.end].mean(1) - frames[:, limb.middle]
        by_foot = limb.side * unit(cross(frames[:, limb.tip[0]] - frames[:, limb.base[0]], shin))
        has_foot = np.isfinite(by_foot[:, :1])
        return np.where(has_foot, by_foot, usual), np.where(has_foot, _FOOT_PRECISION, closeness)


def _dot(first: Floats, second: Floats) -> Floats:
    products: Floats = (first * second).sum(-1, keepdims=True)
    return products


def _frame(along: Floats, across: Floats) -> Floats:
    along = unit(along)
    normal = unit(cross(along, across))
    return np.stack([along, normal, cross(along, normal)], -1)


def _limbs(markers: MarkerSet) -> list[_HingedLimb]:
    def found(side: str, *choices: str) -> list[int]:
        """The markers of the first choice that the set has all of."""
        wanted = ([side[0] + name for name in choice.split()] for choice in choices)
        names = next((names for names in wanted if set(names) <= set(markers.names)), [])
        return [markers.names.index(name) for name in names]

    limbs = []
    for side, sign in (("Left", 1), ("Right", -1)):
        if (elbow := found(side, "ELB", "ELBOWCENTRE")) and (wrist := found(side, *_WRISTS)):
            top = next(iter(found(side, "SHO", "SHOULDERCENTRE")), None)
            bones = BONE_INDEX[side + "Arm"], _CHEST
            limbs.append(_HingedLimb(*bones, top, elbow[0], wrist, wrist, found(side, "FIN"), sign))
        if (knee := found(side, "KNE", "KNEECENTRE")) and (ankle := found(side, "ANK", "ANKLECENTRE")):
            foot = found(side, "HEE TOE", "HEE TOETIP", "ANK TOE")
            thigh = BONE_INDEX[side + "UpLeg"]
            limbs.append(_HingedLimb(thigh, 0, None, knee[0], ankle, foot[:1], foot[1:], sign))
    return limbs

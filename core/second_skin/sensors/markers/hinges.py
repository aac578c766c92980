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
from second_skin.body.rotations import nearest_rotation, skew, unit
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


class Hinges:
    def __init__(self, markers: MarkerSet, skeleton: Skeleton, offsets: Floats) -> None:
        """`offsets` (markers, 3) m are from their bones' heads."""
        self._heads, self._bones = skeleton.heads, markers.sites.bones
        self._rest = skeleton.heads[self._bones] + offsets
        self._limbs = _limbs(markers)

    def orientations(self, positions: Floats) -> Orientations:
        """From one frame (markers, 3)."""
        trunks = {bone: self._rigid(bone, positions) for bone in {limb.trunk for limb in self._limbs}}
        rows = []
        for limb in self._limbs:
            if (trunk := trunks[limb.trunk]) and np.isfinite(positions[[limb.middle, *limb.end]]).all():
                rows += self._limb(limb, positions, *trunk)
        if not rows:
            return Orientations.none()
        bones, rotations, sigmas = map(np.array, zip(*rows, strict=True))
        return Orientations(bones, rotations, sigmas, np.zeros(len(rows)))

    def _rigid(self, bone: int, positions: Floats) -> tuple[Floats, Floats] | None:
        """The rotation and translation that take the bone from the T-pose to its markers."""
        own = (self._bones == bone) & np.isfinite(positions[:, 0])
        if own.sum() < 3 and bone:
            own = np.isin(self._bones, [bone, *_SHOULDERS]) & np.isfinite(positions[:, 0])
        if bone and own.sum() >= 2 and np.ptp(self._rest[own, 2]) < _LEVEL:
            own |= (self._bones == 0) & np.isfinite(positions[:, 0])
        if own.sum() < 3:
            return None
        rest, seen = self._rest[own], positions[own]
        rotation = nearest_rotation((seen - seen.mean(0)).T @ rest)
        return rotation, seen.mean(0) - rotation @ rest.mean(0)

    def _limb(
        self, limb: _HingedLimb, positions: Floats, rotation: Floats, translation: Floats
    ) -> list[tuple[int, Floats, float]]:
        is_arm, rest, head = limb.trunk > 0, self._rest, self._heads[limb.upper]
        start = rotation @ head + translation
        if limb.top is not None and np.isfinite(positions[limb.top, 0]):
            start = positions[limb.top] + rotation @ (head - rest[limb.top])
        # In the T-pose: along the limb, and out of the hinge on its marker's side.
        along, outward = (limb.side * _X, _Z) if is_arm else (-_Z, limb.side * _X)
        radius = (rest[limb.middle] - head) @ outward
        end = positions[limb.end].mean(0)
        end_radius = 0 if is_arm else (rest[limb.end].mean(0) - head) @ outward
        reach = positions[limb.middle] - start
        length = np.linalg.norm(reach)
        if length < 2 * abs(radius) + _CLEARANCE:
            return []
        usual, precision = self._usual_axis(limb, positions, rotation, reach / length)
        first = unit(usual - reach * (usual @ reach) / length**2)
        sine = radius / length
        # The axes, and both bones' directions, are (rolls, 3).
        axes = sine * reach / length + np.sqrt(1 - sine**2) * _RING @ [first, skew(reach / length) @ first]
        uppers = unit(reach - radius * axes)
        lowers = end - positions[limb.middle] + (radius - end_radius) * axes
        backwards = limb.side * (-1 if is_arm else 1) * ((axes @ skew(end - start)) * uppers).sum(1)
        sideways = ((lowers * axes).sum(1) - (_CARRYING if is_arm else 0)) / _PLANE_SIGMA
        hyperextension = np.maximum(backwards, 0) / _HYPEREXTENSION_SIGMA
        costs = sideways**2 + hyperextension**2 - 2 * precision * _RING[:, 0]
        weights = np.exp((costs.min() - costs) / 2)
        mean = weights @ _RING / weights.sum()
        roll = int((_RING @ mean).argmax())
        sigma = float(np.hypot(_SIGMA_FLOOR, np.sqrt(2 * max(1 - float(np.linalg.norm(mean)), 0))))
        upper = (limb.upper, _frame(uppers[roll], axes[roll]) @ _frame(along, outward).T, sigma)
        across, rest_across = axes[roll], outward
        if is_arm and len(limb.end) == 2:
            across, rest_across = (each[limb.end[1]] - each[limb.end[0]] for each in (positions, rest))
        lower = (limb.upper + 1, _frame(lowers[roll], across) @ _frame(along, rest_across).T, _LOWER_SIGMA)
        if not limb.tip or np.isnan(positions[limb.tip + limb.base]).any():
            return [upper, lower]
        # Markers along a hand or foot do not show its roll, which then follows the limb's.
        seen, rest_along = (each[limb.tip[0]] - each[limb.base].mean(0) for each in (positions, rest))
        tip = (limb.upper + 2, _frame(seen, across) @ _frame(rest_along, rest_across).T, _TIP_SIGMA)
        return [upper, lower, tip]

    def _usual_axis(
        self, limb: _HingedLimb, positions: Floats, rotation: Floats, along: Floats
    ) -> tuple[Floats, float]:
        """Where the hinge's outer side mostly faces, and its precision in 1 / rad^2."""
        if (
            limb.trunk == 0
            and limb.tip
            and limb.base != limb.end
            and np.isfinite(positions[limb.tip + limb.base]).all()
        ):
            shin = unit(positions[limb.end].mean(0) - positions[limb.middle])
            foot = positions[limb.tip[0]] - positions[limb.base[0]]
            return limb.side * unit(skew(foot) @ shin), _FOOT_PRECISION
        # The axis of the hanging limb, swung with it.
        hanging, outward = rotation @ unit(_HANGING * (limb.side, 1, 1)), rotation @ (limb.side * _X)
        outward = unit(outward - hanging * (outward @ hanging))
        closeness = float(1 + hanging @ along)
        return outward - (hanging + along) * (outward @ along) / max(closeness, 1e-3), closeness


def _frame(along: Floats, across: Floats) -> Floats:
    along = unit(along)
    normal = unit(skew(along) @ across)
    return np.column_stack([along, normal, skew(along) @ normal])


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
            bones = BONE_INDEX[side + "Arm"], BONE_INDEX["Spine1"]
            limbs.append(_HingedLimb(*bones, top, elbow[0], wrist, wrist, found(side, "FIN"), sign))
        if (knee := found(side, "KNE", "KNEECENTRE")) and (ankle := found(side, "ANK", "ANKLECENTRE")):
            foot = found(side, "HEE TOE", "HEE TOETIP", "ANK TOE")
            thigh = BONE_INDEX[side + "UpLeg"]
            limbs.append(_HingedLimb(thigh, 0, None, knee[0], ankle, foot[:1], foot[1:], sign))
    return limbs

"""How each node sits on its bone and which way its earth lies, from a moment of standing still."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import (
    about_vertical,
    angle_between,
    from_quaternion,
    from_rotvec,
    heading_of,
    identity,
    inverse,
    nearest_rotation,
    wrapped,
)
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_INDEX, BONE_NAMES, to_world
from second_skin.sensors.inertial.suit import InertialSuit
from second_skin.solve.anatomy import NATURAL_ANGLES

T_POSE, ARMS_DOWN = range(2)
_STANCES = np.array([identity(len(BONE_NAMES)), to_world(from_rotvec(NATURAL_ANGLES))])
_ARMS = ANCESTOR_MASK[[BONE_INDEX["LeftArm"], BONE_INDEX["RightArm"]]].any(0)
_TRUNK = [BONE_INDEX[name] for name in ("Hips", "Spine", "Spine1")]
_MAX_TILT = np.radians(35)  # of a node's tilt, beyond which this is not the stance
_MAX_HEADING_ERROR = np.radians(30)  # of a node's compass, beyond which it does not see the others' north
_REST_RATE = np.radians(20)  # rad/s
_REST_ANGLE = np.radians(6)  # from the mean of a hold
_MIN_HOLD, _MAX_HOLD = 0.4, 2.5  # s of a hold


@dataclass
class NodeRegistration:
    """A bone's rotation is about_vertical(-heading) @ orientation @ inverse(mounting)."""

    suit: InertialSuit
    mountings: Floats  # (nodes, 3, 3) from each node's axes to its bone's
    headings: Floats  # (nodes,) rad from the stage's axes to each node's earth; NaN until it is heard
    sums: Floats  # (nodes, 3, 3) of the orientations in the present hold
    north: float = np.nan  # the heading that the compasses share
    held: float = 0.0  # s
    stance: int = -1  # of the present hold
    is_listening: bool = True
    wants_t_pose: bool = False  # so standing with the arms down will not do
    is_settled: bool = False
    has_moved: bool = False  # until then, the hold that the stream began with is used at once
    askew: int = -1  # the node that is most against a T-pose

    @classmethod
    def of(cls, suit: InertialSuit) -> Self:
        count = len(suit)
        mountings = from_quaternion(np.nan_to_num(suit.quaternions))
        return cls(suit, mountings, np.full(count, np.nan), np.zeros((count, 3, 3)))

    @property
    def needs_motion(self) -> bool:
        """No still pose shows how a node is turned about the vertical, if the layout does not."""
        return not self.is_settled and not self.suit.is_mounted.all()

    def begin_t_pose(self) -> None:
        self.is_listening, self.wants_t_pose, self.is_settled, self.has_moved = True, True, False, True
        self._end_hold()

    def update(
        self, orientations: Floats, gyroscopes: Floats, present: Bools, northed: Bools, period: float
    ) -> None:
        """Takes in one sample: orientations (nodes, 3, 3) and gyroscopes (nodes, 3) rad/s."""
        if not self.is_listening or not present.any() or self.needs_motion:
            return
        tilts = self._tilts(orientations) * present
        stance = T_POSE if self.wants_t_pose else int(tilts.sum(1).argmin())
        self.askew = int(tilts[T_POSE].argmax()) if tilts[stance].max() > _MAX_TILT else -1
        known = self.sums.any((1, 2))
        deviations = angle_between(nearest_rotation(self.sums), orientations)[present & known]
        is_slow = np.linalg.norm(gyroscopes[present], axis=1).max() < _REST_RATE
        if self.askew >= 0 or not (is_slow and (deviations < _REST_ANGLE).all()):
            self.is_listening, self.has_moved = not self.is_settled, True
            self._end_hold()
            return
        self.sums[present] += orientations[present]
        self.held, self.stance = self.held + period, stance
        self.is_settled, self.is_listening = self.held >= _MIN_HOLD, self.held < _MAX_HOLD
        if self.is_settled or not self.has_moved:
            self._fit(nearest_rotation(self.sums), known | present, northed)

    def bones(self, orientations: Floats, present: Bools, northed: Bools, estimated: Floats) -> Floats:
        """(nodes, 3, 3) world. A node first heard outside a hold starts from the `estimated` body."""
        unmounted = orientations @ inverse(self.mountings)
        if (new := present & np.isnan(self.headings)).any():
            if np.isnan(self.headings).all():
                estimated = _STANCES[(self._tilts(orientations) * present).sum(1).argmin()]
            offsets = unmounted @ inverse(estimated[self.suit.bones])
            if np.isnan(self.north) and (new & northed).any():
                self.north = float(heading_of(offsets[self._facing(new & northed)].sum(0)))
            self.headings[new] = np.where(northed, self.north, heading_of(offsets))[new]
        bones: Floats = about_vertical(-np.nan_to_num(self.headings)) @ unmounted
        return bones

    def face_front(self, orientations: Floats, present: Bools, northed: Bools) -> None:
        """Turns the body to face -Y. If it stands, nodes with no compass also lose their drift."""
        if not (present := present & np.isfinite(self.headings)).any():
            return
        unmounted, tilts = orientations @ inverse(self.mountings), self._tilts(orientations) * present
        stance = tilts.sum(1).argmin()
        offsets = unmounted @ inverse(_STANCES[stance, self.suit.bones])
        heading = float(heading_of((about_vertical(-self.headings) @ offsets)[self._facing(present)].sum(0)))
        self.headings, self.north = self.headings + heading, self.north + heading
        if tilts[stance].max() < _MAX_TILT:
            self.headings = np.where(present & ~northed, heading_of(offsets), self.headings)
        self.is_listening = not self.is_settled
        self._end_hold()

    def advice(self) -> str:
        if self.is_settled:
            return ""
        if self.needs_motion:
            return (
                "The layout has no qw,qx,qy,qz, so only a whole recording can be solved, not live. "
                "`second-skin calibrate layout` writes a full layout from one."
            )
        if self.askew < 0 or not self.wants_t_pose:
            return "Stand still in a T-pose."
        node, bone = self.suit.labels[self.askew], BONE_NAMES[self.suit.bones[self.askew]]
        return f"Hold a T-pose. If you are, node {node} on {bone} is not mounted as the layout says."

    @cached_property
    def _layout_mountings(self) -> Floats:
        return from_quaternion(np.nan_to_num(self.suit.quaternions))

    def _tilts(self, orientations: Floats) -> Floats:
        """(stances, nodes) rad between the vertical that each node measures and the one that it should."""
        ups = (_STANCES[:, self.suit.bones] @ self._layout_mountings)[..., 2, :]
        tilts: Floats = np.arccos(np.clip((ups * orientations[:, 2]).sum(-1), -1, 1))
        return tilts

    def _facing(self, usable: Bools) -> Bools:
        """The nodes that best tell which way the body faces."""
        trunk: Bools = usable & np.isin(self.suit.bones, _TRUNK)
        return trunk if trunk.any() else usable

    def _end_hold(self) -> None:
        self.sums, self.held = np.zeros_like(self.sums), 0.0

    def _fit(self, means: Floats, known: Bools, northed: Bools) -> None:
        stance = _STANCES[self.stance, self.suit.bones]
        # Hanging arms may be turned any way, so they say little about their nodes.
        posed = known & ~(_ARMS[self.suit.bones] & (self.stance != T_POSE))
        headings = heading_of(means @ inverse(stance @ self._layout_mountings))
        if (voters := posed & northed if (posed & northed).any() else known & northed).any():
            # The inliers are those near the medoid.
            differences = np.abs(wrapped(headings[voters, None] - headings[voters]))
            inliers = headings[voters][differences[differences.sum(1).argmin()] < _MAX_HEADING_ERROR]
            self.north = float(heading_of(about_vertical(inliers).sum(0)))
            agrees = northed & (~posed | (np.abs(wrapped(headings - self.north)) < _MAX_HEADING_ERROR))
            headings = np.where(agrees, self.north, headings)
        fitted = inverse(about_vertical(headings) @ stance) @ means
        self.headings = np.where(known, headings, np.nan)
        self.mountings = np.where(posed[:, None, None], fitted, self.mountings)

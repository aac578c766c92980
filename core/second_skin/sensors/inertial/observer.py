"""From the nodes' orientations to observations of a body, alone or beside another sensor."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import about_vertical, from_quaternion, identity, inverse, rotate
from second_skin.body.skeleton import BONE_INDEX, PARENTS
from second_skin.sensors.base import Estimate
from second_skin.sensors.inertial.alignment import Alignment
from second_skin.sensors.inertial.assembly import ACCELEROMETER, GYROSCOPE, InertialSample
from second_skin.sensors.inertial.hinge_monitor import HingeMonitor
from second_skin.sensors.inertial.registration import NodeRegistration
from second_skin.sensors.inertial.suit import InertialSuit
from second_skin.sensors.inertial.walking import FEET, SpecificForce, ZeroVelocityFilter, feet_under
from second_skin.solve.observations import Observations, Orientations, Points
from second_skin.solve.performer import Sites

SITES = Sites(("inertial:Hips",), np.zeros(1, int), np.zeros((1, 3)))
_SIGMA_ALONE, _SIGMA_BESIDE, _SIGMA_FLAT = np.radians([1.2, 2.0, 6.0])  # of a node; of a flat foot
_ROOT_SIGMA_ALONE, _ROOT_SIGMA_BESIDE = 0.003, 0.03  # m
_UNWATCHED = 0.3  # s of skipped frames through which a hold is taken to have lasted
_CONFIDENT = 0.5  # confidence
_UNSEEN = 0.05  # s without the other sensor, after which the feet carry the body on
_TRUNK = [BONE_INDEX[name] for name in ("Hips", "Spine", "Spine1")]
_LEGS = np.array([PARENTS[FEET], PARENTS[PARENTS[FEET]]])


@dataclass(eq=False)
class InertialObserver:
    registration: NodeRegistration
    _alignment: Alignment
    _walking: ZeroVelocityFilter
    hinges: HingeMonitor
    _bones: Floats  # (nodes, 3, 3) of the last sample
    _present: Bools  # (nodes,) in it
    _tick: int = -1  # its own
    _unseen: float = -np.inf  # s without the leader; one that has never placed the body cannot lose it
    must_face_front: bool = False

    def __init__(self, suit: InertialSuit, period: float) -> None:
        self.registration, self.hinges = NodeRegistration.of(suit), HingeMonitor(suit)
        self._suit, self._period = suit, period
        self._can_walk = bool(np.isin(_LEGS, suit.bones).all())
        self._bare_feet = ~np.isin(FEET, suit.bones)
        self._alignment, self._walking = Alignment.of(len(suit)), ZeroVelocityFilter(np.zeros(3))
        self._bones, self._present = identity(len(suit)), np.zeros(len(suit), bool)

    def observe(self, sample: InertialSample, estimate: Estimate) -> Observations:
        present, registration = sample.present, self.registration
        if not present.any() or registration.needs_motion:
            return Observations()
        interval = self._period * (sample.tick - self._tick if 0 <= self._tick < sample.tick else 1)
        orientations, gyroscopes = _orientations(sample), sample.readings[:, GYROSCOPE]
        was_settled = registration.is_settled
        registration.update(orientations, gyroscopes, present, sample.northed, min(interval, _UNWATCHED))
        if registration.is_settled > was_settled and registration.has_moved:
            self._reset()
        if self.must_face_front:
            registration.face_front(orientations, present, sample.northed)
            self._reset()
        estimated = estimate.pose.rotations
        own_axes = about_vertical(-self._alignment.heading) @ estimated
        bones = registration.bones(orientations, present, sample.northed, own_axes)
        if not estimate.leads:
            self._align(sample, estimate, interval)
        self._tick, self._bones, self._present = sample.tick, bones, present
        if not estimate.leads:
            if not self._alignment.is_found:
                return Observations()
            bones = self._alignment.applied(bones)
        if registration.is_settled:
            self.hinges.update(bones, present, min(interval, _UNWATCHED))
        sigma = _SIGMA_ALONE if estimate.leads else _SIGMA_BESIDE
        rotations = Orientations.undelayed(self._suit.bones[present], bones[present], sigma)
        # The feet are followed even while another sensor places the body, to be in step when it loses it.
        is_placed = not estimate.leads and not (self._can_walk and self._unseen > _UNSEEN)
        if not estimate.leads and self._unseen <= 0:
            self._walking.root = estimate.pose.root
        walked = self._walked(rotations, self._specific_force(sample, bones), estimate, interval)
        return Observations(orientations=rotations) if is_placed else walked

    def first_hold(self, samples: Iterable[InertialSample]) -> tuple[NodeRegistration, float]:
        """The registration as the first hold leaves it, wherever that comes, and the seconds before it."""
        trial, before = deepcopy(self.registration), 0.0
        for sample in samples:
            if not trial.is_listening or trial.needs_motion:
                break
            gyroscopes = sample.readings[:, GYROSCOPE]
            trial.update(_orientations(sample), gyroscopes, sample.present, sample.northed, self._period)
            before += self._period * (not trial.is_settled)
        return replace(trial, is_listening=False) if trial.is_settled else self.registration, before

    def adopt(self, registration: NodeRegistration) -> None:
        """Mountings from the motion. What was learnt under the old ones is void, but not the body's place."""
        self.registration, root = registration, self._walking.root
        self._reset()
        self._walking.root = root

    def _reset(self) -> None:
        """The bones have jumped, which is neither a step nor an error to be learnt."""
        self._alignment, self._walking = Alignment.of(len(self._suit)), ZeroVelocityFilter(np.zeros(3))
        self.hinges = HingeMonitor(self._suit)
        self.must_face_front, self._present = False, np.zeros_like(self._present)

    def _align(self, sample: InertialSample, estimate: Estimate, interval: float) -> None:
        """The estimate is a frame old, so it is compared with the sample before this one."""
        self._unseen = 0.0 if estimate.witnessed.any() else self._unseen + interval
        # Until the suit has spoken, all of the solver's confidence comes from the others.
        seen = (estimate.pose.confidence > _CONFIDENT) & (estimate.witnessed | (not self._alignment.is_found))
        self._alignment.update(
            self._bones,
            estimate.pose.rotations[self._suit.bones],
            seen[self._suit.bones] & self._present & sample.present,
            np.linalg.norm(sample.readings[:, GYROSCOPE], axis=1),
            sample.northed,
            interval,
        )

    def _specific_force(self, sample: InertialSample, bones: Floats) -> SpecificForce | None:
        for bone in _TRUNK:
            for node in np.flatnonzero((self._suit.bones == bone) & sample.present):
                mounting = inverse(self._alignment.mountings[node]) @ self.registration.mountings[node]
                return SpecificForce(
                    bone, rotate(bones[node] @ mounting, sample.readings[node, ACCELEROMETER])
                )
        return None

    def _walked(
        self, observed: Orientations, force: SpecificForce | None, estimate: Estimate, interval: float
    ) -> Observations:
        skeleton, rotations = estimate.performer.skeleton, estimate.pose.rotations.copy()
        rotations[observed.bones] = observed.rotations
        root = skeleton.heads[0]
        if self._can_walk:
            bare = FEET[self._bare_feet]
            rotations[bare] = feet_under(rotations[PARENTS[bare]])
            self._walking.step(skeleton, rotations, force, interval)
            root, flat = self._walking.root, FEET[self._bare_feet & self._walking.planted()]
            sigmas = np.append(observed.sigmas, np.full(len(flat), _SIGMA_FLAT))
            observed = Orientations.undelayed(
                np.append(observed.bones, flat), np.concatenate([observed.rotations, rotations[flat]]), sigmas
            )
        sigma = _ROOT_SIGMA_ALONE if estimate.leads else _ROOT_SIGMA_BESIDE
        hips = Points(np.zeros(1, int), root[None], np.full(1, sigma), np.zeros(1))
        return Observations(points=hips, orientations=observed)


def _orientations(sample: InertialSample) -> Floats:
    """(nodes, 3, 3); the identity for a node that is absent."""
    return from_quaternion(np.nan_to_num(sample.quaternions))

"""Where each Kinect stands: against one of them, that one in the room, and the room on another's stage.

A joint p of Kinect k lies on the stage at  stage @ room @ T_k @ p.  T_k, to the reference Kinect, is the
`rigid_fit` of the joints that both track, and `stage` is that of joints in the room to a leading sensor's.
`room` comes from the body's `stance`. Live, each fit's moments follow  M <- forgetting * M + the frame's.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.sensors.kinect.joints import TRACKED, fused
from second_skin.sensors.kinect.proportions import measure_performer
from second_skin.sensors.kinect.stance import centring, is_t_pose, levelling, shows_trunk
from second_skin.solve.performer import Performer
from second_skin.solve.rigid_fit import (
    fit_transform,
    has_enough,
    moments,
    robust_moments,
    transformed,
)

_FORGETTING = 1 - 1 / 900  # each frame, so that a Kinect that was nudged is right again in a minute or two
_CENTRED = 15  # frames that give the origin and the front
_UPRIGHT_PRIOR = 0.01  # m^2; it only decides what the few joints of a partial suit leave open
T_POSE_FRAMES = 50
_ROUGH_AT = (1, 4, 12, 25, T_POSE_FRAMES)  # frames of any pose, after which the guess is made again
_CENTRED_BY = 4  # frames; a later guess at the origin would drag a performer who is on the move
_LAPSE = 10  # frames out of the T-pose, after which the count starts again


@dataclass(frozen=True, eq=False)
class KinectRegistration:
    reference: int  # the Kinect that the others are fitted to
    pairs: Floats  # (Kinects, 4, 4) moments of each one's joints against the reference's
    room: Floats  # (4, 4) from the reference's camera space to level axes, with the floor at Z = 0
    lead: Floats  # (4, 4) moments of joints in the room against a leading sensor's; zeros without one

    @classmethod
    def of(cls, views: Floats, floors: Floats, standing: slice | Bools = slice(None)) -> "KinectRegistration":
        """From views (n, Kinects, 25, 4) of a body. The `standing` ones give the room its axes."""
        scores = views[standing, ..., 3] * shows_trunk(views[standing])[..., None]  # (n, Kinects, 25)
        reference = int(scores.sum((0, 2)).argmax())
        by_kinect = views.swapaxes(0, 1)
        pairs = np.array(
            [robust_moments(*_correspondences(view, by_kinect[reference])) for view in by_kinect]
        )
        in_camera = cls(reference, pairs, np.eye(4), np.zeros((4, 4)))
        frames = fused(in_camera.in_room(views[standing]))
        level = levelling(frames, floors[standing, reference])
        return replace(in_camera, room=centring(transformed(level, frames[:_CENTRED])) @ level)

    @property
    def found(self) -> Bools:
        """(Kinects,) those whose position is known."""
        found: Bools = has_enough(self.pairs) | (np.arange(len(self.pairs)) == self.reference)
        return found

    def in_room(self, views: Floats) -> Floats:
        """Views (..., Kinects, 25, 4), with every joint lost for a Kinect whose position is not known."""
        transforms = np.array([self.room @ self._to_reference(kinect) for kinect in range(len(self.pairs))])
        in_room: Floats = transformed(transforms, views) * self.found[:, None, None]
        return in_room

    def stage(self) -> Floats | None:
        """From the room to the leading sensor's axes, once that is known."""
        return fit_transform(self.lead, _UPRIGHT_PRIOR) if has_enough(self.lead) else None

    def like(self, former: "KinectRegistration", views: Floats) -> "KinectRegistration":
        """With the origin and the front that `former` gave these views, so that the body does not jump."""
        old, new = (centring(fused(each.in_room(views))) for each in (former, self))
        return replace(self, room=np.linalg.inv(old) @ new @ self.room, lead=former.lead)

    def exactly_like(self, former: "KinectRegistration", views: Floats) -> "KinectRegistration":
        """With the tilt and the floor of `former` too."""
        sums = robust_moments(*_correspondences(*(fused(each.in_room(views)) for each in (self, former))))
        if not has_enough(sums):
            return self
        return replace(self, room=fit_transform(sums) @ self.room, lead=former.lead)

    def refined(self, views: Floats) -> "KinectRegistration":
        """With one more instant (Kinects, 25, 4) of evidence."""
        pairs = self.pairs.copy()
        for kinect in np.flatnonzero(np.arange(len(views)) != self.reference):
            points, targets = _correspondences(views[kinect], views[self.reference])
            pairs[kinect] = _added(pairs[kinect], points, targets, self._to_reference(kinect))
        return replace(self, pairs=pairs)

    def following(self, points: Floats, targets: Floats) -> "KinectRegistration":
        """With more pairs of joints (n, 3), in the room and on the leading sensor's stage."""
        return replace(self, lead=_added(self.lead, points, targets, self.stage()))

    def disagreement(self, views: Floats) -> Floats:
        """(Kinects,) m, the median distance of each one's joints from the reference's."""
        in_room = self.in_room(views).swapaxes(0, 1)
        residuals = (np.subtract(*_correspondences(view, in_room[self.reference])) for view in in_room)
        return np.array([np.median(np.linalg.norm(each, axis=1)) if len(each) else 0.0 for each in residuals])

    def _to_reference(self, kinect: int) -> Floats:
        is_fitted = kinect != self.reference and has_enough(self.pairs[kinect])
        return fit_transform(self.pairs[kinect]) if is_fitted else np.eye(4)


def _correspondences(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    both = (first[..., 3] == TRACKED) & (second[..., 3] == TRACKED)
    return first[both][:, :3], second[both][:, :3]


def _added(sums: Floats, points: Floats, targets: Floats, transform: Floats | None) -> Floats:
    if not len(points):
        return sums
    added: Floats = _FORGETTING * sums + moments(points, targets, transform if has_enough(sums) else None)
    return added


@dataclass(eq=False)
class Registrar:
    """Registers roughly at first sight, and properly from 50 frames of T-pose.

    An instant is views (Kinects, 25, 4) and floors (Kinects, 4).
    """

    registration: KinectRegistration | None = None
    is_asked: bool = False  # the user wants a T-pose registered, and is waiting
    _has_t_pose: bool = False
    _first: list[list[Floats]] | None = field(default_factory=list)  # the first instants, until there are 50
    _held: list[list[Floats]] = field(default_factory=list)  # those of the T-pose so far
    _lapse: int = 0  # frames out of it

    def __post_init__(self) -> None:
        self.measured: Performer | None = None  # for whoever takes it
        self._is_offline = False

    def ask(self) -> None:
        self.is_asked, self._has_t_pose, self._held = True, False, []

    def add(self, views: Floats, floors: Floats) -> None:
        if self._is_offline:
            return
        if self.registration:
            self.registration = self.registration.refined(views)
        if self._first is not None and shows_trunk(views).any():
            self._first.append([views, floors])
            if len(self._first) in _ROUGH_AT:
                # As "layout" this body is no calibration, so a bake measures it again from the whole take.
                self._register(self._first, "layout", keeps_axes=len(self._first) > _CENTRED_BY)
            if len(self._first) == T_POSE_FRAMES:
                self._first = None
        if not self._has_t_pose:
            self._watch_for_t_pose(views, floors)

    def add_offline(self, views: Floats, floors: Floats) -> None:
        """Offline, from every instant. Axes that the user saw live are kept."""
        shown = shows_trunk(views).any(1)
        if not shown.any():
            return
        former, t_pose = self.registration, _first_t_pose(is_t_pose(views).any(1))
        found = KinectRegistration.of(views, floors, t_pose if t_pose.any() else shown)
        if former and self._has_t_pose:
            found = found.exactly_like(former, views[shown])
        elif former:
            found = found.like(former, views[shown])
        self.registration, self._is_offline, self.is_asked = found, True, False

    def _watch_for_t_pose(self, views: Floats, floors: Floats) -> None:
        self._lapse = 0 if is_t_pose(views).any() else self._lapse + 1
        if self._lapse == 0:
            self._held.append([views, floors])
        elif self._lapse > _LAPSE:
            self._held = []
        if len(self._held) == T_POSE_FRAMES:
            self._register(self._held, "t-pose", keeps_axes=not self.is_asked)
            self.is_asked, self._has_t_pose, self._first, self._held = False, True, None, []

    def _register(self, instants: list[list[Floats]], method: str, keeps_axes: bool) -> None:
        views, floors = (np.array(column) for column in zip(*instants, strict=True))
        found = KinectRegistration.of(views, floors)
        if keeps_axes and self.registration:
            found = found.like(self.registration, views)
        self.registration = found
        self.measured = measure_performer(fused(found.in_room(views)), method)


def _first_t_pose(held: Bools) -> Bools:
    """Its first 50 frames; none, if it is never held for so long."""
    frames, chosen = np.flatnonzero(held), np.zeros(len(held), bool)
    for run in np.split(frames, np.flatnonzero(np.diff(frames) > _LAPSE + 1) + 1):
        if len(run) >= T_POSE_FRAMES:
            chosen[run[:T_POSE_FRAMES]] = True
            break
    return chosen

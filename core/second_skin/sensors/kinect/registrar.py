"""When Kinects are registered: roughly at first sight, and properly from 50 frames of T-pose."""

from dataclasses import dataclass, field

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.sensors.kinect.joints import fused
from second_skin.sensors.kinect.proportions import measure_performer
from second_skin.sensors.kinect.registration import KinectRegistration
from second_skin.sensors.kinect.stance import is_t_pose, shows_trunk
from second_skin.solve.performer import Performer

T_POSE_FRAMES = 50
_ROUGH_AT = (1, 4, 12, 25, T_POSE_FRAMES)  # frames of any pose, after which the guess is made again
_CENTRED_BY = 4  # frames; a later guess at the origin would drag a performer who is on the move
_LAPSE = 10  # frames out of the T-pose, after which the count starts again


@dataclass(eq=False)
class Registrar:
    """An instant is views (Kinects, 25, 4) and floors (Kinects, 4)."""

    registration: KinectRegistration | None = None
    is_asked: bool = False  # the user wants a T-pose registered, and is waiting
    _has_t_pose: bool = False
    _first: list[list[Floats]] | None = field(
        default_factory=list
    )  # the first instants; None once there are 50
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

    def add_all(self, views: Floats, floors: Floats) -> None:
        """Hindsight, from every instant. Axes that the user saw live are kept."""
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
        self.registration = (
            found.like(self.registration, views) if keeps_axes and self.registration else found
        )
        self.measured = measure_performer(fused(self.registration.in_room(views)), method)


def _first_t_pose(held: Bools) -> Bools:
    """Its first 50 frames; none, if it is never held for so long."""
    frames, chosen = np.flatnonzero(held), np.zeros(len(held), bool)
    for run in np.split(frames, np.flatnonzero(np.diff(frames) > _LAPSE + 1) + 1):
        if len(run) >= T_POSE_FRAMES:
            chosen[run[:T_POSE_FRAMES]] = True
            break
    return chosen

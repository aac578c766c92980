"""Where each Kinect stands: against one of them, that one in the room, and the room on another's stage."""

from dataclasses import dataclass, replace

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.sensors.kinect.joints import TRACKED, fused
from second_skin.sensors.kinect.rigid_fit import fitted, has_enough, moments, placed, robust_moments
from second_skin.sensors.kinect.stance import centring, levelling, shows_trunk

_FADING = 1 - 1 / 900  # each frame, so that a Kinect that was nudged is right again in a minute or two
_CENTRED = 15  # frames that give the origin and the front
_UPRIGHT = 0.01  # m^2; it only decides what the few joints of a partial suit leave open


@dataclass(frozen=True, eq=False)
class KinectRegistration:
    reference: int  # the Kinect that the others are fitted to
    pairs: Floats  # (Kinects, 4, 4) moments of each one's joints against the reference's
    room: Floats  # (4, 4) from the reference's camera space to level axes, with the floor at Z = 0
    lead: Floats  # (4, 4) moments of joints in the room against a leading sensor's; zeros without one

    @classmethod
    def of(cls, views: Floats, floors: Floats, standing: slice | Bools = slice(None)) -> "KinectRegistration":
        """From views (n, Kinects, 25, 4) of a body. The `standing` ones give the room its axes."""
        reference = int(
            (views[standing, ..., 3] * shows_trunk(views[standing])[..., None]).sum((0, 2)).argmax()
        )
        pairs = np.array(
            [robust_moments(*_shared(view, views[:, reference])) for view in views.swapaxes(0, 1)]
        )
        in_camera = cls(reference, pairs, np.eye(4), np.zeros((4, 4)))
        frames = fused(in_camera.in_room(views[standing]))
        level = levelling(frames, floors[standing, reference])
        return replace(in_camera, room=centring(placed(level, frames[:_CENTRED])) @ level)

    @property
    def found(self) -> Bools:
        """(Kinects,) those whose place is known."""
        found: Bools = has_enough(self.pairs) | (np.arange(len(self.pairs)) == self.reference)
        return found

    def in_room(self, views: Floats) -> Floats:
        """Views (..., Kinects, 25, 4), with every joint lost for a Kinect whose place is not known."""
        placements = np.array([self.room @ self._placement(kinect) for kinect in range(len(self.pairs))])
        in_room: Floats = placed(placements, views) * self.found[:, None, None]
        return in_room

    def stage(self) -> Floats | None:
        """From the room to the leading sensor's axes, once that is known."""
        return fitted(self.lead, _UPRIGHT) if has_enough(self.lead) else None

    def like(self, former: "KinectRegistration", views: Floats) -> "KinectRegistration":
        """With the origin and the front that `former` gave these views, so that the body does not jump."""
        old, new = (centring(fused(each.in_room(views))) for each in (former, self))
        return replace(self, room=np.linalg.inv(old) @ new @ self.room, lead=former.lead)

    def exactly_like(self, former: "KinectRegistration", views: Floats) -> "KinectRegistration":
        """With the tilt and the floor of `former` too."""
        sums = robust_moments(*_shared(*(fused(each.in_room(views)) for each in (self, former))))
        return replace(self, room=fitted(sums) @ self.room, lead=former.lead) if has_enough(sums) else self

    def refined(self, views: Floats) -> "KinectRegistration":
        """With one more instant (Kinects, 25, 4) of evidence."""
        pairs = self.pairs.copy()
        for kinect in np.flatnonzero(np.arange(len(views)) != self.reference):
            points, targets = _shared(views[kinect], views[self.reference])
            pairs[kinect] = _added(pairs[kinect], points, targets, self._placement(kinect))
        return replace(self, pairs=pairs)

    def following(self, points: Floats, targets: Floats) -> "KinectRegistration":
        """With more pairs of joints (n, 3), in the room and on the leading sensor's stage."""
        return replace(self, lead=_added(self.lead, points, targets, self.stage()))

    def disagreement(self, views: Floats) -> Floats:
        """(Kinects,) m, the median distance of each one's joints from the reference's."""
        in_room = self.in_room(views).swapaxes(0, 1)
        gaps = (np.subtract(*_shared(view, in_room[self.reference])) for view in in_room)
        return np.array([np.median(np.linalg.norm(gap, axis=1)) if len(gap) else 0.0 for gap in gaps])

    def _placement(self, kinect: int) -> Floats:
        is_fitted = kinect != self.reference and has_enough(self.pairs[kinect])
        return fitted(self.pairs[kinect]) if is_fitted else np.eye(4)


def _shared(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    both = (first[..., 3] == TRACKED) & (second[..., 3] == TRACKED)
    return first[both][:, :3], second[both][:, :3]


def _added(sums: Floats, points: Floats, targets: Floats, placement: Floats | None) -> Floats:
    if not len(points):
        return sums
    added: Floats = _FADING * sums + moments(points, targets, placement if has_enough(sums) else None)
    return added

"""One frame of markers as observations of one performer."""

from dataclasses import replace

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.motion import Pose
from second_skin.sensors.markers.distance_bounds import DistanceBounds
from second_skin.sensors.markers.hinges import Hinges
from second_skin.sensors.markers.labelling import filled, limb_exchanges, unswapped
from second_skin.sensors.markers.marker_set import MarkerSet
from second_skin.solve.observations import Observations, Points
from second_skin.solve.performer import NO_SITES, Performer

# m by which a marker slides over its bone: on a bony landmark, and on muscle.
_ON_BONE, _ON_MUSCLE = 0.006, 0.010


class MarkerObserver:
    def __init__(self, markers: MarkerSet, performer: Performer) -> None:
        self.performer = performer
        self._sites = Performer.carrying([markers.sites], performer).sites
        # A site that is still just where the layout puts it was never fitted to this performer.
        laid_out = Performer.carrying([markers.sites], replace(performer, sites=NO_SITES)).sites.offsets
        is_guessed = np.isclose(self._sites.offsets, laid_out, rtol=0, atol=1e-9).all(1)
        sigmas = is_guessed * np.hypot(np.sqrt((markers.sigmas**2).mean(1)), 0.01)
        self._sigmas = np.hypot(np.where(markers.loose, _ON_MUSCLE, _ON_BONE), sigmas)
        self._bounds = DistanceBounds.of(performer.skeleton, self._sites, sigmas)
        self._exchanges = limb_exchanges(markers)
        self._hinges = Hinges(markers, performer.skeleton, self._sites.offsets)

    def labelled(self, frame: Floats, pose: Pose | None = None) -> Floats:
        """(markers, 3), from a frame (markers + spare, 3). With the last `pose`, spare points fill gaps."""
        positions, spare = np.split(frame, [len(self._sigmas)])
        positions = positions[unswapped(positions, self._bounds, self._exchanges)]
        if pose is None or not len(spare):
            return positions
        expected = self._sites.positions(pose.joints(), pose.rotations)
        return filled(positions, spare, expected, pose.confidence[self._sites.bones] > 0.1, self._bounds)

    def observations(self, positions: Floats) -> Observations:
        seen = np.flatnonzero(np.isfinite(positions[:, 0]))
        points = Points(seen, positions[seen], self._sigmas[seen], np.zeros(len(seen)))
        return Observations(points=points, orientations=self._hinges.orientations(positions))

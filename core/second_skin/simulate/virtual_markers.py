"""A marker set on the virtual performer: stuck on by eye, sliding with the skin, and sometimes hidden."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import to_rotvec
from second_skin.body.skeleton import STANDARD_SKELETON, Skeleton, to_local
from second_skin.sensors.markers.marker_set import MarkerSet
from second_skin.sensors.markers.sensor import MarkerSensor
from second_skin.sensors.markers.wire import pack_frame
from second_skin.sensors.ports import Port
from second_skin.simulate.virtual_device import Performance, VirtualPort
from second_skin.simulate.wearer import fitted_offsets
from second_skin.solve.performer import Sites

_NOISE = 0.0005  # m along each axis
_SKIN = 0.003  # m of sliding along each axis, for each radian that the bone's joint turns
_HIDDEN, _GAP = 0.02, 0.2  # the fraction of the time for which a marker is hidden, in gaps of so many s


class WornMarkers:
    def __init__(self, markers: MarkerSet, skeleton: Skeleton, seed: int = 0) -> None:
        self._skeleton, self._seed, self._random = skeleton, seed, np.random.default_rng(seed)
        bones = markers.sites.bones
        offsets = fitted_offsets(skeleton, bones, STANDARD_SKELETON.heads[bones] + markers.sites.offsets)
        offsets += self._random.normal(0, np.minimum(markers.sigmas, 0.02))
        self._sites = Sites(markers.sites.names, bones, offsets)
        self._sliding = self._random.normal(0, _SKIN, (len(markers), 3, 3)) * (bones > 0)[:, None, None]

    def seen(self, times: Floats, roots: Floats, rotations: Floats) -> Floats:
        """(frames, markers, 3) m, NaN where hidden."""
        bones = self._sites.bones
        slides = np.einsum("mij,fmj->fmi", self._sliding, to_rotvec(to_local(rotations))[:, bones])
        sites = Sites(self._sites.names, bones, self._sites.offsets + slides)
        positions = sites.positions(self._skeleton.joints(roots, rotations), rotations)
        positions += self._random.normal(0, _NOISE, positions.shape)
        chances = [np.random.default_rng([self._seed, int(time / _GAP)]).random(len(bones)) for time in times]
        positions[np.array(chances) < _HIDDEN] = np.nan
        return positions


def virtual_ports(sensor: MarkerSensor, performance: Performance) -> list[Port]:
    worn, view = WornMarkers(sensor.markers, performance.skeleton), performance.view()

    def send(numbers: Floats) -> bytes:
        times = numbers * sensor.period
        return b"".join(map(pack_frame, times, worn.seen(times, *view(times))))

    return [VirtualPort("Virtual markers", performance, sensor.period, send)]

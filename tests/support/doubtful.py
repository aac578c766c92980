"""A sensor whose file holds each bone's rotation, so that a test can give the solver any fault."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from second_skin.body.rotations import from_rotvec
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON, to_local, to_world
from second_skin.sensors import registry
from second_skin.sensors.base import Sample, Sensor
from second_skin.sensors.health import LinkCounts
from second_skin.simulate.motion import warm_up
from second_skin.solve.observations import Observations, Orientations, Points
from second_skin.solve.performer import Sites

PERIOD = 0.04  # s


@dataclass(frozen=True, eq=False)
class PoseSample(Sample):
    root: np.ndarray
    rotations: np.ndarray  # NaN for a bone that is not read


class PoseSensor(Sensor):
    kind, title, rank, period = "poses", "Poses", 9, PERIOD
    sites = Sites(("poses:Hips",), np.zeros(1, int), np.zeros((1, 3)))

    def __init__(self, asks="", unused=None):
        self.links, self.state, self._asks, self._unused = [LinkCounts()], {}, asks, unused or {}

    def settings(self):
        return {}

    def feed(self, port, data, time):
        return []

    def observe(self, sample, estimate):
        bones = np.flatnonzero(np.isfinite(sample.rotations[:, 0, 0]))
        return Observations(
            points=Points(np.zeros(1, int), sample.root[None], np.full(1, 0.003), np.zeros(1)),
            orientations=Orientations(bones, sample.rotations[bones], np.full(len(bones), 0.02), 0.0 * bones),
        )

    def status(self):
        return self._asks

    def unused_points(self):
        return self._unused

    @classmethod
    def recognises(cls, path, head):
        return path.suffix == ".npz"

    @classmethod
    def read_files(cls, paths, layouts):
        with np.load(paths[0]) as file:
            return cls(), samples(file["roots"], file["rotations"])


def samples(roots, rotations):
    return [PoseSample(n * PERIOD, *frame) for n, frame in enumerate(zip(roots, rotations, strict=True))]


def register(monkeypatch):
    kinds = registry.sensor_kinds() | {"poses": PoseSensor}
    monkeypatch.setattr(registry, "sensor_kinds", lambda: kinds)


def save(path, clip):
    np.savez(path, roots=clip.roots, rotations=clip.rotations)
    return path


@cache
def motion():
    """Three seconds of the warm-up."""
    return warm_up(STANDARD_SKELETON).resampled(PERIOD, 2, 5)


def during(clip, start, end):
    return slice(round(start / clip.frame_time), round(end / clip.frame_time))


def bent(clip, start, end, **degrees):
    """With those bones' joints at these rotation vectors, between those seconds."""
    local = to_local(clip.rotations)
    for bone, rotvec in degrees.items():
        local[during(clip, start, end), BONE_INDEX[bone]] = from_rotvec(np.radians(rotvec))
    return replace(clip, rotations=to_world(local))


def scrambled(clip, start=0, end=9):
    """As if each sensor were mounted at random."""
    rotations, frames = clip.rotations.copy(), during(clip, start, end)
    rotations[frames] = rotations[frames] @ from_rotvec(np.random.default_rng(0).normal(0, 2, (19, 3)))
    return replace(clip, rotations=rotations)

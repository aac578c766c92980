"""Any program that sends the VMC protocol, as a sensor."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.detail import Detail
from second_skin.body.skeleton import ANCESTOR_MASK
from second_skin.sensors.base import Estimate, Sample, Sensor
from second_skin.sensors.health import LinkCounts
from second_skin.sensors.ports import split_datagrams
from second_skin.sensors.streams.avatar import Avatar
from second_skin.sensors.streams.frames import PERIOD, Assembler, AvatarFrame, Resampler
from second_skin.sensors.streams.held_detail import LONGEST_NAME, MOST_SHAPES
from second_skin.sensors.streams.placement import Placement
from second_skin.solve.observations import Observations, Orientations, Points
from second_skin.solve.performer import Sites

# A sender has smoothed its pose already, so alone it is followed closely. Beside a sensor that
# measures the body itself, it is only as good as its trackers.
_LEADING_SIGMA, _FOLLOWING_SIGMA = math.radians(0.5), math.radians(4)
_POSITION_SIGMA = 0.004  # m
# The tracker finds a bone that has jumped only from several sites on it.
_CORNERS = 0.06 * np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)])
_CONFIDENT = 0.5  # confidence


@dataclass(frozen=True, eq=False)
class VmcSample(Sample):
    avatar: Avatar


@dataclass(eq=False)
class VmcState:
    assembler: Assembler = field(default_factory=Assembler)
    resampler: Resampler = field(default_factory=Resampler)
    placement: Placement = field(default_factory=Placement)
    centring: bool = False  # the next pose is to stand at the origin


class VmcSensor(Sensor[VmcSample]):
    kind, title, rank = "vmc", "VMC", 4
    sites = Sites(tuple(f"vmc:hips{n}" for n in range(len(_CORNERS))), np.zeros(len(_CORNERS), int), _CORNERS)

    def __init__(self) -> None:
        self.period, self.links = PERIOD, [LinkCounts()]
        self.state: VmcState = VmcState()
        self._is_heard = False

    def settings(self) -> dict[str, Any]:
        return {}

    def feed(self, port: int, data: bytes, time: float) -> list[VmcSample]:
        from second_skin.sensors.streams.wire import read_packet

        link = self.links[port]
        frames: list[AvatarFrame] = []
        for datagram in split_datagrams(data):
            packet = read_packet(datagram)
            self.state.assembler.add(packet, time, frames)
            link.dropped += packet.is_bad
            # A sender with no avatar has a sound link; `status` says what it lacks.
            if packet.is_vmc and not (packet.is_bad or packet.parts or self._is_heard):
                link.good += not self.state.assembler.is_heard(time)
        return self._samples(frames)

    def tick(self, time: float) -> list[VmcSample]:
        frames = self.state.assembler.due(time)
        if time < math.inf:
            self._is_heard = self.state.assembler.is_heard(time)
            frames += self.state.assembler.bodiless(time) if self.state.resampler.wants(time) else []
        return self._samples(frames)

    def observe(self, sample: VmcSample, estimate: Estimate) -> Observations:
        observe = self._leading if estimate.leads else self._following
        return observe(sample.avatar, estimate)

    def detail(self, sample: VmcSample) -> Detail | None:
        return sample.avatar.detail

    def warnings(self) -> list[str]:
        if not self.state.assembler.detail.has_lost_shapes:
            return []
        return [
            f"VMC: some face shapes are left out. Only the first {MOST_SHAPES} are kept, with names of up to "
            f"{LONGEST_NAME} bytes. Send fewer, and connect again."
        ]

    def begin_t_pose(self) -> None:
        self.state.centring = True

    def status(self) -> str:
        if not self._is_heard:
            return "No bones arrive. In the sending program, load an avatar and turn on its VMC output."
        return "Stand upright for a moment." if self.state.centring else ""

    def _samples(self, frames: list[AvatarFrame]) -> list[VmcSample]:
        self.links[0].good += len(frames)
        return [VmcSample(time, avatar) for time, avatar in self.state.resampler.add(frames)]

    def _leading(self, avatar: Avatar, estimate: Estimate) -> Observations:
        skeleton, count = estimate.performer.skeleton, len(_CORNERS)
        if self.state.centring:
            self.state.placement.centre(avatar, skeleton)
            self.state.centring = False
        rotations = self.state.placement.rotation @ avatar.rotations
        corners = estimate.performer.sites.offsets[:count] @ rotations[0].T
        positions = self.state.placement.root(avatar, skeleton) + corners
        # A bone left out between the root and one that is sent is at rest, as in any other receiver.
        bones = np.flatnonzero(ANCESTOR_MASK @ avatar.sent)
        points = Points(np.arange(count), positions, np.full(count, _POSITION_SIGMA), np.zeros(count))
        return Observations(
            points=points, orientations=_orientations(bones, rotations[bones], _LEADING_SIGMA)
        )

    def _following(self, avatar: Avatar, estimate: Estimate) -> Observations:
        if self.state.centring:
            self.state.placement, self.state.centring = Placement(), False
        # Once this sensor has a say, the solver's confidence is no longer a witness of its heading.
        is_unaligned = not any(self.state.placement.heading)
        seen = estimate.witnessed | ((estimate.pose.confidence > _CONFIDENT) & is_unaligned)
        self.state.placement.follow(avatar, estimate.pose.rotations, seen & avatar.sent)
        if not any(self.state.placement.heading):
            return Observations()
        bones = np.flatnonzero(avatar.sent)
        rotations = self.state.placement.rotation @ avatar.rotations[bones]
        return Observations(orientations=_orientations(bones, rotations, _FOLLOWING_SIGMA))


def _orientations(bones: Ints, rotations: Floats, sigma: float) -> Orientations:
    return Orientations(bones, rotations, np.full(len(bones), sigma), np.zeros(len(bones)))


SENSOR = VmcSensor

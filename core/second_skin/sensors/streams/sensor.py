"""Any program that sends the VMC protocol, as a sensor."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

from second_skin.arrays import Floats
from second_skin.body.skeleton import Skeleton
from second_skin.sensors.streams.avatar import Avatar
from second_skin.sensors.streams.base import StreamSample, StreamSensor, StreamState
from second_skin.sensors.streams.frames import Assembler, AvatarFrame
from second_skin.sensors.streams.held_detail import LONGEST_NAME, MOST_SHAPES
from second_skin.sensors.streams.kinds import STREAM_KINDS
from second_skin.sensors.streams.raw_bones import RestRotations
from second_skin.sensors.streams.unity import ROOT, read_avatar, read_bones

_LOST_SHAPES = (
    f"VMC: some face shapes are left out. Only the first {MOST_SHAPES} are kept, with names of up to "
    f"{LONGEST_NAME} bytes. Send fewer, and connect again."
)
_RAW_BONES = (
    "VMC: the avatar's bones are not normalised, so their rest pose is a guess, and limbs may be twisted. "
    "Hold a T-pose and press Calibrate, or let the sender normalise its bones."
)


@dataclass(eq=False)
class VmcState(StreamState):
    assembler: Assembler = field(default_factory=Assembler)
    rest: RestRotations = field(default_factory=RestRotations)


class VmcSensor(StreamSensor[AvatarFrame], stream=STREAM_KINDS["vmc"]):
    """Its avatar is not the performer's shape, so the pose is put on the performer's skeleton."""

    rank = 4

    def __init__(self, as_sent: bool = True) -> None:
        super().__init__()
        self.state: VmcState = VmcState()
        self.sends_pose, self._is_heard = as_sent, False

    def settings(self) -> dict[str, Any]:
        return {"as_sent": self.sends_pose}

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> Self:
        """A take of release 0.1.0 does not say, and was seen through the tracker."""
        return cls(settings.get("as_sent", False))

    def tick(self, time: float) -> list[StreamSample]:
        frames = self.state.assembler.due(time)
        # At a take's end, what counts is whether anything came at all.
        self._is_heard = self.state.assembler.is_heard(time if time < math.inf else -math.inf)
        if time < math.inf:
            frames += self.state.assembler.bodiless(time) if self.state.resampler.wants(time) else []
        return self._samples(frames)

    def warnings(self) -> list[str]:
        lost, guessed = self.state.assembler.detail.has_lost_shapes, self.state.rest.is_guessed
        return super().warnings() + [_LOST_SHAPES] * lost + [_RAW_BONES] * guessed

    def status(self) -> str:
        if not self._is_heard:
            return "No bones arrive. In the sending program, load an avatar and turn on its VMC output."
        return super().status()

    def _frames(self, datagrams: list[bytes], time: float) -> list[AvatarFrame]:
        from second_skin.sensors.streams.wire import read_packet

        frames: list[AvatarFrame] = []
        for datagram in datagrams:
            packet = read_packet(datagram)
            self.state.assembler.add(packet, time, frames)
            if packet.is_bad:
                self._link.refuse(datagram)
            # A sender with no avatar has a sound link; `status` says what it lacks.
            elif packet.is_vmc and not (packet.parts or self._is_heard):
                self._link.good += not self.state.assembler.is_heard(time)
        return frames

    def _avatar(self, frame: AvatarFrame) -> Avatar:
        bones = self.state.rest.normalised(
            read_bones(frame.rows, frame.sent, frame.detail), self.state.centring
        )
        return read_avatar(bones, frame.rows[ROOT], frame.detail.weights if frame.detail else {})

    def _placed(self, avatar: Avatar, skeleton: Skeleton) -> tuple[Floats, Floats]:
        placement = self.state.placement
        if self.state.centring:
            placement.centre(avatar, skeleton)
            self.state.centring = False
        return placement.root(avatar, skeleton), placement.rotation


SENSOR = VmcSensor

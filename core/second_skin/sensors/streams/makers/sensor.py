"""A maker's suit or a phone's face, as a sensor."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.detail import merged
from second_skin.body.skeleton import Skeleton
from second_skin.errors import SecondSkinError
from second_skin.sensors.streams.avatar import Avatar
from second_skin.sensors.streams.base import StreamSample, StreamSensor, StreamState
from second_skin.sensors.streams.kinds import STREAM_KINDS
from second_skin.sensors.streams.makers.axis import AxisDecoder
from second_skin.sensors.streams.makers.decoder import LATELY, Decoder, Reading, UnusableError
from second_skin.sensors.streams.makers.face import NeutralFace, is_neutral_face
from second_skin.sensors.streams.makers.ifacialmocap import IFacialMocapDecoder
from second_skin.sensors.streams.makers.joints import Body, Proportions, standing
from second_skin.sensors.streams.makers.live_link_face import LiveLinkFaceDecoder
from second_skin.sensors.streams.makers.mocopi import MocopiDecoder
from second_skin.sensors.streams.makers.rokoko import RokokoDecoder
from second_skin.sensors.streams.makers.xsens import XsensDecoder
from second_skin.sensors.streams.placement import own_root, standing_height
from second_skin.sensors.streams.resampler import Frame

# What reading a packet of any other shape raises.
_MALFORMED = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError, struct.error)
_NOT_HUMAN = "The joints do not make a person in the units and axes of this format. Check what is streamed."
_SUNK = 0.04  # m below the floor, beyond which the sender's floor is not ours


@dataclass(frozen=True, eq=False)
class MakerFrame(Frame):
    reading: Reading


@dataclass(eq=False)
class MakerState(StreamState):
    decoder: Decoder = field(default_factory=Decoder)
    proportions: Proportions = field(default_factory=Proportions)
    neutral: NeutralFace = field(default_factory=NeutralFace)
    lift: float | None = None  # m from the sender's floor to ours


class MakerSensor(StreamSensor[MakerFrame]):
    """`actor` counts from 1, `mirror` swaps the face's sides, and `neutral` is a NeutralFace's values."""

    decoder: ClassVar[type[Decoder]]
    rank = 3  # before VMC, which is often only gloves or a face

    def __init__(self, actor: int = 1, mirror: bool = False, neutral: Sequence[float] = ()) -> None:
        super().__init__()
        if actor < 1 or (actor > 1 and not self.stream.has_actors):
            raise SecondSkinError(f"A stream of {self.title} has no actor {actor}.")
        if len(neutral) and not is_neutral_face(neutral):
            raise SecondSkinError(f"{self.title}: the saved neutral face is damaged. Calibrate it again.")
        self.state: MakerState = MakerState(decoder=self.decoder(), neutral=NeutralFace(list(neutral)))
        self.actor, self._mirror = actor, mirror
        self._body: Body | None = None
        self._seen = self._face_seen = self._empty = -math.inf  # s, of the newest such frame

    def settings(self) -> dict[str, Any]:
        return {"actor": self.actor, "mirror": self._mirror, "neutral": self.state.neutral.values}

    def tick(self, time: float) -> list[StreamSample]:
        # At a take's end, what counts is whether anything came at all.
        self._now = time if time < math.inf else self._seen if self._seen > -math.inf else self._now
        return []

    def begin_t_pose(self) -> None:
        super().begin_t_pose()
        if not self.sees_body or self._is_recent(self._face_seen):
            self.state.neutral.gathered = []

    def status(self) -> str:
        if not self._is_recent(self._seen):
            if self._is_recent(self._empty):
                return "The actor wears no device." if self.sees_body else "The phone sees no face."
            return self._link.complaint or f"No frames arrive. {self.stream.setup}"
        if self.state.neutral.gathered is not None and self._is_recent(self._face_seen):
            return "Look ahead with a calm face, the eyes open and the mouth shut."
        return super().status()

    def warnings(self) -> list[str]:
        remark = self.state.decoder.remark(self.actor - 1, self._now) if self._is_recent(self._seen) else ""
        return super().warnings() + [f"{self.title}: {remark}"] * bool(remark)

    def _is_recent(self, time: float) -> bool:
        return self._now - time < LATELY

    def _frames(self, datagrams: list[bytes], time: float) -> list[MakerFrame]:
        frames = []
        for datagram in datagrams:
            try:
                reading = self._read(datagram, time)
            except _MALFORMED as error:
                self._link.refuse(datagram, str(error) if isinstance(error, UnusableError) else "")
                continue
            if reading is None:
                self._link.complaint = self.state.decoder.remark(self.actor - 1, time) or self._link.complaint
            elif reading.joints or reading.face:
                frames.append(MakerFrame(time, reading.stamp, reading))
                self._seen, self._face_seen = time, time if reading.face else self._face_seen
            else:
                # The link is sound; `status` says what is lacking.
                self._link.good, self._empty = self._link.good + 1, time
        return frames

    def _read(self, datagram: bytes, time: float) -> Reading | None:
        reading = self.state.decoder.read(datagram, self.actor - 1, time)
        if reading and reading.joints and reading.joints.has_body and not reading.joints.is_human():
            raise UnusableError(_NOT_HUMAN)
        if reading and not math.isfinite(reading.stamp or 0):
            raise ValueError("not a time")
        return reading

    def _avatar(self, frame: MakerFrame) -> Avatar:
        joints, face = frame.reading.joints, frame.reading.face
        if face:
            face = self.state.neutral.corrected(face)
            face = face.mirrored() if self._mirror else face
        if joints is None:
            assert face
            return standing(face.detail(), None if face.rotations is None else face.rotations[0])
        offsets = self.state.proportions.update(joints)
        if self._body is None or self._body.offsets is not offsets:
            self._body = Body(joints.table, offsets)
        avatar = self._body.avatar(joints)
        return replace(avatar, detail=merged([avatar.detail, face.detail()])) if face else avatar

    def _placed(self, avatar: Avatar, skeleton: Skeleton) -> tuple[Floats, Floats]:
        """Only the height is ever changed, and by a constant, so that actors stand to each other as sent."""
        root, state = own_root(avatar, skeleton), self.state
        if not avatar.has_height:
            root[2] = standing_height(avatar, skeleton)
        elif state.lift is None or state.centring:
            depth = standing_height(avatar, skeleton) - float(root[2])
            state.lift = depth if state.centring or depth > _SUNK else 0.0
        root[2] += (state.lift or 0) * avatar.has_height
        state.centring = False
        return root, np.eye(3)


class MocopiSensor(MakerSensor, stream=STREAM_KINDS["mocopi"]):
    decoder = MocopiDecoder


class RokokoSensor(MakerSensor, stream=STREAM_KINDS["rokoko"]):
    decoder = RokokoDecoder


class XsensSensor(MakerSensor, stream=STREAM_KINDS["xsens"]):
    decoder = XsensDecoder


class AxisSensor(MakerSensor, stream=STREAM_KINDS["axis"]):
    decoder = AxisDecoder


class LiveLinkFaceSensor(MakerSensor, stream=STREAM_KINDS["livelinkface"]):
    decoder, rank = LiveLinkFaceDecoder, 9


class IFacialMocapSensor(MakerSensor, stream=STREAM_KINDS["ifacialmocap"]):
    decoder, rank = IFacialMocapDecoder, 9


SENSORS = MakerSensor.__subclasses__()

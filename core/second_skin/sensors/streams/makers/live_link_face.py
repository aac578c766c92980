"""Epic's Live Link Face in its ARKit mode: 52 weights and 9 angles, big-endian."""

import math
import struct
from dataclasses import dataclass

import numpy as np

from second_skin.body.bones import SIDES
from second_skin.body.face_names import ARKIT_SHAPES
from second_skin.sensors.streams.makers.decoder import LATELY, Decoder, Reading, checked
from second_skin.sensors.streams.makers.face import Face, rotation_vectors

VERSION = b"\x06"
TIMECODE = struct.Struct(">ifii")  # the frame, a fraction of one, and the rate as a ratio
_EYE = ("Blink", "LookDown", "LookIn", "LookOut", "LookUp", "Squint", "Wide")
_REST = """jawForward jaw* jawOpen mouthClose mouthFunnel mouthPucker mouth* mouthSmile* mouthFrown*
    mouthDimple* mouthStretch* mouthRollLower mouthRollUpper mouthShrugLower mouthShrugUpper mouthPress*
    mouthLowerDown* mouthUpperUp* browDown* browInnerUp browOuterUp* cheekPuff cheekSquint* noseSneer*
    tongueOut"""  # a star stands for the left, then the right
SHAPES = (
    *(f"eye{part}{side}" for side in SIDES for part in _EYE),
    *(each for name in _REST.split() for each in dict.fromkeys(name.replace("*", side) for side in SIDES)),
)
VALUES = struct.Struct(f">B{len(SHAPES) + 9}f")
# The head and each eye have a yaw, a pitch and a roll in radians. The head counts each the other way.
AXES, SIGNS = [1, 0, 2], np.array([(-1, 1, 1), (1, -1, -1), (1, -1, -1)])
_ORDER = [SHAPES.index(name) for name in ARKIT_SHAPES]
_LONGEST_TEXT = 255  # bytes


@dataclass(eq=False)
class LiveLinkFaceDecoder(Decoder):
    device: bytes = b""  # the id of the phone that is followed
    heard: float = -math.inf  # s, when it last sent
    other: float = -math.inf  # s, when another did

    def read(self, datagram: bytes, actor: int, time: float) -> Reading | None:
        if not datagram.startswith(VERSION):
            raise ValueError("another version")
        device, rest = _text(datagram[len(VERSION) :])
        _, rest = _text(rest)
        frame, fraction, frames, seconds = TIMECODE.unpack_from(rest)
        # The packet ends there while the phone sees no face.
        face = _face(rest[TIMECODE.size :]) if len(rest) > TIMECODE.size else None
        if device != self.device and time - self.heard < LATELY:
            self.other = time
            return None
        self.device, self.heard = device, time
        # Other senders than the app put a constant or nothing sensible in the fraction and the rate.
        has_clock = frames > 0 and seconds > 0 and 0 <= fraction <= 1
        return Reading((frame + fraction) * seconds / frames if has_clock else None, face=face)

    def remark(self, actor: int, time: float) -> str:
        is_shared = time - self.other < LATELY
        return "Two phones send to this port, and only the first is followed. Give each its own." * is_shared


def _text(data: bytes) -> tuple[bytes, bytes]:
    (size,) = struct.unpack_from(">I", data)
    if size > _LONGEST_TEXT:
        raise ValueError("not a name")
    return data[4 : 4 + size], data[4 + size :]


def _face(data: bytes) -> Face:
    count, *values = VALUES.unpack(data)
    if count != len(values):
        raise ValueError("other shapes")
    weights, angles = np.split(checked(values), [len(SHAPES)])
    return Face(weights[_ORDER], rotation_vectors(angles.reshape(3, 3)[:, AXES] * SIGNS))

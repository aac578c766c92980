"""The keypoints of one live picture as the bytes that a take holds."""

import math
import struct
from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.sensors.camera.wire import LARGEST_SIDE, LATEST
from second_skin.sensors.ports import pack_datagram
from second_skin.sensors.video.close_ups import FACE_POINTS, HAND_POINTS, CloseUps
from second_skin.sensors.video.view import LANDMARKS

PERIOD = 1 / 30  # s between a webcam's frames
_VERSION = 1
_HEADER = struct.Struct("<BdHH")  # version, time, width, height
# The arrays that follow it, in single precision: none, the body's, or the close-ups' too.
_BODY = ((len(LANDMARKS), 2), (len(LANDMARKS),), (len(LANDMARKS), 3))
_CLOSE_UPS = ((2, HAND_POINTS, 3), (len(FACE_POINTS), 3), (3,))
_LAYOUTS = {4 * sum(map(math.prod, shapes)): shapes for shapes in ((), _BODY, _BODY + _CLOSE_UPS)}
_FARTHEST = 10.0  # m from the hips
_OUTSIDE = 16  # times the picture's longer side


@dataclass(frozen=True, eq=False)
class KeypointFrame:
    """The performer in one picture, with the arrays of a View."""

    time: float  # s on the camera's clock
    size: tuple[int, int]
    pixels: Floats  # (33, 2); NaN if nobody is in it
    visibility: Floats  # (33,)
    world: Floats  # (33, 3)
    close_ups: CloseUps | None = None

    @classmethod
    def of_nobody(cls, time: float, size: tuple[int, int]) -> "KeypointFrame":
        pixels, visibility, world = _BODY
        return cls(time, size, np.full(pixels, np.nan), np.zeros(visibility), np.full(world, np.nan))

    @property
    def shows_someone(self) -> bool:
        return bool(np.isfinite(self.pixels).all())


def pack_frame(frame: KeypointFrame) -> bytes:
    arrays = [frame.pixels, frame.visibility, frame.world] if frame.shows_someone else []
    if arrays and (near := frame.close_ups):
        arrays += [near.hands, near.face, near.clarity]
    header = _HEADER.pack(_VERSION, frame.time, *frame.size)
    return pack_datagram(header + b"".join(each.astype("<f4").tobytes() for each in arrays))


def parse_frame(datagram: bytes) -> KeypointFrame | None:
    shapes = _LAYOUTS.get(len(datagram) - _HEADER.size)
    if shapes is None:
        return None
    version, time, width, height = _HEADER.unpack_from(datagram)
    if version != _VERSION or not (abs(time) < LATEST and 0 < min(width, height) <= LARGEST_SIDE):
        return None
    if not shapes:
        return KeypointFrame.of_nobody(time, (width, height))
    with np.errstate(invalid="ignore"):
        values = np.frombuffer(datagram, "<f4", offset=_HEADER.size).astype(float)
    pieces = np.split(values, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
    pixels, visibility, world, *near = map(np.reshape, pieces, shapes)
    is_sound = (
        not (np.abs(values) > _OUTSIDE * max(width, height, _FARTHEST)).any()
        and np.isfinite(pixels).all()
        and ((visibility >= 0) & (visibility <= 1)).all()
        and (np.abs(world) < _FARTHEST).all()
    )
    close_ups = CloseUps(*near) if near else None
    return KeypointFrame(time, (width, height), pixels, visibility, world, close_ups) if is_sound else None

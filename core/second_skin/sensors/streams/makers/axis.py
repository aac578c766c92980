"""Perception Neuron's Axis: BVH frames of 59 bones, as little-endian floats after a 64-byte header."""

import struct
from dataclasses import dataclass, field

import numpy as np

from second_skin.body.bones import FINGERS
from second_skin.sensors.streams.avatar import FROM_Y_UP
from second_skin.sensors.streams.kinds import STREAM_KINDS, sender_of
from second_skin.sensors.streams.makers.decoder import Decoder, Reading, UnusableError, checked, unheard_actor
from second_skin.sensors.streams.makers.face import from_yxz
from second_skin.sensors.streams.makers.joints import Joints, JointTable, arm, finger, leg

START, END, HEADER_SIZE = b"\xff\xdd", b"\xff\xee", 64
# After START and the version: the floats' count, flags for displacement and a reference, and the actor.
FIELDS, _FIELDS_1_0 = struct.Struct("<6xHBBI"), struct.Struct("<6xIIII")
_MINOR_VERSION = 4  # the byte


def _table(trunk: str) -> JointTable:
    chains = [leg("Right", toes=False), leg("Left", toes=False), trunk]
    for side in ("Right", "Left"):
        chains += [arm(side), *(finger(side, name, metacarpal=name != "Thumb") for name in FINGERS)]
    return JointTable.of(*chains)


# The eleventh bone is a fourth of the spine in Axis Neuron's skeleton, and a first of the neck in Studio's.
NEURON, STUDIO = _table("Hips Spine . . Spine1 Neck Head"), _table("Hips Spine . Spine1 Neck . Head")


@dataclass(eq=False)
class AxisDecoder(Decoder):
    heard: dict[int, float] = field(default_factory=dict)  # s, when each actor last sent a frame
    waiting: bytes = b""  # the start of a frame that was split over datagrams

    def read(self, datagram: bytes, actor: int, time: float) -> Reading | None:
        data, self.waiting = datagram if _is_header(datagram) else self.waiting + datagram, b""
        if not _is_header(data):
            if not data.startswith(START) and sender_of(data) is STREAM_KINDS["axis"]:
                raise UnusableError("Axis sends its frames as strings. Choose the binary format.")
            raise ValueError("no header")
        reading = None
        while _is_header(data):
            fields = FIELDS if data[_MINOR_VERSION] else _FIELDS_1_0
            count, has_displacement, has_reference, sender = fields.unpack_from(data)
            if not has_displacement:
                raise UnusableError("Axis sends no bone lengths. Turn on Displacement in its broadcast.")
            if count != 6 * (len(STUDIO.names) + bool(has_reference)) or sender > 0xFF:
                raise ValueError("another skeleton")
            if len(data) < (size := HEADER_SIZE + 4 * count):
                self.waiting = data
                return reading
            self.heard[sender] = time
            if sender == actor:
                reading = Reading(joints=_joints(data[HEADER_SIZE:size]))
            data = data[size:]
        if data:
            raise ValueError("the parts of different frames")
        return reading

    def remark(self, actor: int, time: float) -> str:
        return unheard_actor(actor, self.heard, time)


def _is_header(data: bytes) -> bool:
    return data.startswith(START) and data[HEADER_SIZE - len(END) : HEADER_SIZE] == END


def _joints(floats: bytes) -> Joints:
    """Each bone has a position in centimetres, and degrees about Y, X and Z."""
    rows = checked(np.frombuffer(floats, "<f4").reshape(-1, 6)[-len(STUDIO.names) :])
    # Shoulders are below the base of the neck, so they cannot be above the next joint of what carries them.
    shoulder, twelfth = rows[[NEURON.names.index("LeftShoulder"), NEURON.names.index("Neck")], 1]
    table = STUDIO if shoulder > twelfth else NEURON
    return table.posed(rows[:, :3], from_yxz(np.radians(rows[:, [4, 3, 5]]))).in_axes(FROM_Y_UP, 0.01)

"""Sony's mocopi: nested chunks, little-endian, with each of 27 bones in its parent's space."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from second_skin.sensors.streams.avatar import FROM_Y_UP
from second_skin.sensors.streams.makers.decoder import Decoder, Reading, checked, rotations_of
from second_skin.sensors.streams.makers.joints import JointTable, arm, leg

TABLE = JointTable.of(
    "Hips Spine . . . . . Spine1 Neck . Head",
    *(limb(side) for limb in (arm, leg) for side in ("Left", "Right")),
    ball_height=0.0,
)
FORMAT = b"sony motion format"
CHUNK_HEAD = struct.Struct("<I4s")  # the size of its value, and its name
TRANSFORM = struct.Struct("<7f")  # a quaternion x y z w, and a position in metres
_SHORTEST_TIME = 1e-6  # s; less is an integer, which some senders put there


@dataclass(eq=False)
class MocopiDecoder(Decoder):
    def read(self, datagram: bytes, actor: int, time: float) -> Reading | None:
        packet = dict(_chunks(datagram))
        if dict(_chunks(packet[b"head"]))[b"ftyp"] != FORMAT:
            raise ValueError("another format")
        # A skeleton's definition says nothing that each frame does not.
        if b"skdf" in packet:
            return None
        frame, transforms = dict(_chunks(packet[b"fram"])), {}
        for _, bone in _chunks(frame[b"btrs"]):
            fields = dict(_chunks(bone))
            transforms[int.from_bytes(fields[b"bnid"], "little")] = TRANSFORM.unpack(fields[b"tran"])
        rows = checked([transforms[number] for number in range(len(TABLE.names))])
        joints = TABLE.posed(rows[:, 4:], rotations_of(rows[:, [3, 0, 1, 2]])).in_axes(FROM_Y_UP)
        (stamp,) = struct.unpack("<f", frame[b"time"])
        return Reading(stamp if stamp > _SHORTEST_TIME else None, joints)


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    end = 0
    while end < len(data):
        size, name = CHUNK_HEAD.unpack_from(data, end)
        start, end = end + CHUNK_HEAD.size, end + CHUNK_HEAD.size + size
        if end > len(data):
            raise ValueError("a chunk is cut short")
        yield name, data[start:end]

"""Xsens MVN's network stream: big-endian datagrams of type 02, with each segment in the world."""

import struct
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from second_skin.body.bones import FINGERS, SIDES
from second_skin.sensors.streams.avatar import FROM_Y_UP
from second_skin.sensors.streams.makers.decoder import (
    LATELY,
    Decoder,
    Reading,
    UnusableError,
    checked,
    rotations_of,
    unheard_actor,
)
from second_skin.sensors.streams.makers.joints import Joints, JointTable, arm, finger, leg

# The type, the sample's number, the datagram's, its items, milliseconds, the character, and the counts of
# body segments, props and finger segments, which are zero before MVN 2019.
HEADER = struct.Struct(">6sIBBIBBBB4x")
QUATERNIONS = b"MXTP02"
LAST = 0x80  # marks a sample's last datagram
FROM_Z_UP = np.array([[0.0, 1, 0], [-1, 0, 0], [0, 0, 1]])  # MVN faces +X
BODY, HAND = 23, 20  # segments
_OTHER_POSES = (b"MXTP01", b"MXTP03", b"MXTP05")
_ITEM = 32  # bytes: an id, a position, and a quaternion w x y z
_MOST_ITEMS = BODY + 4 + 2 * HAND
_LONGEST_SHIN = 3.0  # m; more is centimetres, which the specification states and MVN does not send


@cache
def table_with(gloves: tuple[str, ...]) -> JointTable:
    chains = ["Hips Spine . . Spine1 Neck Head", *(limb(side) for limb in (arm, leg) for side in SIDES[::-1])]
    for side in gloves:
        chains += [f"{side}Hand .", *(finger(side, name, metacarpal=name != "Thumb") for name in FINGERS)]
    return JointTable.of(*chains)


@dataclass(eq=False)
class XsensDecoder(Decoder):
    heard: dict[int, float] = field(default_factory=dict)  # s, when each character last sent a pose
    sample: int = -1  # which is being gathered
    parts: int = 0  # its datagrams so far
    items: bytes = b""

    def read(self, datagram: bytes, actor: int, time: float) -> Reading | None:
        kind, sample, part, count, milliseconds, character, _, props, fingers = HEADER.unpack_from(datagram)
        if not kind.startswith(b"MXTP"):
            raise ValueError("another format")
        if kind in _OTHER_POSES and time - max(self.heard.values(), default=-np.inf) > LATELY:
            raise UnusableError("MVN sends another kind of pose. Choose Position + Orientation (Quaternion).")
        if kind != QUATERNIONS:
            return None
        if len(datagram) != HEADER.size + count * _ITEM:
            raise ValueError("cut short")
        self.heard[character] = time
        if character != actor:
            return None
        if not part & ~LAST:
            self.sample, self.parts, self.items = sample, 0, b""
        if (sample, part & ~LAST) != (self.sample, self.parts) or len(self.items) > _MOST_ITEMS * _ITEM:
            raise ValueError("a datagram of this sample was lost")
        self.parts, self.items = self.parts + 1, self.items + datagram[HEADER.size :]
        if not part & LAST:
            return None
        items, self.sample, self.items = self.items, -1, b""
        return Reading(milliseconds / 1000, _joints(items, props, fingers))

    def remark(self, actor: int, time: float) -> str:
        return unheard_actor(actor, self.heard, time)


def _joints(items: bytes, props: int, fingers: int) -> Joints:
    if np.frombuffer(items, ">u4")[: 8 * BODY : 8].tolist() != list(range(1, BODY + 1)):
        raise ValueError("other segments than the body's")
    rows = checked(np.frombuffer(items, ">f4").reshape(-1, 8)[:, 1:])
    hands = zip(SIDES, rows[BODY + props :].reshape(2, HAND, 7), strict=True) if fingers else ()
    # A hand with no glove may be sent as zeros.
    gloves = {side: hand for side, hand in hands if hand[:, :3].any()}
    table, rows = table_with(tuple(gloves)), np.vstack([rows[:BODY], *gloves.values()])
    joints = Joints(table, rows[:, :3], rotations_of(rows[:, 3:]))
    # MVN can be set to Y up, and no packet says so. A shin's offset is straight down in either.
    shin = joints.offsets[table.names.index("LeftFoot")]
    to_ours = FROM_Y_UP if abs(shin[1]) > abs(shin[2]) else FROM_Z_UP
    return joints.in_axes(to_ours, 0.01 if np.linalg.norm(shin) > _LONGEST_SHIN else 1.0)

"""Takes of several performers that one Record started: what each holds about the group."""

import math
import struct
from dataclasses import dataclass

from second_skin.takes.records import Kind, pack_record

_MEMBERSHIP = struct.Struct("<16sdHI")  # group, start, size, performer's id; the name follows


@dataclass(frozen=True)
class Membership:
    group: str  # 32 hex digits, the same in each of its takes
    start: float  # s on this take's clock: the instant that is time 0 in all their clips
    size: int  # takes
    performer_id: int
    performer: str  # the name


def membership_record(own: Membership) -> bytes:
    numbers = _MEMBERSHIP.pack(bytes.fromhex(own.group), own.start, own.size, own.performer_id)
    return pack_record(Kind.GROUP, numbers + own.performer.encode(errors="replace"))


def parse_membership(payload: bytes) -> Membership | None:
    if len(payload) < _MEMBERSHIP.size:
        return None
    group, start, size, performer_id = _MEMBERSHIP.unpack_from(payload)
    name = payload[_MEMBERSHIP.size :].decode(errors="replace")
    return Membership(group.hex(), start, size, performer_id, name) if math.isfinite(start) else None

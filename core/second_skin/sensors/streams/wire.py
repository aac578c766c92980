"""VMC messages in OSC packets, read and written."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field

from pythonosc.parsing import osc_types

from second_skin.body.motion import Pose
from second_skin.sensors.streams.unity import (
    AT_REST,
    DETAIL_PARTS,
    PARTS,
    QUATERNION,
    ROOT,
    SCALE,
    bone_transforms,
)

_BONE, _ROOT, _TIME, _AVAILABLE = "/VMC/Ext/Bone/Pos", "/VMC/Ext/Root/Pos", "/VMC/Ext/T", "/VMC/Ext/OK"
_SHAPE, _APPLY = "/VMC/Ext/Blend/Val", "/VMC/Ext/Blend/Apply"
_ARGUMENTS = {_BONE: ",sfffffff", _ROOT: ",sfffffff", _TIME: ",f", _SHAPE: ",sf"}
_DETAIL_NUMBERS = {name.lower(): number for number, name in enumerate(DETAIL_PARTS)}
_PART_NUMBERS = {name.lower(): number for number, name in enumerate(PARTS[:ROOT])}
_BUNDLE, _BUNDLE_HEAD = b"#bundle\0", 16
_DEEPEST, _MOST_ELEMENTS = 8, 1024  # of the bundles in one packet
_TRANSFORM = QUATERNION.stop  # numbers in a bone's message
_LARGEST = 1e4  # of any number in a transform
_SMALLEST = 1e-3  # of a quaternion's length, and of a scale
_MESSAGES_A_BUNDLE = 12  # under 1,200 bytes, so that no network splits one
_CALIBRATED, _NORMAL_MODE = 3, 0
_FAULTS = (osc_types.ParseError, struct.error, ValueError)


@dataclass
class Packet:
    """What one datagram says about the avatar."""

    parts: list[tuple[int, tuple[float, ...]]] = field(default_factory=list)  # into PARTS, with its row
    detail_parts: list[tuple[int, tuple[float, ...]]] = field(default_factory=list)  # into DETAIL_PARTS
    face: list[tuple[str, float] | None] = field(default_factory=list)  # shapes' weights, and None for Apply
    stamp: float | None = None  # s on the sender's clock
    is_vmc: bool = False  # it has some message of the protocol
    is_bad: bool = False  # all or some of it was dropped


def read_packet(datagram: bytes) -> Packet:
    """Never raises. A bad message costs only itself, and a bad bundle the whole packet."""
    try:
        messages = list(_messages(datagram))
    except _FAULTS:
        return Packet(is_bad=True)
    packet = Packet()
    for message in messages:
        try:
            _read_message(message, packet)
        except _FAULTS:
            packet.is_bad = True
    return packet


def write_packets(pose: Pose, time: float) -> list[bytes]:
    """One frame, as bundles to be acted on at once."""
    messages = [
        _message(_AVAILABLE, "iiii", None, 1, _CALIBRATED, _NORMAL_MODE, int(pose.confidence.any())),
        _message(_TIME, "f", None, time),
        _message(_ROOT, "f" * _TRANSFORM, "root", *AT_REST[:_TRANSFORM]),
        *(_message(_BONE, "f" * _TRANSFORM, name, *row) for name, row in bone_transforms(pose).items()),
    ]
    if pose.detail and pose.detail.shapes:
        face = zip(pose.detail.shapes, pose.detail.weights.tolist(), strict=True)
        messages += [*(_message(_SHAPE, "f", *shape) for shape in face), _message(_APPLY, "", None)]
    head = _BUNDLE + osc_types.write_date(osc_types.IMMEDIATELY)
    firsts = range(0, len(messages), _MESSAGES_A_BUNDLE)
    return [head + b"".join(messages[first : first + _MESSAGES_A_BUNDLE]) for first in firsts]


def _message(address: str, types: str, name: str | None, *numbers: float) -> bytes:
    """As an element of a bundle. python-osc's builders would take longer than solving the frame does."""
    texts = (address, "," + types) if name is None else (address, ",s" + types, name)
    message = b"".join(map(osc_types.write_string, texts)) + struct.pack(">" + types, *numbers)
    return osc_types.write_int(len(message)) + message


def _messages(datagram: bytes) -> Iterator[bytes]:
    # python-osc's own OscBundle recurses without limit, and never returns from a negative size.
    if not datagram.startswith(_BUNDLE):
        yield datagram
        return
    cursor, ends = _BUNDLE_HEAD, [len(datagram)]
    for _ in range(_MOST_ELEMENTS + 1):
        while ends and cursor == ends[-1]:
            ends.pop()
        if not ends:
            return
        start = cursor + 4
        end = start + struct.unpack_from(">I", datagram, cursor)[0]
        if end > ends[-1] or len(ends) > _DEEPEST:
            break
        if datagram.startswith(_BUNDLE, start, end):
            cursor = start + _BUNDLE_HEAD
            ends.append(end)
        else:
            cursor = end
            yield datagram[start:end]
    raise ValueError("a malformed or oversized bundle")


def _read_message(message: bytes, packet: Packet) -> None:
    """As the protocol asks, unknown addresses and surplus arguments are passed over."""
    if not message.startswith(b"/"):
        raise ValueError("not OSC")
    packet.is_vmc |= message.startswith(b"/VMC/")
    address, cursor = osc_types.get_string(message, 0)
    if address == _APPLY:
        packet.face.append(None)
    if address not in _ARGUMENTS:
        return
    types, cursor = osc_types.get_string(message, cursor)
    if not types.startswith(_ARGUMENTS[address]):
        raise ValueError("too few arguments, or of the wrong types")
    if address == _TIME:
        packet.stamp = _number(message, cursor)
        return
    name, cursor = osc_types.get_string(message, cursor)
    if address == _SHAPE:
        packet.face += [(name, min(max(_number(message, cursor), 0.0), 1.0))] if name else []
    elif address == _ROOT:
        is_scaled = types.startswith(",s" + "f" * len(AT_REST))
        packet.parts.append((ROOT, _row(message, cursor, len(AT_REST) if is_scaled else _TRANSFORM)))
    elif (part := _PART_NUMBERS.get(name.lower())) is not None:
        packet.parts.append((part, _row(message, cursor, _TRANSFORM)))
    elif (part := _DETAIL_NUMBERS.get(name.lower())) is not None:
        packet.detail_parts.append((part, _row(message, cursor, _TRANSFORM)))


def _number(message: bytes, cursor: int) -> float:
    # python-osc's get_float would pad a message that was cut short with zeros.
    number: float = struct.unpack_from(">f", message, cursor)[0]
    if not math.isfinite(number):
        raise ValueError("not a number")
    return number


def _row(message: bytes, cursor: int, count: int) -> tuple[float, ...]:
    row = struct.unpack_from(f">{count}f", message, cursor) + AT_REST[count:]
    in_range = all(abs(number) < _LARGEST for number in row)
    if not in_range or min(math.hypot(*row[QUATERNION]), *row[SCALE]) < _SMALLEST:
        raise ValueError("not a transform")
    return row

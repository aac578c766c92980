"""VMC messages in OSC packets, read and written."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field

from pythonosc.osc_bundle_builder import OscBundleBuilder
from pythonosc.osc_message_builder import build_msg
from pythonosc.parsing import osc_types

from second_skin.body.motion import Pose
from second_skin.sensors.streams.avatar import AT_REST, BONES, PARTS, QUATERNION, ROOT, SCALE, bone_transforms

_BONE, _ROOT, _TIME, _AVAILABLE = "/VMC/Ext/Bone/Pos", "/VMC/Ext/Root/Pos", "/VMC/Ext/T", "/VMC/Ext/OK"
_PART_NUMBERS = {name.lower(): number for number, name in enumerate(PARTS[:ROOT])}
_BUNDLE, _BUNDLE_HEAD = b"#bundle\0", 16
_DEEPEST, _MOST_ELEMENTS = 8, 1024  # of the bundles in one packet
_TRANSFORM = QUATERNION.stop  # numbers in a bone's message
_LARGEST = 1e4  # of any number in a transform
_SMALLEST = 1e-3  # of a quaternion's length, and of a scale
_MESSAGES_A_BUNDLE = 12  # about 900 bytes, so that no network splits one
_CALIBRATED, _NORMAL_MODE = 3, 0
_FAULTS = (osc_types.ParseError, struct.error, ValueError)


@dataclass
class Packet:
    """What one datagram says about the body."""

    parts: list[tuple[int, tuple[float, ...]]] = field(default_factory=list)  # into PARTS, with its row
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
    tracked, rows = int(pose.confidence.any()), bone_transforms(pose).tolist()
    messages = [
        build_msg(_AVAILABLE, [1, _CALIBRATED, _NORMAL_MODE, tracked]),
        build_msg(_TIME, [float(time)]),
        build_msg(_ROOT, ["root", *AT_REST[:_TRANSFORM]]),
        *(build_msg(_BONE, [name, *row]) for name, row in zip(BONES, rows, strict=True)),
    ]
    datagrams = []
    for first in range(0, len(messages), _MESSAGES_A_BUNDLE):
        bundle = OscBundleBuilder(osc_types.IMMEDIATELY)
        for message in messages[first : first + _MESSAGES_A_BUNDLE]:
            bundle.add_content(message)
        datagrams.append(bundle.build().dgram)
    return datagrams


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
    if address not in (_BONE, _ROOT, _TIME):
        return
    types, cursor = osc_types.get_string(message, cursor)
    if not types.startswith(",f" if address == _TIME else ",sfffffff"):
        raise ValueError("too few arguments, or of the wrong types")
    if address == _TIME:
        (stamp,) = struct.unpack_from(">f", message, cursor)
        if not math.isfinite(stamp):
            raise ValueError("not a time")
        packet.stamp = stamp
        return
    name, cursor = osc_types.get_string(message, cursor)
    part = ROOT if address == _ROOT else _PART_NUMBERS.get(name.lower())
    if part is not None:
        count = len(AT_REST) if part == ROOT and types.startswith(",s" + "f" * len(AT_REST)) else _TRANSFORM
        # python-osc's get_float would pad a message that was cut short with zeros.
        row = struct.unpack_from(f">{count}f", message, cursor) + AT_REST[count:]
        in_range = all(abs(number) < _LARGEST for number in row)
        if not in_range or min(math.hypot(*row[QUATERNION]), *row[SCALE]) < _SMALLEST:
            raise ValueError("not a transform")
        packet.parts.append((part, row))

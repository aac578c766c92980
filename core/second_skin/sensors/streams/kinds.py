"""The programs whose streams are understood. Plain values, which the add-on reads while it registers."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class StreamKind:
    kind: str  # the sensor's
    title: str
    port: int  # the program's usual one
    signature: bytes  # a pattern for the start of its packets
    setup: str  # what to do in the program
    has_actors: bool = False  # several in one stream
    is_phone: bool = False
    has_body: bool = True
    has_face: bool = False  # of ARKit's shapes, straight from a tracker
    greeting: bytes = b""  # which asks the sender to start


STREAM_KINDS = {
    each.kind: each
    for each in (
        StreamKind("vmc", "VMC", 39539, rb"#bundle\0|/", "Load an avatar, and turn on its VMC output."),
        StreamKind(
            "mocopi",
            "mocopi",
            12351,
            rb".{4}head.{4}ftyp",
            "In the app, choose the format mocopi (UDP), and start sending.",
            is_phone=True,
        ),
        StreamKind(
            "rokoko",
            "Rokoko Studio",
            14043,
            rb"\x04\x22\x4d\x18|\s*\{\s*\"",
            "In Studio, turn on the live stream for Blender, or a custom one of JSON v3.",
            has_actors=True,
            has_face=True,
        ),
        StreamKind(
            "xsens",
            "Xsens MVN",
            9763,
            rb"MXTP\d\d",
            "In MVN's Network Streamer, send Position + Orientation (Quaternion) over UDP.",
            has_actors=True,
        ),
        StreamKind(
            "axis",
            "Axis",
            7004,
            rb"\xff\xdd|\d+ \S+ -?\d+\.\d+ ",
            "In Axis, broadcast BVH over UDP: binary, with displacement, in the rotation order YXZ.",
            has_actors=True,
        ),
        StreamKind(
            "livelinkface",
            "Live Link Face",
            11111,
            rb"\x06\0\0\0",
            "In the app, choose the mode Live Link (ARKit), and add this computer as a target.",
            is_phone=True,
            has_body=False,
            has_face=True,
        ),
        StreamKind(
            "ifacialmocap",
            "iFacialMocap",
            49983,
            rb"\w+ *[-&] *-?[\d.]+ *\|",
            "Open the app, and give Second Skin the phone's address that it shows.",
            is_phone=True,
            has_body=False,
            has_face=True,
            greeting=b"iFacialMocap_sahuasouryya9218sauhuiayeta91555dy3719",
        ),
    )
}


def sender_of(datagram: bytes) -> StreamKind | None:
    """By its first bytes alone."""
    return next((each for each in STREAM_KINDS.values() if re.match(each.signature, datagram, re.S)), None)

"""The UDP packet that carries one Kinect's frame. docs/kinect.md has its layout."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.sensors.kinect.joints import FURTHEST, NAMES, TRACKED, cleaned

_MARK, _VERSION = b"SSKN", 1
_TICK = 1e-7  # s
_JOINT = np.dtype([("place", "<f4", 3), ("state", "u1")])
_PACKET = np.dtype(
    [("mark", "S4"), ("version", "u1"), ("ticks", "<i8"), ("floor", "<f4", 4), ("joints", _JOINT, len(NAMES))]
)


@dataclass(frozen=True, eq=False)
class KinectPacket:
    time: float  # s on the Kinect's own clock
    view: Floats  # (25, 4) in camera space
    floor: Floats  # (4,) its unit normal and the sensor's height above it in m; zeros if it is not known


def encode_packet(packet: KinectPacket) -> bytes:
    joints = [(joint[:3], joint[3]) for joint in packet.view]
    return np.array((_MARK, _VERSION, round(packet.time / _TICK), packet.floor, joints), _PACKET).tobytes()


def decode_packet(datagram: bytes) -> KinectPacket | None:
    """None for anything else."""
    if len(datagram) != _PACKET.itemsize:
        return None
    record = np.frombuffer(datagram, _PACKET)[0]
    joints = record["joints"]
    if record["mark"] != _MARK or record["version"] != _VERSION or joints["state"].max() > TRACKED:
        return None
    with np.errstate(invalid="ignore"):
        view = cleaned(np.column_stack([joints["place"].astype(float), joints["state"]]))
        floor = record["floor"].astype(float)
    has_floor = (np.abs(floor) < FURTHEST).all()
    return KinectPacket(int(record["ticks"]) * _TICK, view, floor if has_floor else np.zeros(4))

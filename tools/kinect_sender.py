"""Sends the skeleton that a Kinect v2 sees to Second Skin, over UDP.

Copy this one file to the Kinect's Windows computer, which needs Python 3.8 or later and the Kinect for
Windows SDK 2.0. It calls the SDK's Kinect20.dll itself, so there is no package to install.

    python kinect_sender.py --host ADDRESS_OF_THE_BLENDER_COMPUTER --port 39560
"""

from __future__ import annotations

import argparse
import contextlib
import ctypes
import socket
import struct
import sys
import time
from typing import Any, NamedTuple

_HEAD = struct.Struct("<4sBq4f")  # mark, version, the frame's time in 100 ns, the floor's plane
_JOINT = struct.Struct("<3fB")  # x, y, z, tracking state
_SDK_JOINT = struct.Struct("<4x3fi")  # the same in the SDK's Joint, after its JointType
_JOINTS, _BODIES = 25, 6
_POLL = 0.002  # s
_PATIENCE = 5.0  # s without a frame, before saying so
# Each method's place in the table of its COM interface, as Kinect.h declares them.
_SLOTS = {
    "IUnknown.Release": 2,
    "IKinectSensor.Open": 6,
    "IKinectSensor.Close": 7,
    "IKinectSensor.get_BodyFrameSource": 12,
    "IBodyFrameSource.OpenReader": 8,
    "IBodyFrameReader.AcquireLatestFrame": 6,
    "IBodyFrame.GetAndRefreshBodyData": 3,
    "IBodyFrame.get_FloorClipPlane": 4,
    "IBodyFrame.get_RelativeTime": 5,
    "IBody.GetJoints": 3,
    "IBody.get_TrackingId": 14,
    "IBody.get_IsTracked": 15,
}
_PROTOTYPE = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)  # they differ only in 32-bit Python


class Body(NamedTuple):
    tracking_id: int
    joints: list[tuple[float, float, float, int]]


class Frame(NamedTuple):
    ticks: int
    floor: list[float]
    bodies: list[Body]  # those that are tracked


def _check(result: int, name: str) -> None:
    if result < 0:
        raise OSError(f"{name} gave 0x{result & 0xFFFFFFFF:08X}")


def _call(interface: Any, method: str, *arguments: Any) -> None:
    """Each argument is a count, or a ctypes object for the method to fill."""
    table = ctypes.cast(interface, ctypes.POINTER(ctypes.POINTER(ctypes.c_void_p)))[0]
    kinds = [ctypes.c_uint if isinstance(each, int) else ctypes.c_void_p for each in arguments]
    function = _PROTOTYPE(ctypes.c_int32, ctypes.c_void_p, *kinds)(table[_SLOTS[method]])
    values = (each if isinstance(each, int) else ctypes.byref(each) for each in arguments)
    _check(function(interface, *values), method)


def _get(interface: Any, method: str, kind: Any = ctypes.c_void_p) -> Any:
    value = kind()
    _call(interface, method, value)
    return value


class Kinect:
    def __init__(self, library: Any) -> None:
        self._sensor, self._bodies = ctypes.c_void_p(), (ctypes.c_void_p * _BODIES)()
        _check(library.GetDefaultKinectSensor(ctypes.byref(self._sensor)), "GetDefaultKinectSensor")
        _call(self._sensor, "IKinectSensor.Open")
        self._source = _get(self._sensor, "IKinectSensor.get_BodyFrameSource")
        self._reader = _get(self._source, "IBodyFrameSource.OpenReader")

    def newest_frame(self) -> Frame | None:
        """None until there is a new one."""
        with contextlib.suppress(OSError):
            frame = _get(self._reader, "IBodyFrameReader.AcquireLatestFrame")
            try:
                _call(frame, "IBodyFrame.GetAndRefreshBodyData", _BODIES, self._bodies)
                return Frame(
                    _get(frame, "IBodyFrame.get_RelativeTime", ctypes.c_int64).value,
                    list(_get(frame, "IBodyFrame.get_FloorClipPlane", ctypes.c_float * 4)),
                    [_body(each) for each in self._bodies if each and _is_tracked(each)],
                )
            finally:
                _call(frame, "IUnknown.Release")  # the SDK gives no other frame while one is held
        return None

    def close(self) -> None:
        for each in filter(None, (*self._bodies, self._reader, self._source)):
            _call(each, "IUnknown.Release")
        with contextlib.suppress(OSError):
            _call(self._sensor, "IKinectSensor.Close")
        _call(self._sensor, "IUnknown.Release")


def _is_tracked(body: int) -> bool:
    return bool(_get(body, "IBody.get_IsTracked", ctypes.c_ubyte).value)


def _body(body: int) -> Body:
    joints = ctypes.create_string_buffer(_JOINTS * _SDK_JOINT.size)
    _call(body, "IBody.GetJoints", _JOINTS, joints)
    identity = _get(body, "IBody.get_TrackingId", ctypes.c_uint64).value
    return Body(identity, list(_SDK_JOINT.iter_unpack(joints.raw)))


def open_kinect() -> Kinect:
    if not hasattr(ctypes, "WinDLL"):
        sys.exit("The Kinect's SDK is for Windows only. Run this on the Kinect's Windows computer.")
    try:
        return Kinect(vars(ctypes)["WinDLL"]("Kinect20"))
    except OSError as error:
        sys.exit(f"The Kinect cannot be opened ({error}). Install the Kinect for Windows SDK 2.0.")


def choose_body(frame: Frame, followed: Body | None) -> Body | None:
    """The same person as before while they are in view, otherwise the nearest, or None."""
    same = [body for body in frame.bodies if followed and body.tracking_id == followed.tracking_id]
    return min(same or frame.bodies, key=lambda body: body.joints[0][2], default=None)


def pack(frame: Frame, body: Body | None) -> bytes:
    head = _HEAD.pack(b"SSKN", 1, frame.ticks, *frame.floor)
    if body is None:
        return head + bytes(_JOINT.size * _JOINTS)
    return head + b"".join(_JOINT.pack(*joint) for joint in body.joints)


def send_frames(kinect: Kinect, link: socket.socket, address: Any) -> None:
    body, said, last = None, "", time.monotonic()
    while True:
        frame = kinect.newest_frame()
        if frame is None:
            time.sleep(_POLL)
            news = (
                "No frames. Check the Kinect's power and USB 3 cable."
                if time.monotonic() - last > _PATIENCE
                else said
            )
        else:
            body, last = choose_body(frame, body), time.monotonic()
            news = "Nobody is in view." if body is None else "Sending a body."
            try:
                link.sendto(pack(frame, body), address)
            except OSError as error:
                news = f"The network refuses ({error}). Still trying."
        if news != said:
            print(news, flush=True)
            said = news


def main(arguments: Any = None) -> None:
    parser = argparse.ArgumentParser(description="Send a Kinect v2 skeleton to Second Skin. Ctrl+C stops.")
    parser.add_argument("--host", default="127.0.0.1", help="the computer that runs Blender (%(default)s)")
    parser.add_argument(
        "--port", type=int, default=39560, help="one more for each further Kinect (%(default)s)"
    )
    options = parser.parse_args(arguments)
    if not 0 < options.port < 65536:
        parser.error("--port must be from 1 to 65535")
    try:
        address = socket.gethostbyname(options.host), options.port
    except (OSError, UnicodeError) as error:
        parser.error(f"--host {options.host} cannot be found ({error})")
    with (
        contextlib.closing(open_kinect()) as kinect,
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link,
        contextlib.suppress(KeyboardInterrupt),
    ):
        send_frames(kinect, link, address)


if __name__ == "__main__":
    main()

"""The stand-alone sender, calling a stand-in for Kinect20.dll through real tables of C function pointers.

The order of each interface's methods is that of the SDK's Kinect.h, and of PyKinect2's PyKinectV2.py.
"""

import contextlib
import ctypes
import runpy
import struct
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from second_skin.sensors.kinect.sensor import KinectSensor
from second_skin.sensors.ports import UdpPort
from support.kinect import motion, views

SCRIPT = str(Path(__file__).parents[4] / "tools/kinect_sender.py")
SENDER = runpy.run_path(SCRIPT)
EVENT = "Subscribe Unsubscribe GetEventData"
METHODS = {
    "sensor": f"{EVENT} Open Close IsOpen IsAvailable ColorFrameSource DepthFrameSource BodyFrameSource",
    "source": f"{EVENT} IsActive BodyCount OpenReader",
    "reader": f"{EVENT} AcquireLatestFrame",
    "frame": "GetAndRefreshBodyData FloorClipPlane RelativeTime",
    "body": "GetJoints GetJointOrientations Engaged Expression Activity Appearance HandLeftState "
    "HandLeftConfidence HandRightState HandRightConfidence ClippedEdges TrackingId IsTracked",
}
ARGUMENTS = {
    **dict.fromkeys(["Release", "Open", "Close"], ()),
    **dict.fromkeys(["GetAndRefreshBodyData", "GetJoints"], (ctypes.c_uint, ctypes.c_void_p)),
}
E_PENDING, E_FAIL = 0x8000000A - 2**32, 0x80004005 - 2**32


def write(address, layout, *values):
    ctypes.memmove(address, data := struct.pack(layout, *values), len(data))


class Sdk:
    """Shows each crowd, a list of views with their tracking ids, for one frame."""

    def __init__(self, crowds, opening=0):
        self.crowds, self.ticks, self.polls, self.is_open = crowds, 10**12, 0, False
        self.opening, self.held, self.kept, self.crowd = opening, set(), [], []

    def interface(self, kind, **methods):
        """The address of a COM object, which is held until it is released. Any other method fails."""

        def entry(name):
            method = methods.get(name, lambda *_: E_FAIL)
            kinds = ARGUMENTS.get(name, (ctypes.c_void_p,))
            prototype = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, *kinds)
            return prototype(lambda this, *rest: (method(*rest) or 0) if this == address else E_FAIL)

        methods["Release"] = lambda: self.held.remove((kind, address))
        entries = [entry(name) for name in f"QueryInterface AddRef Release {METHODS[kind]}".split()]
        table = (ctypes.c_void_p * len(entries))(*(ctypes.cast(each, ctypes.c_void_p) for each in entries))
        address = ctypes.addressof(instance := ctypes.pointer(table))
        self.kept += entries, instance
        self.held.add((kind, address))
        return address

    def giving(self, kind, **methods):
        return lambda out: write(out, "P", self.interface(kind, **methods))

    def GetDefaultKinectSensor(self, out):
        source = self.giving("source", OpenReader=self.giving("reader", AcquireLatestFrame=self.acquire))
        self.giving(
            "sensor",
            Open=lambda: setattr(self, "is_open", True) or self.opening,
            Close=lambda: setattr(self, "is_open", False),
            BodyFrameSource=source,
        )(out)
        return 0

    def acquire(self, out):
        self.polls += 1
        if self.polls % 2 or not self.crowds or any(kind == "frame" for kind, _ in self.held):
            return E_PENDING
        self.crowd, self.ticks = dict(enumerate(self.crowds.pop(0), 2)), self.ticks + 333_333
        return self.giving(
            "frame",
            GetAndRefreshBodyData=self.refresh,
            FloorClipPlane=lambda out: write(out, "4f", 0, 1, 0, 1.25),
            RelativeTime=lambda out: write(out, "q", self.ticks),
        )(out)

    def refresh(self, capacity, out):
        bodies = (ctypes.c_void_p * capacity).from_address(out)
        for slot in range(6):
            bodies[slot] = bodies[slot] or self.body(slot)

    def body(self, slot):
        def joints(capacity, out):
            for number, (x, y, z, state) in enumerate(self.crowd[slot][0][:capacity]):
                write(out + 20 * number, "i3fi", number, x, y, z, int(state))

        return self.interface(
            "body",
            GetJoints=joints,
            TrackingId=lambda out: write(out, "Q", 2**56 + self.crowd[slot][1]),
            IsTracked=lambda out: write(out, "?", slot in self.crowd),
        )


def install(monkeypatch, sdk):
    """As Windows would load it. The user presses Ctrl+C once the frames are used up."""

    def sleep(_):
        if not sdk.crowds or sdk.polls > 100:
            raise KeyboardInterrupt

    monkeypatch.setattr(ctypes, "WinDLL", {"Kinect20": sdk}.get, raising=False)
    monkeypatch.setattr(time, "sleep", sleep)


def test_it_sends_one_person_for_as_long_as_they_stay(monkeypatch, capsys):
    own = views(motion(1, 1.1))
    nearer, further = own[0] - (0, 0, 1, 0), own[0] + (0, 0, 1, 0)
    sdk = Sdk([[], [(further, 9), (own[1], 7)], [(nearer, 8), (own[2], 7)], [(nearer, 8)]])
    install(monkeypatch, sdk)
    sensor, deadline = KinectSensor(), time.monotonic() + 5
    with contextlib.closing(UdpPort(0)) as port:
        SENDER["main"](["--port", str(port.number)])
        while sensor.links[0].good < 4 and time.monotonic() < deadline:
            sensor.feed(0, port.read(), 0.0)
    samples = sensor.tick(np.inf)
    assert np.allclose([each.views[0] for each in samples], [0 * nearer, own[1], own[2], nearer], atol=1e-6)
    assert samples[0].floors.tolist() == [[0, 1, 0, 1.25]]
    assert (sdk.is_open, sdk.held) == (False, set())
    assert capsys.readouterr().out == "Nobody is in view.\nSending a body.\n"


def test_a_kinect_that_does_not_open_is_explained(monkeypatch):
    install(monkeypatch, Sdk([], opening=E_FAIL))
    with pytest.raises(SystemExit, match=r"Open gave 0x80004005.*Install the Kinect"):
        SENDER["open_kinect"]()


def test_it_starts_with_no_package_installed():
    result = subprocess.run(
        [sys.executable, "-IS", SCRIPT, "--help"], capture_output=True, text=True, check=True
    )
    assert "--port" in result.stdout

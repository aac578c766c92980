"""The stand-alone sender, with a mock of PyKinect2, sending to a loopback port that the test opens."""

import contextlib
import runpy
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from second_skin.sensors.kinect.sensor import KinectSensor
from second_skin.sensors.ports import UdpPort
from support.kinect import motion, views

SENDER = runpy.run_path(str(Path(__file__).parents[4] / "tools/kinect_sender.py"))


def body(view, identity):
    joints = {
        number: SimpleNamespace(Position=SimpleNamespace(x=x, y=y, z=z), TrackingState=int(state))
        for number, (x, y, z, state) in enumerate(view)
    }
    return SimpleNamespace(is_tracked=True, tracking_id=identity, joints=joints)


class MockKinect:
    def __init__(self, crowds):
        self.crowds, self.ticks, self.is_closed = crowds, 10**12, False

    def has_new_body_frame(self):
        if not self.crowds:
            raise KeyboardInterrupt
        return True

    def get_last_body_frame(self):
        self.ticks += 333_333
        bodies = [SimpleNamespace(is_tracked=False, tracking_id=-1), *self.crowds.pop(0)]
        floor = SimpleNamespace(x=0, y=1, z=0, w=1.25)
        return SimpleNamespace(bodies=bodies, floor_clip_plane=floor, relative_time=self.ticks)

    def close(self):
        self.is_closed = True


@pytest.fixture
def install(monkeypatch):
    """Puts the library in place. The sender's own patches of time and numpy are kept from other tests."""
    monkeypatch.setattr(time, "clock", time.perf_counter, raising=False)
    monkeypatch.setitem(vars(np), "object", object)

    def library(runtime):
        monkeypatch.setitem(sys.modules, "pykinect2.PyKinectV2", SimpleNamespace(FrameSourceTypes_Body=32))
        monkeypatch.setitem(sys.modules, "pykinect2.PyKinectRuntime", runtime)

    return library


def test_it_sends_one_person_for_as_long_as_they_stay(install, capsys):
    own = views(motion(1, 1.1))
    nearer, further = own[0] - (0, 0, 1, 0), own[0] + (0, 0, 1, 0)
    kinect = MockKinect(
        [[], [body(further, 9), body(own[1], 7)], [body(nearer, 8), body(own[2], 7)], [body(nearer, 8)]]
    )
    install(SimpleNamespace(PyKinectRuntime={32: kinect}.get))
    sensor, deadline = KinectSensor(), time.monotonic() + 5
    with contextlib.closing(UdpPort(0)) as port:
        SENDER["main"](["--port", str(port.number)])
        while sensor.links[0].good < 4 and time.monotonic() < deadline:
            sensor.feed(0, port.read(), 0.0)
    samples = sensor.tick(np.inf)
    assert np.allclose([each.views[0] for each in samples], [0 * nearer, own[1], own[2], nearer], atol=1e-6)
    assert samples[0].floors.tolist() == [[0, 1, 0, 1.25]]
    assert kinect.is_closed
    assert capsys.readouterr().out == "Nobody is in view.\nSending a body.\n"


def test_without_the_library_it_says_what_to_install(install):
    install(None)
    with contextlib.closing(UdpPort(0)) as port, pytest.raises(SystemExit, match="Install the Kinect"):
        SENDER["main"](["--port", str(port.number)])

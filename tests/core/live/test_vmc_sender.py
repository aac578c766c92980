"""What is sent, read byte by byte, over loopback sockets on ports that the system assigns."""

import select
import socket
from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.motion import Pose
from second_skin.body.rotations import from_rotvec
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON, to_world
from second_skin.errors import SecondSkinError
from second_skin.live.loop import CaptureLoop, LiveFrame
from second_skin.live.vmc_sender import VmcSender
from second_skin.pipeline.codes import Solution
from second_skin.sensors.ports import LOOPBACK, UdpPort
from second_skin.sensors.registry import Sources
from second_skin.sensors.streams.sensor import VmcSensor
from second_skin.sensors.streams.wire import write_packets
from support.vmc import (
    APPLY,
    AVATAR,
    BONE,
    DETAIL,
    ROOT,
    SHAPE,
    TIME,
    UNTURNED,
    about,
    bones,
    bundle,
    messages_of,
    shapes,
)

REST = Pose.rest(STANDARD_SKELETON)
FRAME = LiveFrame(0, 1.5, 0, Solution(REST, np.zeros((0, 3)), np.zeros(0, bool)), 1, 0)


@pytest.fixture
def port():
    return UdpPort(0)


@pytest.fixture
def now():
    return [0.0]


@pytest.fixture
def loop(port, now):
    loop = CaptureLoop([port], Sources.of([VmcSensor()]), clock=lambda: now[0])
    yield loop
    loop.close()


@pytest.fixture
def other():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.bind((LOOPBACK, 0))
        other.settimeout(5)
        yield other


def test_a_frame_is_as_the_specification_says():
    local = REST.rotations.copy()
    local[0] = from_rotvec(np.radians([0, 0, 30]))  # to the performer's left
    local[BONE_INDEX["RightArm"]] = from_rotvec(np.radians([0, 90, 0]))  # raised
    local[BONE_INDEX["LeftLeg"]] = from_rotvec(np.radians([40, 0, 0]))  # the knee bent
    # 0.2 m to the left and 0.5 m forward.
    datagrams = write_packets(replace(REST, root=np.array([0.2, -0.5, 0.9]), rotations=to_world(local)), 2.5)
    assert max(map(len, datagrams)) < 1200
    available, time, root, *body = (each for datagram in datagrams for each in messages_of(datagram))
    assert available == ("/VMC/Ext/OK", ",iiii", [1, 3, 0, 1])
    assert (time, root) == ((TIME, ",f", [2.5]), (ROOT, ",sfffffff", ["root", 0, 0, 0, *UNTURNED]))
    assert {(address, tags) for address, tags, _ in body} == {(BONE, ",sfffffff")}
    sent = {name: numbers for *_, (name, *numbers) in body}
    assert len(sent) == 19
    assert set(sent) < set(AVATAR)
    assert sent["Hips"] == pytest.approx([-0.2, 0.9, 0.5, *about("y", -30)], abs=1e-6)
    assert sent["RightUpperArm"] == pytest.approx([0.15, -0.01, -0.03, *about("z", 90)], abs=1e-6)
    assert sent["LeftLowerLeg"] == pytest.approx([0, -0.42, 0, *about("x", 40)], abs=1e-6)
    assert sent["LeftHand"] == pytest.approx([-0.26, 0, 0, *UNTURNED], abs=1e-6)


def test_a_lost_body_is_sent_as_bad_tracking():
    first, _ = write_packets(replace(REST, confidence=np.zeros(19)), 0)
    assert messages_of(first)[0][2] == [1, 3, 0, 0]


def test_a_performance_comes_in_by_one_socket_and_leaves_by_another(loop, port, other, now):
    turns = {
        "LeftLowerArm": about("y", 70),
        "Chest": about("x", 10),
        "UpperChest": about("z", 8),
        **{name: about("xyz"[n % 3], 5 + n) for n, name in enumerate(DETAIL)},
    }
    face = {"Blink_L": 0.25, "笑顔": 1.0, **{f"{n:63}": 0.5 for n in range(24)}}
    sender, datagrams = VmcSender(loop, "localhost", other.getsockname()[1]), []
    for now[0] in np.arange(15) / 60:
        for datagram in (bundle(*bones(positions=DETAIL, **turns)), bundle(*shapes(**face))):
            other.sendto(datagram, (LOOPBACK, port.number))
        loop.step()
        while select.select([other], [], [], 0)[0]:
            datagrams.append(other.recv(2000))
    sender.close()
    assert max(map(len, datagrams)) < 1200
    messages = [each for datagram in datagrams for each in messages_of(datagram)]
    last = {each[0]: each[1:] for address, _, each in messages if address == BONE}
    assert len(last) == 55
    for name, turn in turns.items():
        assert last[name][3:] == pytest.approx(turn, abs=1e-6 if name in DETAIL else 0.005), name
    assert last["LeftIndexDistal"][:3] == pytest.approx((-0.029, 0, 0), abs=1e-6)
    assert np.add(last["Chest"], last["UpperChest"])[:3] == pytest.approx((0, 0.16, 0), abs=1e-6)
    assert messages[-len(face) - 1 :] == [
        *((SHAPE, ",sf", [*each]) for each in face.items()),
        (APPLY, ",", []),
    ]
    assert loop.frame_listeners == ()


def test_a_frame_in_flight_at_closing_is_let_go(loop, other):
    sender = VmcSender(loop, LOOPBACK, other.getsockname()[1])
    sender.close()
    sender.close()
    sender(FRAME)
    assert (sender.sent, sender.dropped) == (0, 0)


def test_a_failing_socket_is_counted_and_never_raises(loop, other, monkeypatch):
    def full(*_):
        raise BlockingIOError("the buffer is full")

    sender = VmcSender(loop, LOOPBACK, other.getsockname()[1])
    with monkeypatch.context() as patch:
        patch.setattr(socket.socket, "sendto", full)
        sender(FRAME)
    assert (sender.sent, sender.dropped, "buffer is full" in sender.problem) == (0, 1, True)
    sender(FRAME)
    assert (sender.sent, sender.problem) == (1, "")
    sender.close()


@pytest.mark.parametrize("host", [LOOPBACK, "localhost", " 127.0.0.1 ", ""])
def test_it_will_not_send_to_itself(loop, port, host):
    with pytest.raises(SecondSkinError, match="would hear its own pose"):
        VmcSender(loop, host, port.number)
    assert loop.frame_listeners == ()


@pytest.mark.parametrize(
    ("host", "number"), [("studio", 1), ("127.0.0", 1), (LOOPBACK, 0), (LOOPBACK, 70000)]
)
def test_a_bad_destination_is_refused(loop, host, number):
    with pytest.raises(SecondSkinError, match=r"not an IPv4 address|no UDP port"):
        VmcSender(loop, host, number)


def test_a_flood_is_dropped_and_counted(loop, port, other, monkeypatch):
    flood, received, read = bundle(*bones() * 25), [], port.read
    monkeypatch.setattr(port, "read", lambda: received.append(read()) or received[-1])
    for _ in range(60):
        other.sendto(flood, (LOOPBACK, port.number))
        loop.read()
    while loop.solve():
        pass
    link = loop.sensors[0].links[0]
    assert link.dropped > 10
    assert sum(map(len, received)) < 0.8 * 60 * len(flood)

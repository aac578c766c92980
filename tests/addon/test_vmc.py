"""VMC in and out from the panel, over loopback sockets on ports that the system assigns."""

import socket
from types import SimpleNamespace

import bpy
import pytest

from second_skin_addon.live.session import session
from second_skin_addon.live.vmc_output import VmcOutput
from second_skin_addon.sensors import choice
from support.vmc import about, bones, bundle, messages_of
from support.waiting import wait_until

ops = bpy.ops.second_skin
REMOTE = "192.0.2.1"  # reserved for documentation


@pytest.fixture
def other():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        other.settimeout(10)
        yield other


@pytest.fixture
def offline(monkeypatch):
    """Blender's permission is off, and no socket can be made."""
    monkeypatch.setattr(choice, "bpy", SimpleNamespace(app=SimpleNamespace(online_access=False)))
    monkeypatch.setattr(socket, "socket", None)


def tick(addon):
    session.connection.vmc.update(addon.vmc, session.connection.loop, {})


def own_port():
    return int(session.connection.loop.links[0][1].port.rpartition(":")[2])


def test_the_defaults_stay_on_this_computer(addon):
    own = addon.vmc
    assert (own.send, own.address, own.send_address) == (False, "127.0.0.1", "127.0.0.1")


def test_the_virtual_sender_moves_the_mannequin_and_is_sent_on(addon, other):
    addon.source, addon.vmc.send_port, addon.vmc.send = "VMC", other.getsockname()[1], True
    ops.add_mannequin()
    ops.connect()
    tick(addon)
    assert messages_of(other.recv(2000))[0][0] == "/VMC/Ext/OK"
    ops.show_newest()
    assert any(bone.matrix_basis != bone.matrix_basis.Identity(4) for bone in addon.armature.pose.bones)
    assert ops.calibrate() == {"FINISHED"}
    output, loop = session.connection.vmc, session.connection.loop
    sender = output.sender
    ops.disconnect()
    assert (output.sender, sender in loop.frame_listeners, sender._socket.fileno()) == (None, False, -1)


def test_a_real_sender_is_heard_and_never_answered_on_its_own_port(addon, other):
    addon.source, addon.vmc.virtual, addon.vmc.port = "VMC", False, 0
    ops.connect()

    def send():
        other.sendto(bundle(*bones(RightUpperArm=about("z", 90))), ("127.0.0.1", own_port()))
        return session.connection.loop.newest and session.connection.loop.newest.number > 10

    wait_until(send)
    assert session.connection.loop.newest.solution.pose.joints()[:, 2].max() > 1.9
    addon.vmc.send_port, addon.vmc.send = own_port(), True
    tick(addon)
    assert (session.connection.vmc.sender, "its own pose" in session.connection.vmc.refusal) == (None, True)
    addon.vmc.send_port = other.getsockname()[1]
    tick(addon)
    assert (session.connection.vmc.sender.port, session.connection.vmc.refusal) == (
        other.getsockname()[1],
        "",
    )
    addon.vmc.send = False
    tick(addon)
    assert session.connection.vmc.sender is None


def test_sending_beyond_this_computer_needs_blenders_permission(addon, offline):
    addon.vmc.send_address, addon.vmc.send = REMOTE, True
    output = VmcOutput()
    output.update(addon.vmc, SimpleNamespace(), {})
    assert (output.sender, "Allow Online Access" in output.refusal) == (None, True)
    addon.vmc.send = False
    output.update(addon.vmc, SimpleNamespace(), {})
    assert output.refusal == ""


def test_listening_to_the_network_needs_blenders_permission(addon, offline):
    addon.source, addon.vmc.virtual, addon.vmc.address = "VMC", False, "0.0.0.0"
    with pytest.raises(RuntimeError, match="Allow Online Access"):
        ops.connect()

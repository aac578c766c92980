import socket

import bpy
import numpy as np
import pytest

from second_skin.errors import SecondSkinError
from second_skin.pipeline.importing import import_as_take
from second_skin.sensors.ports import split_datagrams
from second_skin_addon import preferences
from second_skin_addon.live import take_list
from second_skin_addon.live.session import session
from second_skin_addon.sensors.kinect import CHOICE
from support.kinect import motion, save, views
from support.waiting import wait_until

ops = bpy.ops.second_skin


@pytest.mark.flaky(reruns=1)  # its devices keep real time, which a stalled machine does not
def test_virtual_kinects_move_the_character_and_calibrate(addon, poses_until):
    ops.add_mannequin()
    addon.source = "KINECT"
    ops.connect()
    loop, poses = session.connection.loop, poses_until(1.8)
    assert np.ptp(poses[len(poses) // 3 :], axis=0).max() > 0.4
    assert [name for name, _ in loop.links] == ["Kinect 0", "Kinect 1"]
    ops.calibrate()
    assert session.notice.text == "Calibrated."
    ops.disconnect()


def test_real_kinects_are_heard_on_loopback_and_a_busy_port_is_named(addon):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", 0))
        addon.kinect.count, addon.kinect.port = 1, holder.getsockname()[1]
        with pytest.raises(SecondSkinError, match="is busy"):
            CHOICE.open_ports(addon.kinect)
    (port,) = CHOICE.open_ports(addon.kinect)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.sendto(b"hello", ("127.0.0.1", port.number))
    received = wait_until(port.read)
    assert (port.name, split_datagrams(received)) == (f"UDP 127.0.0.1:{addon.kinect.port}", [b"hello"])
    port.close()


def test_the_selected_takes_angles_are_exported_and_compared_with_a_ticked_one(addon, tmp_path):
    assert not ops.export_angles.poll()
    for name, start in ("a", 1), ("b", 4), ("c", 6):
        source = save(tmp_path / f"{name}.csv", views(motion(start, start + 0.5)))
        import_as_take([source], preferences.take_libraries()[0])
    take_list.refresh(bpy.context)
    listed = take_list.of(bpy.context)
    listed.index = listed.takes.find("a")
    listed.takes["a"].ticked = True
    ops.export_angles(filepath=str(tmp_path / "out/one.csv"))
    assert sorted(file.name for file in (tmp_path / "out").iterdir()) == ["one.csv", "one.svg"]
    listed.takes["b"].ticked = True
    ops.export_angles(filepath=str(tmp_path / "out/two.csv"))
    assert (tmp_path / "out/two-range.csv").is_file()
    assert "° in b." in session.notice.text
    listed.takes["c"].ticked = True
    assert not ops.export_angles.poll()

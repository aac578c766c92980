import bpy
import numpy as np
import pytest

from second_skin.simulate.virtual_camera import Webcam
from second_skin.takes.take import open_take
from second_skin_addon.live import take_list
from second_skin_addon.live.session import session
from support.waiting import wait_until
from support.webcam import dance, images, write_video


def test_the_virtual_webcam_moves_the_body_with_no_settings(addon):
    addon.source = "CAMERA"
    bpy.ops.second_skin.connect()
    loop = session.connection.loop
    wait_until(lambda: loop.newest and loop.newest.time > 1.8)
    pose = loop.newest.solution.pose
    bpy.ops.second_skin.disconnect()
    assert pose.confidence[0] > 0.5
    assert not np.allclose(pose.rotations[6], np.eye(3), atol=0.2)


def test_a_real_camera_must_be_picked(addon):
    addon.source, addon.camera.virtual = "CAMERA", False
    with pytest.raises(RuntimeError, match="Pick a device"):
        bpy.ops.second_skin.connect()


def test_footage_becomes_a_take_of_spots_and_then_segments(addon, tmp_path):
    video = write_video(tmp_path / "wave.avi", images(dance(), Webcam(), 0.8), Webcam(), "-c:v", "rawvideo")
    addon.camera.height = 1.2
    bpy.ops.second_skin.import_footage(filepath=str(video))
    take = take_list.selected(bpy.context)
    assert [name for name, *_ in open_take(take).files] == ["wave.csv", "cameras.csv"]
    assert take.stat().st_size < 40_000
    bpy.ops.second_skin.export_segments(filepath=str(tmp_path / "segments"))
    hips = (tmp_path / "segments.csv").read_text().split("\n")[1 + 19 * 60].split(",")
    assert hips[2] == "Hips" and float(hips[4]) == pytest.approx(0.98 * 1.2 / 1.75, rel=0.06)
    bpy.ops.second_skin.calibrate_cameras()
    assert addon.camera.calibration == "wave"
    bpy.ops.second_skin.import_take(filepath=str(video))
    assert [name for name, *_ in open_take(take_list.selected(bpy.context)).files] == ["wave.csv"]

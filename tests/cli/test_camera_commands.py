import csv

import numpy as np
import pytest

from second_skin.errors import SecondSkinError
from second_skin.pipeline.inputs import solve
from second_skin.sensors.camera.files import write_spots
from second_skin.simulate.virtual_camera import Webcam
from support.webcam import SKELETON, dance, errors, footage, images, write_video


def test_a_compressed_video_becomes_spots_and_segments(tmp_path, second_skin):
    webcam, slow = Webcam(30, 0.075), dance().resampled(0.01, 0, 2.2)
    slow = type(slow)(slow.skeleton, slow.roots, slow.rotations, slow.confidence, 0.04)
    options = "-pix_fmt", "yuv420p", "-preset", "ultrafast"
    video = write_video(tmp_path / "wave.mp4", images(slow, webcam, 7), webcam, *options)
    said = second_skin("spots", video, "-o", tmp_path / "spots.csv").stdout
    assert "30.0 frames a second, 2.25 for each LED; the sequence starts at 0.8" in said
    second_skin("segments", video, "-o", tmp_path / "segments.csv")
    with (tmp_path / "segments.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["segment"] == "LeftArm"]
    assert len(rows) == 210
    x, y, angle = (np.array([float(row[name]) for row in rows]) for name in ("x", "y", "angle"))
    joints = slow.resampled(1 / 30).joints()[:210]
    spans = joints[:, 7] - joints[:, 6]
    assert np.ptp(angle) > 60
    assert np.median(np.abs(angle - np.degrees(np.arctan2(spans[:, 2], spans[:, 0])))) < 4
    assert np.median(np.hypot(x - joints[:, 6, 0], y - joints[:, 6, 2])) < 0.04


def test_cameras_calibrated_once_give_depth_to_footage_with_no_t_pose(tmp_path, second_skin):
    def filmed(name, clip, seconds):
        paths = [tmp_path / f"{name}{camera}.csv" for camera in range(2)]
        for camera, path in enumerate(paths):
            write_spots(path, footage(clip, Webcam(120, 0.01875), seconds, camera, 2))
        return paths

    table, later = tmp_path / "cameras.csv", dance().between(11.5, 14)
    said = second_skin("cameras", *filmed("warm", dance(), 3), "--height", SKELETON.tails[4, 2], "-o", table)
    assert "2 cameras meet within 0.0" in said.stdout
    paths = filmed("later", later, 2)
    residuals, _ = errors(solve(paths, layouts=[table]), later, start=0.3)
    assert np.median(np.linalg.norm(residuals, axis=-1)) < 0.045
    with pytest.raises(SecondSkinError, match="rays do not meet"):
        solve(paths[::-1], layouts=[table])
    with pytest.raises(SecondSkinError, match="T-pose"):
        solve(paths)

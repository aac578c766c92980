import csv
from xml.etree import ElementTree

import numpy as np
import pytest

from second_skin.analysis.angles_report import write_angles
from second_skin.body.bvh_writer import write_bvh
from second_skin.body.motion import Clip
from second_skin.body.rotations import from_rotvec, identity
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON, to_world
from support.kinect import motion, save, views


def curl(degrees, frames=31):
    local = identity(frames, 19)
    local[:, BONE_INDEX["LeftForeArm"]] = from_rotvec(
        np.radians(np.linspace(0, degrees, frames))[:, None] * (0, 0, -1)
    )
    roots = np.tile(STANDARD_SKELETON.heads[0], (frames, 1))
    return Clip(STANDARD_SKELETON, roots, to_world(local), np.ones((frames, 19)), 0.02)


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_two_takes_give_a_table_a_plot_and_their_ranges(second_skin, tmp_path):
    write_bvh(tmp_path / "shirt.bvh", curl(120))
    write_bvh(tmp_path / "coat & tie.bvh", curl(90, 20))
    result = second_skin(
        "angles", tmp_path / "shirt.bvh", "--compare", tmp_path / "coat & tie.bvh", "-o", tmp_path / "a.csv"
    )
    assert "within 0.00 mm" in result.stdout
    assert "Left Elbow flexion: -30 degrees" in result.stdout
    last = rows(tmp_path / "a.csv")[-1]
    figures = [float(last[name]) for name in ("time", "theta17", "theta26", "left_elbow_flexion", "L5")]
    assert figures == pytest.approx([0.6, -120, 0, 120, 0.26], abs=0.01)
    (elbow,) = (row for row in rows(tmp_path / "a-range.csv") if row["angle"] == "left_elbow_flexion")
    assert (elbow["range"], elbow["other_range"], elbow["change"]) == ("120.0", "90.0", "-30.0")
    words = "".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert "coat & tie.bvh" in words
    assert "Left Elbow flexion120° 90°" in words


def test_a_sensors_file_is_an_input_and_is_never_overwritten(second_skin, tmp_path):
    source = save(tmp_path / "kinect.csv", views(motion(1, 1.5)))
    assert "would be lost" in second_skin("angles", source, "-o", source, status=2).stderr
    second_skin("angles", source, "-o", tmp_path / "a.csv")
    table = rows(tmp_path / "a.csv")
    assert len(table) == 16
    assert float(table[8]["right_shoulder_abduction"]) == pytest.approx(90, abs=10)


@pytest.mark.parametrize("frames", [1, 5000])
def test_the_plot_of_any_length_is_small(tmp_path, frames):
    write_angles(tmp_path / "a.csv", [("a", curl(90, frames))])
    plot = (tmp_path / "a.svg").read_text()
    assert len(plot) < 600_000
    assert "nan" not in plot
    assert len(rows(tmp_path / "a.csv")) == frames

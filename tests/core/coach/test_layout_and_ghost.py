from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.motion import Pose
from second_skin.body.rotations import from_rotvec
from second_skin.body.skeleton import BONE_INDEX, BONE_NAMES, STANDARD_SKELETON
from second_skin.coach.ghost import ghost_pose
from second_skin.coach.layout import DEFAULT_LAYOUT
from second_skin.coach.layout_file import read_tactor_layout
from second_skin.errors import SecondSkinError
from support.learner import guard, turned

HEADER = "tactor,bone,x,y,z,nx,ny,nz\n"
ROW = "0,LeftForeArm,0.69,0.02,1.465,0,0,1\n"


def test_default_rings_sit_by_the_wrists_and_elbows_of_any_body():
    assert DEFAULT_LAYOUT.posed(Pose.rest(STANDARD_SKELETON)) == pytest.approx(DEFAULT_LAYOUT.positions)
    child = guard(STANDARD_SKELETON.scaled(0.6))
    middles = DEFAULT_LAYOUT.posed(child).reshape(4, 4, 3).mean(1)
    joints = [BONE_INDEX[name] for name in ("LeftHand", "LeftForeArm", "RightHand", "RightForeArm")]
    assert np.linalg.norm(middles - child.joints()[joints], axis=1).max() < 0.03


def test_a_layout_reads_back_in_any_order(tmp_path):
    path = tmp_path / "layout.csv"
    layout = DEFAULT_LAYOUT
    numbers = np.hstack([layout.positions, layout.normals]).round(6).tolist()
    rows = [[n, BONE_NAMES[layout.bones[n]], *numbers[n]] for n in layout.indices[::-1]]
    path.write_text(HEADER + "\n".join(",".join(map(str, row)) for row in rows))
    for name, value in vars(read_tactor_layout(path)).items():
        assert value == pytest.approx(getattr(DEFAULT_LAYOUT, name))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (ROW, "tactor 0 is already on line 2"),
        ("16" + ROW[1:], "from 0 to 15"),
        ("1,LeftForarm,0.69,0.02,1.465,0,0,1", "Did you mean LeftForeArm"),
        ("1,LeftForeArm,69,2,146.5,0,0,1", "in metres"),
        ("1,RightForeArm,0.69,0.02,1.465,0,0,1", "nowhere near RightForeArm"),
        ("1,LeftForeArm,0.69,0.02,1.465,0,0,0", "all 0"),
        ("1,LeftForeArm,0.69,0.02,1.465,0,0,-1", "point into"),
    ],
)
def test_a_bad_layout_names_its_line(tmp_path, row, message):
    (tmp_path / "layout.csv").write_text(HEADER + ROW + row)
    with pytest.raises(SecondSkinError, match=f"layout.csv, line 3: .*{message}"):
        read_tactor_layout(tmp_path / "layout.csv")


def test_the_ghost_of_a_matching_reference_covers_the_learner():
    reference = turned(guard(), Hips=(25, 0, 0))
    reference = replace(reference, root=reference.root - (1, 1, 0.2))
    turn = from_rotvec(np.array([0, 0, 2.0]))
    root = np.array([2, 3, 0.8 * reference.root[2]])
    learner = Pose(STANDARD_SKELETON.scaled(0.8), root, turn @ reference.rotations, reference.confidence)
    assert ghost_pose(reference, learner, False).joints() == pytest.approx(learner.joints())
    steps = (ghost_pose(reference, learner, True).joints() - learner.joints()) @ turn
    assert steps == pytest.approx(np.tile([0.87, 0, 0], (19, 1)), abs=0.01)


def test_the_ghost_keeps_its_own_lean_and_height():
    reference = replace(turned(guard(), Hips=(40, 0, 0)), root=np.array([0, 0, 0.6]))
    assert ghost_pose(reference, guard(), False).joints() == pytest.approx(reference.joints())

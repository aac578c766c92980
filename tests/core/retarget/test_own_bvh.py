from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.bones import DETAIL_NAMES
from second_skin.body.bvh_writer import write_bvh
from second_skin.body.detail import Detail, DetailSkeleton, merged
from second_skin.body.rotations import from_rotvec
from second_skin.retarget.humanoid import humanoid_clip, read_humanoid_bvh
from support.rigs import dance
from support.sources import X, perform, plain_bones, turn, write


def with_detail(clip, names):
    rotvecs = np.random.default_rng(0).normal(0, 0.5, (len(clip), len(names), 3))
    own = Detail.of_bones(DetailSkeleton.standard(names), from_rotvec(rotvecs))
    return replace(clip, detail=merged([clip.detail, own]))


@pytest.mark.parametrize("names", [DETAIL_NAMES, ("LeftHandIndex1", "LeftHandIndex3", "RightEye")])
def test_all_bones_come_back(tmp_path, names):
    bent = perform({"Spine1": turn(X, [0, 30])}, bones=plain_bones(spine=(1.06, 1.15, 1.25)))
    clip = with_detail(humanoid_clip(bent), names)
    write_bvh(tmp_path / "a.bvh", clip, all_bones=True)
    read = read_humanoid_bvh(tmp_path / "a.bvh")
    assert set(read.detail.skeleton.names) == {
        *names,
        "SpineLink0",
        "SpineLink1",
        "LeftToeBase",
        "RightToeBase",
    }
    order = [read.detail.skeleton.index[name] for name in clip.detail.skeleton.names]
    assert np.allclose(read.detail.rotations[:, order], clip.detail.rotations, atol=1e-5)
    assert np.allclose(read.detail.skeleton.heads[order], clip.detail.skeleton.heads, atol=1e-5)
    assert np.allclose(read.rotations, clip.rotations, atol=1e-5)
    assert np.allclose(read.joints(), clip.joints(), atol=1e-5)
    assert np.allclose(read.skeleton.tails, clip.skeleton.tails, atol=1e-5)


def test_without_the_flag_detail_changes_nothing(tmp_path, caplog):
    write_bvh(tmp_path / "a.bvh", dance(0.1))
    write_bvh(tmp_path / "b.bvh", with_detail(dance(0.1), DETAIL_NAMES))
    assert (tmp_path / "a.bvh").read_bytes() == (tmp_path / "b.bvh").read_bytes()
    assert not caplog.messages


def test_face_weights_are_not_lost_in_silence(tmp_path, caplog):
    clip = dance(0.1)
    face = Detail.of_face(["jawOpen"], np.ones((len(clip), 1)))
    write_bvh(tmp_path / "a.bvh", replace(clip, detail=face), all_bones=True)
    assert "a.bvh: a BVH cannot hold face weights" in caplog.text
    assert read_humanoid_bvh(tmp_path / "a.bvh").detail is None


def test_another_maker_s_file_with_our_names_is_not_taken_for_ours(tmp_path):
    clip = read_humanoid_bvh(write(tmp_path / "a.bvh", perform(hips=[(0, 0, 0)] * 2)))
    assert np.allclose(clip.roots[:, 2], 0.96)

from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.skeleton import ANCESTOR_MASK, BONE_NAMES, PARENTS, Skeleton
from second_skin.errors import SecondSkinError
from second_skin.pipeline.codes import solve_codes
from second_skin.sensors.optical.performer_fit import calibrate_t_pose, calibrate_warm_up
from second_skin.solve.performer_file import format_performer, parse_performer


def dance_residual(scene, performer, order=slice(None)):
    clip = solve_codes(scene.dance_codes[:30, order], scene.stage, scene.suit, performer)
    return scene.residuals(clip, scene.dance).mean()


@pytest.mark.parametrize(("height", "heading"), [(1.5, 2.5), (2.0, -1.0)])
def test_a_t_pose_gives_a_start_facing_any_way(scene, height, heading):
    other = scene.of(height)
    codes = other.codes(other.moved(other.t_pose(), (0, 0, heading), (0.3, 0.2, 0)))
    performer = calibrate_t_pose(codes, other.stage, other.suit, "Ada")
    assert (performer.name, performer.fit.method, performer.fit.notes) == ("Ada", "t-pose", ())
    assert np.abs(performer.skeleton.heads - other.wearer.skeleton.heads).max() < 0.04
    assert dance_residual(other, performer) < 8


def test_what_is_no_t_pose_is_refused(scene):
    with pytest.raises(SecondSkinError, match="not a T-pose"):
        calibrate_t_pose(scene.dance_codes[:30], scene.stage, scene.suit, "")
    with pytest.raises(SecondSkinError, match="not a T-pose"):
        calibrate_t_pose(scene.codes(scene.moved(scene.t_pose(), (1.2, 0, 0))), scene.stage, scene.suit, "")
    with pytest.raises(SecondSkinError, match="not seen"):
        calibrate_t_pose(np.zeros_like(scene.dance_codes), scene.stage, scene.suit, "")


def test_a_warm_up_finds_long_arms_and_short_legs(scene):
    factors = {"Arm": 1.2, "Leg": 0.85}
    stretch = np.array([[factors.get(name[-3:], 1)] for name in BONE_NAMES])
    usual, sites = scene.wearer.skeleton, scene.wearer.sites
    heads = usual.heads[0] + ANCESTOR_MASK.T @ (usual.offsets * stretch[PARENTS])
    skeleton = Skeleton(heads, heads + stretch * (usual.tails - usual.heads))
    sites = replace(sites, offsets=sites.offsets * stretch[sites.bones])
    other, fractions = replace(scene, wearer=replace(scene.wearer, skeleton=skeleton, sites=sites)), []
    performer = calibrate_warm_up(other.warm_up_codes, other.stage, other.suit, "Bo", fractions.append)
    assert np.abs(performer.skeleton.offsets - skeleton.offsets).max() < 0.01
    assert dance_residual(other, performer) < 4
    assert (performer.fit.swapped, performer.fit.notes) == ((), ())
    assert 3 < performer.fit.residual_mm < 5
    assert np.diff(fractions).min() > -1e-9 and np.diff(fractions).max() < 0.2 and fractions[-1] == 1


def test_dead_swapped_and_erratic_detectors_are_named_and_swaps_put_right(scene):
    order = np.arange(len(scene.suit))
    order[[0, 7, 31, 34, 60, 80]] = 7, 0, 34, 31, 80, 60
    codes = scene.warm_up_codes[:, order]
    codes[:, 40] = 0
    codes[:, 50] = np.random.default_rng(0).integers(1, 255, codes[:, 50].shape)
    performer = calibrate_warm_up(codes, scene.stage, scene.suit, "")
    assert "2:4" in performer.fit.dead
    assert sorted(performer.fit.swapped) == [("0:0", "0:7"), ("1:13", "1:16"), ("3:6", "4:8")]
    assert "2:14" in performer.fit.notes[0]
    assert dance_residual(scene, parse_performer(format_performer(performer), "saved"), order) < 4


def test_a_still_warm_up_with_a_tag_missing_gets_advice(scene):
    codes = np.tile(scene.codes(scene.t_pose()), (5, 1, 1)) * (scene.suit.tags != 2)[:, None].astype(np.uint8)
    unseen, still = calibrate_warm_up(codes, scene.stage, scene.suit, "").fit.notes
    assert "RightForeArm" in unseen
    assert "left knee" in still


@pytest.mark.parametrize("tags", [[0, 2, 1, 3, 4], [0, 1, 2, 4, 3]])
def test_tags_in_the_wrong_order_are_refused(scene, tags):
    order = (np.array(tags)[:, None] * 18 + np.arange(18)).ravel()
    with pytest.raises(SecondSkinError, match="right order"):
        calibrate_warm_up(scene.warm_up_codes[:, order], scene.stage, scene.suit, "")


def test_a_moment_is_no_warm_up(scene):
    with pytest.raises(SecondSkinError, match=r"only 0\.5 s"):
        calibrate_warm_up(scene.dance_codes[:30], scene.stage, scene.suit, "")


def test_a_detector_far_from_the_layout_is_followed_there_and_named(scene):
    offsets = scene.wearer.sites.offsets.copy()
    offsets[55, 2] -= 0.06
    other = replace(scene, wearer=replace(scene.wearer, sites=replace(scene.wearer.sites, offsets=offsets)))
    performer = calibrate_warm_up(other.warm_up_codes, other.stage, other.suit, "")
    assert np.abs(performer.sites.offsets[55] - offsets[55]).max() < 0.008
    assert "off for detector 3:1:" in performer.fit.notes[0]

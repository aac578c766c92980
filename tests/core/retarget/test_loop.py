"""Make Loop, on a walk whose stride is known and on real ones."""

import re
from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.motion import Clip, Pose
from second_skin.body.rotations import about_vertical, heading_of, identity
from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.errors import SecondSkinError
from second_skin.retarget.cycle import best_cycle
from second_skin.retarget.edits import Edits, edited
from second_skin.retarget.foot_lock import find_contacts, lock_feet
from second_skin.retarget.humanoid import read_humanoid_bvh
from second_skin.retarget.t_pose import FEET
from support.gait import PERIOD, STRIDE, walk


def turn_of(clip):
    return heading_of(clip.rotations[-1, 0] @ clip.rotations[0, 0].T)


def twice(loop):
    """Tips, detail's rotations and weights of two cycles, the second set where the first ends."""
    tips, turn = loop.skeleton.tips(loop.roots, loop.rotations), about_vertical(turn_of(loop))
    level = loop.roots * (1, 1, 0)
    again = (tips - level[0]) @ turn.T + level[-1]
    detail = (loop.detail.rotations, loop.detail.weights) if loop.detail else ()
    return [(tips, again), *((each, each) for each in detail if each.size)]


def assert_closed(loop):
    for first, second in twice(loop):
        assert second[0] == pytest.approx(first[-1], abs=1e-9)
        both = np.concatenate([first, second[1:]]).reshape(2 * len(loop) - 1, first.shape[1], -1)
        changes, seam = np.linalg.norm(np.diff(both, 2, axis=0), axis=-1), len(loop) - 2
        # At no joint does the speed change more at the seam than just beside it.
        beside = changes[[seam - 2, seam - 1, seam + 1, seam + 2]].max(0)
        assert (changes[seam] <= 1.5 * beside + 0.25 * changes.max(0) + 1e-6).all()


def slide(clip, heels_of=None):
    """m/s, the mean of a planted ankle."""
    heels = find_contacts(heels_of or clip)[..., 0]
    speeds = np.linalg.norm(np.diff(clip.joints()[:, FEET], axis=0), axis=-1) / clip.frame_time
    return speeds[heels[1:] & heels[:-1]].mean()


def locked(clip):
    return lock_feet(clip, find_contacts(clip))


@pytest.mark.parametrize("rate", [24, 120])
@pytest.mark.parametrize("mode", ["travel", "in_place"])
def test_one_whole_stride_is_closed(mode, rate, caplog):
    loop = edited(walk(rate=rate, drift=0.04), Edits(loop=mode))
    assert loop.duration == pytest.approx(PERIOD, abs=0.01)
    assert loop.roots[-1] - loop.roots[0] == pytest.approx((0, -STRIDE * (mode == "travel"), 0), abs=0.02)
    assert turn_of(loop) == pytest.approx(0, abs=1e-9)
    assert np.ptp(loop.detail.weights) == pytest.approx(0.4, abs=0.02)
    assert_closed(loop)
    assert caplog.text == ""


def test_ends_that_differ_in_speed_are_brought_together():
    times = np.arange(21) / 60
    bounce = np.outer(times * (times[-1] - times), (0, 0, 8))
    clip = walk(times[-1])
    clip = replace(clip, roots=bounce + 2, rotations=about_vertical(bounce[:, 2:]) @ identity(1, 19))
    assert_closed(edited(clip, Edits(loop="in_place")))


def test_noise_is_not_taken_for_a_jump_in_speed():
    clean = walk(2.5, 240)
    noise = np.random.default_rng(0).normal(0, 0.0005, clean.roots.shape)
    loop = edited(replace(clean, roots=clean.roots + noise), Edits(loop="in_place"))
    assert np.ptp(loop.roots, axis=0).max() < 0.01


def test_in_place_keeps_the_sway_over_the_origin():
    clip = walk()
    sway = 0.03 * np.sin(2 * np.pi * np.arange(len(clip)) / 60 / PERIOD)
    loop = edited(replace(clip, roots=clip.roots + np.outer(sway, (1, 0, 0))), Edits(loop="in_place"))
    assert np.ptp(loop.roots, axis=0) == pytest.approx((0.06, 0, 0), abs=0.003)
    assert loop.roots[1:, :2].mean(0) == pytest.approx((0, 0), abs=1e-9)


@pytest.mark.parametrize("is_treadmill", [False, True])
def test_standing_still_is_not_the_cycle_of_a_walk(is_treadmill):
    clip = walk(16, 30, drift=0, stands=6)
    noise = (
        np.random.default_rng(0).normal(0, 0.01, (len(clip), 19))
        * (np.abs(np.arange(481) - 240) < 60)[:, None]
    )
    roots = clip.roots * (1, not is_treadmill, 1)
    cycle = best_cycle(replace(clip, roots=roots, rotations=clip.rotations @ about_vertical(noise)))
    assert cycle.end - cycle.start == pytest.approx(PERIOD, abs=0.02)
    assert 6.3 < cycle.start < cycle.end < 9.7


def test_a_cycle_late_in_a_long_clip_is_found():
    cycle = best_cycle(walk(44, 20, stands=20.5))
    assert 20.8 < cycle.start < cycle.end < 23.2
    assert cycle.end - cycle.start == pytest.approx(PERIOD, abs=0.02)


def test_a_clip_that_is_one_stride_is_kept_whole():
    clip = walk(PERIOD, 100)
    assert edited(clip, Edits(loop="travel")).joints() == pytest.approx(clip.joints(), abs=0.003)


def test_hands_and_face_alone_can_set_the_cycle(caplog):
    moving = walk()
    still = Clip.of([Pose.rest(STANDARD_SKELETON)] * len(moving), moving.frame_time)
    loop = edited(replace(still, detail=moving.detail), Edits(loop="travel"))
    assert loop.duration == pytest.approx(PERIOD, abs=0.01)
    assert_closed(loop)


@pytest.mark.parametrize(
    ("turn", "mode", "kept"), [(6, "travel", 0), (-40, "travel", -40), (40, "in_place", 0)]
)
def test_a_curving_path(turn, mode, kept, caplog):
    loop = edited(walk(turn=turn, drift=0.02), Edits(loop=mode))
    assert loop.duration == pytest.approx(PERIOD, abs=0.01)
    assert np.degrees(turn_of(loop)) == pytest.approx(kept, abs=1)
    if mode == "travel":
        assert np.linalg.norm(np.diff(loop.roots, axis=0), axis=1).sum() == pytest.approx(STRIDE, abs=0.03)
    else:
        assert np.abs(loop.roots[:, :2]).max() < 0.02
    assert bool(re.search(r"turns by (39|40|41) degrees", caplog.text)) == bool(kept)
    assert_closed(loop)
    assert_closed(loop.resampled(1 / 24).through(locked))


def test_closing_adds_no_slide():
    clip = walk(drift=0.1)
    loop, best = edited(clip, Edits(loop="travel")), best_cycle(clip)
    cycle = clip.at(np.linspace(best.start, best.end, len(loop)), loop.frame_time)
    assert slide(loop, cycle) == pytest.approx(slide(cycle), abs=0.003)


@pytest.mark.parametrize("fps", [8, 24, 29.97, 120])
@pytest.mark.parametrize("mode", ["travel", "in_place"])
def test_it_stays_closed_at_any_rate_and_with_locked_feet(mode, fps):
    loop = edited(walk(3, drift=0.08), Edits(loop=mode)).resampled(1 / fps)
    assert (loop.frame_time, len(loop)) == (1 / fps, pytest.approx(PERIOD * fps + 1, abs=1.2))
    assert_closed(loop)
    pinned = loop.through(locked)
    assert_closed(pinned)
    if fps > 8:
        moving = (
            each.travel.added(each, len(each) - 1, 0) if each.in_place else each for each in (loop, pinned)
        )
        before, after = map(slide, moving)
        assert after < 0.2 * before


def test_half_a_stride_is_closed_with_a_warning_of_how_much(caplog):
    assert_closed(edited(walk(0.6), Edits(loop="travel")))
    assert int(re.search(r"No good cycle.* correction of (\d+) cm", caplog.text)[1]) > 15


def test_a_still_clip_loops_without_a_word(caplog):
    still = Clip.of([Pose.rest(STANDARD_SKELETON)] * 30, 1 / 30)
    loop = edited(still, Edits(loop="travel"))
    assert np.abs(loop.joints() - STANDARD_SKELETON.heads).max() < 1e-6
    assert caplog.text == ""


@pytest.mark.parametrize(("seconds", "rate"), [(0, 60), (0.25, 60), (1.5, 2)])
def test_too_short_a_clip_is_refused(seconds, rate):
    with pytest.raises(SecondSkinError, match="Too short to loop"):
        edited(walk(seconds, rate), Edits(loop="travel"))


@pytest.mark.parametrize(("name", "period"), [("walk", 1.1), ("run", 0.78), ("others/lafan1", 1.45)])
def test_a_real_gait_gives_one_stride(name, period, shared, caplog):
    clip = read_humanoid_bvh(shared / f"data/bvh/{name}.bvh")
    caplog.clear()
    loop = edited(clip, Edits(loop="travel")).resampled(1 / 30).through(locked)
    assert (loop.duration, caplog.text) == (pytest.approx(period, abs=0.08), "")
    first, second = twice(loop)[0]
    assert second[0] == pytest.approx(first[-1], abs=1e-9)
    # A real seam may fall on a heel strike, so each joint is held against its whole cycle.
    changes = np.linalg.norm(np.diff(np.concatenate([first, second[1:2]]), 2, axis=0), axis=-1)
    assert (changes[-1] < 1.1 * changes[:-1].max(0)).all()

"""Fingers and a face through time, and from several views."""

import numpy as np
import pytest

from second_skin.body.rotations import to_rotvec
from second_skin.files.state import restore, snapshot
from second_skin.sensors.video.close_ups import CloseUps
from second_skin.sensors.video.detail import LiveDetail, video_detail
from support.close_ups import close_ups

TIMES = np.arange(120) / 30
OPEN, FIST = close_ups(10), close_ups(70)
CALM, BLINK = close_ups(face={}), close_ups(face={"lids": (1, 1)})


def detail_of(frames):
    return video_detail([(CloseUps.stack(frames), TIMES)], TIMES)


def curl(detail):
    return np.degrees(to_rotvec(detail.rotations[..., detail.skeleton.index["LeftHandMiddle2"], :, :]))[
        ..., 1
    ]


def weight(detail, shape):
    return detail.weights[..., detail.shapes.index(shape)]


def test_what_is_not_seen_or_only_glimpsed_is_absent():
    assert detail_of([None] * 120) is None
    detail = detail_of([close_ups(40, 40, {})] * 5 + [close_ups(right=40)] * 115)
    assert {name[:9] for name in detail.skeleton.names} == {"RightHand"}
    assert detail.shapes == ()


def test_a_short_gap_is_crossed_and_a_long_one_held_with_a_warning(caplog):
    assert curl(detail_of([OPEN] * 55 + [None] * 11 + [FIST] * 54))[60] == pytest.approx(40, abs=1)
    assert not caplog.text
    held = curl(detail_of([None] * 10 + [FIST] * 20 + [None] * 70 + [OPEN] * 20))
    assert held[:80] == pytest.approx(70, abs=1)
    assert np.abs(np.diff(held)).max() < 6
    assert "the left hand in 33% of the frames" in caplog.text


def test_jitter_and_misread_frames_go_and_a_grasp_keeps_its_time():
    truth = np.interp(TIMES, (2, 2.3), (15, 65))
    read = truth + np.random.default_rng(0).normal(0, 5, 120)
    read[20:22] = 78
    errors = curl(detail_of([close_ups(each) for each in read])) - truth
    assert errors.std() < 2.5
    assert np.abs(errors).max() < 8


def test_a_blink_survives_but_is_not_held_when_the_face_turns_away():
    blinks = weight(
        detail_of([CALM] * 30 + [BLINK] * 3 + [CALM] * 30 + [BLINK] * 2 + [None] * 55), "eyeBlinkLeft"
    )
    assert blinks[31] > 0.95
    assert blinks[[25, 37, 85, 119]].max() < 0.01


def test_the_clearest_view_of_each_part_counts_while_it_lasts():
    far = CloseUps.stack([close_ups(10, 30, clarity=70)] * 120), TIMES
    near = CloseUps.stack([close_ups(70, clarity=160)] * 50), 1 + np.arange(50) / 25
    detail = video_detail([far, (None, TIMES), near], TIMES)
    assert curl(detail)[[5, 60, 115]] == pytest.approx([10, 70, 10], abs=1)
    assert "RightHandIndex1" in detail.skeleton.names


def test_live_detail_follows_holds_and_replays_from_its_state():
    live = LiveDetail()
    assert live.update(None, 0) is None
    for time in TIMES[:60]:
        live.update(close_ups(10 if time < 1 else 70, face={"width": 60}), time)
    twin = restore(LiveDetail(), snapshot(live))
    for time in TIMES[60:90]:
        detail, again = (each.update(close_ups(face={"width": 73}), time) for each in (live, twin))
    assert curl(detail) == pytest.approx(70, abs=1)
    assert weight(detail, "mouthSmileLeft") > 0.9
    assert np.array_equal(detail.weights, again.weights)
    assert np.array_equal(detail.rotations, again.rotations)


def test_live_detail_forgets_a_first_frame_that_was_not_calm():
    live = LiveDetail()
    for time in TIMES:
        detail = live.update(CALM if time else close_ups(face={"width": 63}), time)
    assert detail.weights.max() < 0.05

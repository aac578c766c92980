from dataclasses import replace

import numpy as np
import pytest

from second_skin.sensors.camera import lens
from second_skin.sensors.camera.leds import LEDS, T_POSE
from second_skin.sensors.camera.sequence import FlashSequence, time_offsets
from second_skin.simulate.motion import t_pose
from second_skin.simulate.virtual_camera import Webcam, standing_cameras
from support.webcam import SKELETON, footage

PIXELS = lens.project(standing_cameras(1), T_POSE)[0]


def filmed(webcam, cycles):
    return footage(t_pose(SKELETON, 1), webcam, cycles * 16 * webcam.slot)


def nearest(pixels):
    return np.linalg.norm(pixels[:, None] - PIXELS, axis=2).argmin(1)


def named(frames):
    sequence = FlashSequence()
    rows = np.concatenate([sequence.add(frame) for frame in frames])
    return sequence.beat, rows, nearest(rows[:, 2:]) == rows[:, 0]


def hiding(frames, leds, until=np.inf):
    def shown(frame):
        pixels = (frame.spots[:, :2] - (159.5, 119.5)) / 320
        return replace(frame, spots=frame.spots[~np.isin(nearest(pixels), leds) | (frame.time > until)])

    return [shown(frame) for frame in frames]


@pytest.mark.parametrize("phase", [0.1, 6.5, 14.7])
@pytest.mark.parametrize("rate, slot", [(30, 0.075), (25, 0.075), (25, 0.24), (60, 0.0334), (187, 0.0125)])
def test_the_rate_and_the_start_are_found(rate, slot, phase):
    beat, rows, right = named(filmed(Webcam(rate, slot, phase), 5))
    assert beat.slot == pytest.approx(slot, rel=0.005)
    assert right.all()
    assert len(rows) >= 4.7 * LEDS


def test_one_image_for_each_led():
    _, rows, right = named(filmed(Webcam(30, 1 / 30, 3.5, readout=0), 4))
    assert right.all() and len(rows) > 3.7 * LEDS


def test_hidden_leds_and_dropped_frames_do_not_shift_the_count():
    frames = hiding(filmed(Webcam(), 12), [3, 9])
    _, rows, right = named([frame for number, frame in enumerate(frames) if number % 23])
    assert right.all()
    assert set(rows[:, 0]) == set(range(LEDS)) - {3, 9}


@pytest.mark.parametrize("hidden", [[0], [13], [5, 6]])
def test_it_waits_while_the_pause_is_ambiguous(hidden):
    frames = hiding(filmed(Webcam(), 9), hidden, until=1)
    assert named(frames[:180])[0] is None
    _, rows, right = named(frames)
    assert len(rows) > 3 * LEDS and right.all()


@pytest.mark.parametrize("phase", [0.3, 4.3, 9.8])
def test_a_restarted_sequencer_is_found_again(phase):
    frames = filmed(Webcam(), 4) + filmed(Webcam(phase=phase), 11)[144:]
    _, rows, right = named(frames)
    late = rows[:, 1] > 1.5
    assert late.sum() > 3 * LEDS and right[late].all()


def test_recordings_are_aligned_by_the_sequence():
    both = [filmed(Webcam(phase=phase), 6) for phase in (5, 1)]
    assert time_offsets(both) == pytest.approx([0, 4 * Webcam().slot], abs=0.002)

import threading
from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.rotations import angle_between
from second_skin.retarget.humanoid import read_humanoid_bvh
from second_skin.sensors.optical.files import read_suit
from second_skin.sensors.optical.wire import TagParser, frame_size
from second_skin.simulate import virtual_suit
from second_skin.simulate.motion import clearance, on_stage, routine, t_pose, warm_up
from second_skin.simulate.optics import suit_codes
from second_skin.simulate.playlist import BLEND_SECONDS, Playlist
from second_skin.simulate.stage import ring_stage
from second_skin.simulate.virtual_suit import VirtualSuit, tag_streams
from second_skin.simulate.wearer import dressed_wearer


class Clock:
    now = 100.0

    def __call__(self):
        return self.now


def read_codes(ports, stage, suit):
    tags = [[frame.codes for frame in TagParser(len(stage)).feed(port.read())] for port in ports]
    return suit.detector_codes(np.array(tags).swapaxes(0, 1))


def agreement(first, second):
    return (np.abs(first.astype(int) - second) <= 1)[(first > 0) | (second > 0)].mean()


@pytest.mark.parametrize(("layout", "projectors"), [("full-body", 16), ("left-arm", 9)])
def test_each_tag_sends_the_clip_at_the_pace_of_the_clock(layout, projectors):
    stage, suit, clock = ring_stage(projectors), read_suit(layout), Clock()
    wearer = dressed_wearer(suit)
    clip = routine(wearer.skeleton).resampled(0.008, 4, 5)
    ports = VirtualSuit(stage, suit, wearer, clip, clock).ports()
    assert len({port.name for port in ports}) == suit.tag_count
    assert ports[0].read() == b""
    clock.now += 50.5 * stage.period
    codes = read_codes(ports, stage, suit)
    assert len(codes) == 50
    assert agreement(codes, suit_codes(clip, stage, suit, wearer)[:50]) > 0.95
    assert ports[0].read() == b""
    ports[0].close()
    clock.now += stage.period
    assert [len(port.read()) for port in ports[:2]] == [0, frame_size(projectors)]


def test_a_tag_in_the_dark_sends_nothing(suit):
    codes = np.ones((3, len(suit), 16), np.uint8)
    codes[1, suit.tags == 2] = 0
    assert [len(stream) // frame_size(16) for stream in tag_streams(codes, suit)] == [3, 3, 2, 3, 3]


def test_a_long_sleep_leaves_a_bounded_backlog(stage, suit, wearer, monkeypatch):
    monkeypatch.setattr(virtual_suit, "_BACKLOG", 0.8)
    clock = Clock()
    ports = VirtualSuit(stage, suit, wearer, routine(wearer.skeleton), clock).ports()
    clock.now += 3600
    assert len(read_codes(ports, stage, suit)) == 50


def test_another_thread_can_call_for_a_t_pose(stage, suit, wearer):
    clock, held = Clock(), t_pose(wearer.skeleton, 1)
    virtual = VirtualSuit(stage, suit, wearer, routine(wearer.skeleton).resampled(0.008, 4, 7), clock)
    ports = virtual.ports()
    caller = threading.Thread(target=virtual.play, args=[held])
    caller.start()
    caller.join()
    clock.now += BLEND_SECONDS + 2
    codes, still = read_codes(ports, stage, suit), suit_codes(held, stage, suit, wearer)[:50]
    assert agreement(codes[55:105], still) > 0.95
    assert agreement(codes[-1], still[0]) < 0.5


@pytest.mark.parametrize("cut", [1.9, 8.5, 10.6])
def test_a_clip_cuts_in_smoothly_and_gives_way_to_the_main_one(wearer, cut):
    main, extra = routine(wearer.skeleton), warm_up(wearer.skeleton).resampled(0.008, 11, 12)
    playlist = Playlist(main)
    times = np.arange(0, 3.5, 0.01)
    before = playlist.sample(cut + np.array([-0.02, -0.01]))
    playlist.cut_in(cut, extra, loop=False)
    roots, rotations = (
        np.concatenate(pair) for pair in zip(before, playlist.sample(cut + times), strict=True)
    )
    assert np.degrees(angle_between(rotations[1:], rotations[:-1]).max()) < 9
    assert np.abs(np.diff(roots, axis=0)).max() < 0.02
    assert clearance(wearer.skeleton, roots, rotations).min() > -0.001
    assert np.allclose(rotations[2 + 130], extra.sample(np.array([1.3 - BLEND_SECONDS]))[1], atol=1e-6)
    assert np.allclose(rotations[-1], main.sample(times[-1:] - 1 - 2 * BLEND_SECONDS)[1], atol=1e-6)


def test_the_routine_loops_with_no_pause_and_a_looping_cut_stays(wearer):
    main = routine(wearer.skeleton)
    playlist = Playlist(main)
    assert np.allclose(playlist.sample(np.array([3 * main.duration + 5]))[0], main.sample(np.array([5.0]))[0])
    playlist.cut_in(54, t_pose(wearer.skeleton, 0), loop=True)
    assert np.allclose(playlist.sample(np.arange(55.0, 70))[1], np.eye(3))


def test_a_clip_that_ends_elsewhere_glides_back_to_its_start(wearer):
    clip = t_pose(wearer.skeleton, 1)
    clip = replace(clip, roots=clip.roots + np.linspace([0, 0, 0], [0.5, 0, 0], len(clip)))
    roots, _ = Playlist(clip).sample(np.arange(0, 5, 0.01))
    assert np.abs(np.diff(roots, axis=0)).max() < 0.02
    assert roots[round(100 * (1.5 + BLEND_SECONDS)), 0] == pytest.approx(0.25)


def test_the_suit_plays_real_bvh_files_in_the_light(shared, stage, suit, wearer):
    paths = sorted((shared / "data/bvh").glob("*.bvh"))
    assert paths
    for path in paths:
        clip, clock = on_stage(read_humanoid_bvh(path), wearer.skeleton), Clock()
        # Eight times as fast, which visits every pose in few cycles.
        hurried = replace(clip, frame_time=clip.frame_time / 8)
        ports = VirtualSuit(stage, suit, wearer, hurried, clock).ports()
        clock.now += hurried.duration
        codes = read_codes(ports, stage, suit)
        assert len(codes) == int(hurried.duration / stage.period + 1e-6), path.name
        assert (codes > 0).sum(-1).mean(-1).min() > 4.5, path.name
        assert np.percentile(clip.joints()[..., 2].min(-1), 10) == pytest.approx(0.08, abs=0.05), path.name

"""Whatever happens in Blender, the take is kept."""

import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import bpy
import numpy as np
import pytest

import second_skin_addon
from second_skin.sensors.optical.files import write_capture_folder, write_stage
from second_skin.takes.summary import read_summary
from second_skin_addon import preferences
from second_skin_addon.live import capture, recording, take_list
from second_skin_addon.live.session import session
from support import mishaps
from support.suit import STAGE, SUIT, bursty, performance, read_codes, record, tag_frames
from support.waiting import wait_until
from support.wire import play_folder, pseudo_terminals

ops = bpy.ops.second_skin
CYCLES = 70


@pytest.fixture
def suit(addon, tmp_path):
    """Five tags on pseudo-terminals, chosen in the panel."""
    write_stage(tmp_path / "stage.csv", STAGE)
    write_capture_folder(tmp_path, SUIT, performance()[1][:CYCLES])
    ops.add_mannequin()
    addon.source, addon.stage, addon.bake_on_stop = "SERIAL", str(tmp_path / "stage.csv"), False
    with pseudo_terminals(5) as (names, devices):
        for row, name in zip(addon.ports, names, strict=True):
            row.port = name
        yield names, devices


def disable():
    second_skin_addon.unregister()
    second_skin_addon.register()


def tick_until(player, frames):
    """Until every tag has delivered so many frames since connecting."""

    def tick():
        capture.tick()
        return all(link.good >= frames for link in session.connection.suit.links)

    wait_until(tick)
    player.wait()


@pytest.mark.parametrize("mishap", mishaps.SURVIVED)
def test_a_recording_goes_on_through(suit, tmp_path, mishap):
    ops.connect()
    ops.record_start()
    tick_until(play_folder(tmp_path, suit[1], cycles=25), 25)
    player = play_folder(tmp_path, suit[1])
    mishap()
    tick_until(player, 25 + CYCLES)
    assert not session.notice.is_error
    ops.record_stop()
    ops.disconnect()
    codes = read_codes(tmp_path / "library/takes/Take 001.take")
    assert np.array_equal(codes[-CYCLES:], performance()[1][:CYCLES])


@pytest.mark.parametrize("ending", [mishaps.open_a_file, disable, ops.disconnect])
def test_a_recording_is_finished_and_nothing_left_open_by(suit, tmp_path, ending):
    ops.connect()
    ops.record_start()
    tick_until(play_folder(tmp_path, suit[1]), CYCLES)
    assert [mishaps.times_open(name) for name in suit[0]] == [2] * 5
    ending()
    assert mishaps.our_threads() == []
    assert [mishaps.times_open(name) for name in suit[0]] == [1] * 5
    take = tmp_path / "library/takes/Take 001.take"
    assert read_summary(take).finished
    assert len(read_codes(take)) == CYCLES


def test_quitting_finishes_the_take(tmp_path):
    script = f"""
import sys, bpy, second_skin_addon
sys.path.append({str(Path(__file__).parents[1])!r})
from second_skin_addon.live.session import session
from support.waiting import wait_until
second_skin_addon.register()
bpy.ops.wm.save_as_mainfile(filepath={str(tmp_path / "scene.blend")!r})
bpy.ops.second_skin.connect()
bpy.ops.second_skin.record_start()
wait_until(lambda: session.connection.loop.newest)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
    assert read_summary(tmp_path / "takes/Take 001.take").finished


def test_a_take_cut_short_is_offered_wherever_it_was_made(addon, tmp_path):
    path = record(tmp_path / "elsewhere/Dance.take", bursty(tag_frames(performance()[1][:CYCLES])))
    path.write_bytes(path.read_bytes()[:-700])
    preferences.remember_take(path)
    bpy.ops.wm.read_homefile(use_empty=True)
    assert take_list.unfinished(bpy.context) == [path]
    ops.recover_takes()
    assert take_list.unfinished(bpy.context) == []
    assert len(read_codes(take_list.selected(bpy.context))) >= CYCLES - 7


def test_the_countdown_delays_the_take_and_stop_calls_it_off(addon, monkeypatch):
    now = 100.0
    monkeypatch.setattr(recording, "time", SimpleNamespace(monotonic=lambda: now))
    ops.connect()
    recording.record("Late", 0.2)
    capture.tick()
    assert session.connection.loop.recorder is None
    now += 0.2
    capture.tick()
    assert session.connection.loop.recorder.path.stem == "Late"
    ops.record_stop()
    recording.record("Never", 30)
    ops.record_stop()
    assert not session.is_recording()


def test_naming_trimming_and_deleting(addon, tmp_path):
    record(tmp_path / "library/takes/a.take", bursty(tag_frames(performance()[1][:CYCLES]), 0))
    take_list.refresh(bpy.context)
    ops.add_mannequin()
    ops.rename_take(name="Wave")
    ops.trim_take(start=0.25, end=0.75)
    (listed,) = take_list.of(bpy.context).takes
    assert (listed.name, listed.seconds) == ("Wave", 0.5)
    ops.bake()
    assert tuple(bpy.data.actions["Wave"].frame_range) == (1, 13)
    addon.bake_calibration = "PERFORMER"
    with pytest.raises(RuntimeError, match="not calibrated"):
        ops.bake()
    ops.delete_take()
    assert len(take_list.of(bpy.context).takes) == 0
    assert (tmp_path / "library/takes/deleted/Wave.take").is_file()


def test_a_fault_on_the_capture_thread_reaches_the_panel(addon):
    ops.connect()
    session.connection.loop.frame_listeners += (lambda frame: [][0],)
    assert "IndexError" in wait_until(lambda: session.connection.failure)


@pytest.mark.flaky(reruns=1)  # its devices keep real time, which a stalled machine does not
def test_find_tags_fills_in_the_ports(addon, suit, tmp_path):
    names, devices = suit
    write_capture_folder(tmp_path, SUIT, performance()[1])
    player = play_folder(tmp_path, devices[1:4], cycles=60)
    ops.find_tags(ports=[{"name": name, "device": "", "ticked": name != names[3]} for name in names])
    player.kill()
    player.wait()
    assert [row.port for row in addon.ports] == [*names[1:3], "", "", ""]
    assert "Found 2 of 5" in session.notice.text

"""The tactor and coach buttons, with the board on a pseudo-terminal."""

import os

import bpy
import pytest

import second_skin_addon
from second_skin.body.bvh_writer import write_bvh
from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.simulate.motion import routine
from second_skin_addon.live import tactors
from second_skin_addon.live.session import session
from second_skin_addon.operators import tactors as tactor_operators
from support.waiting import wait_until
from support.wire import drain, left_on, pseudo_terminals, split_frames

ops = bpy.ops.second_skin


@pytest.fixture
def device(addon):
    with pseudo_terminals(1) as ((name,), (device,)):
        addon.tactors.port, addon.tactors.seconds = name, 30
        ops.connect_board()
        yield device
        tactors.disconnect()


def disable_and_enable():
    second_skin_addon.unregister()
    second_skin_addon.register()


@pytest.mark.parametrize(
    "ending",
    [
        ops.all_off,
        ops.disconnect_board,
        ops.disconnect,
        ops.record_stop,
        lambda: bpy.ops.wm.read_homefile(use_empty=True),
        disable_and_enable,
    ],
    ids=["all off", "disconnect board", "disconnect", "stop", "file load", "disable"],
)
def test_everything_goes_off(addon, device, ending):
    addon.tactors.intensity, addon.tactors.ceiling = 250, 180
    ops.connect()
    ops.record_start()
    ops.buzz(pattern="SALTATION", index=1)
    sent = drain(device)
    assert sent[:2] == bytes([22, 180])
    ending()
    assert left_on(sent + drain(device)) == ()


def test_the_sweep_reaches_every_tactor(device, monkeypatch):
    monkeypatch.setattr(tactor_operators, "_SWEEP_STEP", 0.15)
    ops.sweep_tactors()
    sent = drain(device)
    assert [command[0] for command in split_frames(sent, 2) if command[1]] == [*range(8), *range(30, 38)]
    assert left_on(sent) == ()


def test_keyed_cues_play_only_while_the_timeline_does(addon, device, monkeypatch):
    for frame, value in ((1, 0), (10, -90)):
        addon.tactors.saltation[2] = value
        addon.tactors.keyframe_insert("saltation", index=2, frame=frame)
    felt = []
    for frame, playing in ((1, True), (10, False), (10, True), (10, False)):
        monkeypatch.setattr(tactors, "is_playing", lambda context, playing=playing: playing)
        bpy.context.scene.frame_set(frame)
        tactors.follow_scene(bpy.context, session.coaching.board)
        felt.append(drain(device, 0.05))
    assert felt == [b"", b"", bytes([51, 90]), bytes([51, 0])]


@pytest.mark.parametrize("reference", ["TAKE", "ACTION", "FILE"])
def test_the_coach_cues_the_live_suit_and_reports(addon, device, tmp_path, reference):
    write_bvh(tmp_path / "wave.bvh", routine(STANDARD_SKELETON).resampled(1 / 30, 4, 7))
    ops.add_mannequin()
    ops.connect()
    addon.countdown, addon.coach.reference = 0, reference
    with pytest.raises(RuntimeError, match="no reference"):
        ops.coach_start()
    ops.import_take(filepath=str(tmp_path / "wave.bvh"))
    ops.bake()
    addon.coach.action, addon.coach.file = bpy.data.actions["wave"], str(tmp_path / "wave.bvh")
    ops.coach_start()
    sent = os.read(device, 2)
    assert left_on(sent)
    loop = session.connection.loop
    began = wait_until(lambda: loop.newest).time
    wait_until(lambda: loop.newest.time > began + 0.5)
    ops.coach_stop()
    assert left_on(sent + drain(device)) == ()
    assert "wave" in session.newest_report.read_text()


def test_an_attempt_that_cannot_be_kept_does_not_stop_a_disconnect(addon, tmp_path):
    write_bvh(tmp_path / "wave.bvh", routine(STANDARD_SKELETON).resampled(1 / 30, 4, 5))
    addon.countdown, addon.coach.reference, addon.coach.file = 0, "FILE", str(tmp_path / "wave.bvh")
    ops.connect()
    ops.coach_start()
    (tmp_path / "library").mkdir(exist_ok=True)
    (tmp_path / "library/lessons").touch()
    assert ops.disconnect() == {"FINISHED"}
    assert "cannot be written" in session.notice.text

"""Recording in a window: playback, the slate, keys on Stop, scrubbing, saving, autosave and undo.

    ZIP=THE_ZIP SHOTS=FOLDER blender --factory-startup --python tests/support/window_performing.py

Set BLENDER_USER_RESOURCES to a scratch folder, and FRAMEBUFFER as window.screenshot says.
"""

import math
import os
import struct
import sys
import time
import wave
from pathlib import Path

import bpy

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).parents[1]))

from support.window import (  # noqa: E402
    finish_job,
    in_viewport,
    install,
    press,
    run,
    screenshot,
    session,
    until,
)

SHOTS = Path(os.environ["SHOTS"])
FIRST, END = 100, 120  # frames


def hips():
    return tuple(bpy.context.scene.second_skin.armature.pose.bones["Hips"].location)


def action():
    animation = bpy.context.scene.second_skin.armature.animation_data
    return animation and animation.action


def keyed_hips():
    curves = [action().fcurves.find('pose.bones["Hips"].location', index=axis) for axis in range(3)]
    return tuple(curve.evaluate(bpy.context.scene.frame_current) for curve in curves)


def add_sound():
    with wave.open(str(SHOTS / "tone.wav"), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(b"".join(struct.pack("<h", int(9000 * math.sin(n / 3))) for n in range(240_000)))
    bpy.context.scene.sequence_editor_create().sequences.new_sound("Tone", str(SHOTS / "tone.wav"), 1, 1)


def draft_and_its_refinement():
    press("record_start")
    yield from screenshot(SHOTS / "countdown.xwd")
    yield from until(lambda: session().connection.loop.recorder)
    yield 1
    press("record_stop")
    yield from until(action)
    assert "not calibrated" in session().notice.text, session().notice
    yield from screenshot(SHOTS / "draft.xwd")
    yield from until(lambda: not session().keying)
    print(session().notice.text)
    assert [each.name for each in bpy.data.actions] == ["Take 001"]


def take_to_the_timeline():
    scene = bpy.context.scene
    scene.second_skin.play_on_record, scene.frame_end = True, END
    scene.frame_set(FIRST)
    press("record_start")
    yield from until(lambda: session().connection.loop.recorder)
    began, frames, shown_through = session().recording.since, [], []

    def drawn():
        frames.append(scene.frame_current)
        shown_through.append(math.dist(hips(), keyed_hips()) < 1e-6)

    handler = bpy.types.SpaceView3D.draw_handler_add(drawn, (), "WINDOW", "POST_PIXEL")
    yield 3
    yield from screenshot(SHOTS / "recording.xwd")
    yield 9
    bpy.types.SpaceView3D.draw_handler_remove(handler, "WINDOW")
    reached, stopped = scene.frame_current, time.monotonic()
    press("record_stop")
    yield from until(lambda: action().name == "Take 002")
    print(f"keys {time.monotonic() - stopped:.2f} s after Stop: {session().notice.text}")
    print(f"played {reached - FIRST} frames in the time of {24 * (stopped - began):.1f}; {len(frames)} drawn")
    print(f"keys on {action().frame_range[:]}, performed from {FIRST} to {reached}")
    assert frames == sorted(frames) and reached > END and not any(shown_through)
    assert (
        scene.frame_current == FIRST and not bpy.context.window_manager.windows[0].screen.is_animation_playing
    )
    yield from until(lambda: not session().keying)


def scrubbing():
    bpy.context.scene.frame_current = FIRST + 50
    yield 1
    assert math.dist(hips(), keyed_hips()) < 1e-6
    yield from screenshot(SHOTS / "scrubbed.xwd")
    press("go_live")
    yield from until(lambda: math.dist(hips(), keyed_hips()) > 1e-3)


def saving_and_undo():
    armature = bpy.context.scene.second_skin.armature
    press("disconnect")
    armature.animation_data.action, armature.pose.bones["Hips"].location = None, (0.5, 0.25, 0)
    press("connect")
    yield from until(lambda: hips() != (0.5, 0.25, 0))
    with in_viewport():
        bpy.ops.wm.save_as_mainfile(filepath=str(SHOTS / "saved.blend"), copy=True)
    for _ in range(2):
        yield from until(lambda: hips() != (0.5, 0.25, 0))
        with in_viewport():
            bpy.ops.ed.undo_push(message="While live")
    paths = bpy.context.preferences.filepaths
    paths.temporary_directory, paths.auto_save_time = str(SHOTS), 1
    yield from until(lambda: list(SHOTS.glob("*autosave.blend")))
    press("disconnect")
    with in_viewport():
        bpy.ops.ed.undo()
    assert hips() == (0.5, 0.25, 0)
    for path in (SHOTS / "saved.blend", *SHOTS.glob("*autosave.blend")):
        bpy.ops.wm.open_mainfile(filepath=str(path))
        yield 0.5
        assert hips() == (0.5, 0.25, 0)
        print(f"{path.name} opens in the armature's own pose")


def script():
    yield from install(os.environ["ZIP"])
    add_sound()
    press("add_mannequin")
    press("connect")
    yield from until(lambda: session().connection.shown)
    yield from draft_and_its_refinement()
    press("calibrate")
    yield from finish_job()
    yield from take_to_the_timeline()
    yield from scrubbing()
    yield from saving_and_undo()


run(script())

"""Undo, deleting, renaming, modes, opening a file, disabling and quitting, each while recording, in a window.

    ZIP=THE_ZIP blender --factory-startup --python tests/support/window_mishaps.py

Set BLENDER_USER_RESOURCES to a scratch folder. The last take is still recording when Blender quits.
"""

import os
import sys
from pathlib import Path

import bpy

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).parents[1]))

from support import mishaps  # noqa: E402
from support.window import in_viewport, install, press, run, session  # noqa: E402

ADDON = "bl_ext.user_default.second_skin"


def disable():
    bpy.ops.preferences.addon_disable(module=ADDON)
    bpy.ops.preferences.addon_enable(module=ADDON)


def start_recording():
    with in_viewport():
        if bpy.context.mode != "OBJECT":
            bpy.ops.object.mode_set(mode="OBJECT")
    settings = bpy.context.scene.second_skin
    settings.countdown, settings.bake_on_stop, settings.play_on_record = 0, False, True
    if settings.armature is None:
        press("add_mannequin")
    press("connect")
    press("record_start")
    # A timer's interval counts from the start of its call, and connecting is slow.
    yield 0
    yield 1.0


def script():
    yield from install(os.environ["ZIP"])
    from second_skin.takes.summary import read_summary

    for mishap in (*mishaps.SURVIVED, mishaps.open_a_file, disable):
        yield from start_recording()
        take = session().connection.loop.recorder.path
        with in_viewport() if mishap in mishaps.SURVIVED else bpy.context.temp_override():
            mishap()
        yield 1.0
        assert not session().notice.is_error, session().notice
        assert session().is_recording() == (mishap in mishaps.SURVIVED)
        if session().connection:
            press("disconnect")
        summary = read_summary(take)
        assert summary.finished and summary.seconds > 0.9
        assert mishaps.our_threads() == []
        print(f"{mishap.__name__}: kept {summary.seconds:.1f} s")
    yield from start_recording()
    print("quitting while recording", session().connection.loop.recorder.path)


run(script())

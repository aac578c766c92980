"""Two virtual suits in a window: two characters live, one Record, and both takes played back.

    ZIP=THE_ZIP SHOTS=FOLDER blender --factory-startup --python tests/support/window_performers.py

Set BLENDER_USER_RESOURCES to a scratch folder, and FRAMEBUFFER as window.screenshot says.
"""

import os
import sys
from pathlib import Path

import bpy

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).parents[1]))

from support.window import finish_job, install, press, run, screenshot, session, until, viewport  # noqa: E402

SHOTS = Path(os.environ["SHOTS"])


def set_up():
    press("add_mannequin")
    yield from screenshot(SHOTS / "alone.xwd")
    press("add_performer")
    press("add_mannequin")
    chosen = bpy.context.scene.second_skin
    chosen.performer, chosen.others[0].performer, chosen.countdown = "Ann", "Bob", 1
    view = viewport()[1].spaces.active.region_3d
    view.view_location, view.view_distance = (1.6, 0, 0.95), 6
    yield from screenshot(SHOTS / "two.xwd")
    press("connect")
    yield from until(lambda: all(each.shown for each in session().performers.values()))
    for index in 0, 1:
        press("select_performer", index=index)
        press("calibrate")
        yield from finish_job()
        print(session().notice.text)


def record():
    press("record_start")
    yield from until(lambda: len(session().recorders()) == 2)
    for number in range(3):
        yield 1.5
        yield from screenshot(SHOTS / f"recording-{number}.xwd")
    press("record_stop")
    yield from until(lambda: len(bpy.data.actions) == 2)
    yield from screenshot(SHOTS / "stopped.xwd")
    press("disconnect")
    yield from until(lambda: not session().keying, 600)
    print(session().notice.text)
    assert not session().notice.is_error


def play_back():
    actions = [each.armature.animation_data.action for each in bpy.context.scene.second_skin.performers()]
    print([(each.name, each.frame_range[:]) for each in actions])
    assert [each.name for each in actions] == ["Take 001 (Ann)", "Take 001 (Bob)"]
    bpy.context.scene.frame_current = round(actions[0].frame_range[1] * 0.7)
    yield from screenshot(SHOTS / "baked.xwd")


def script():
    yield from install(os.environ["ZIP"])
    yield from set_up()
    yield from record()
    yield from play_back()


run(script())

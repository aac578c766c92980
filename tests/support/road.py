"""A script for a fresh Blender: install the zip, go live on pseudo-terminals, record, bake, export.

python road.py ZIP STAGE SUIT WARM_UP CAPTURE OUTPUT_FOLDER
"""

import json
import os
import sys
import time
from pathlib import Path

# Only what the zip holds may be found, not any checkout.
sys.path[:] = [entry for entry in sys.path if not Path(entry).parent.joinpath("core/second_skin").is_dir()]

import bpy  # noqa: E402
import numpy as np  # noqa: E402
from waiting import wait_until  # noqa: E402
from wire import FRAME, play_folder, pseudo_terminals  # noqa: E402

JOINTS = ("Hips", "LeftArm", "LeftForeArm", "LeftHand", "RightUpLeg", "RightLeg", "RightFoot")


def joints(armature):
    bpy.context.view_layer.update()
    return [list(armature.matrix_world @ armature.pose.bones[name].head) for name in JOINTS]


def live_loop():
    return sys.modules["bl_ext.user_default.second_skin.live.session"].session.connection.loop


def main(archive, stage, suit, warm_up, capture, output):
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)
    operators, scene = bpy.ops.second_skin, bpy.context.scene
    settings = scene.second_skin
    scene.render.fps = 30
    operators.add_mannequin()
    settings.suit, settings.source, settings.countdown = suit, "SERIAL", 0
    operators.load_stage(filepath=stage)
    with pseudo_terminals(len(settings.ports)) as (names, devices):
        for row, name in zip(settings.ports, names, strict=True):
            row.port = name
        operators.connect()
        player = play_folder(warm_up, devices, cycles=150)
        wait_until(lambda: live_loop().newest)
        operators.calibrate()
        player.wait()
        operators.disconnect()

        operators.connect()
        operators.record_start()
        player, live = play_folder(capture, devices), []
        while player.poll() is None:
            # A viewport that manages five frames a second.
            time.sleep(0.2)
            operators.show_newest()
            live.append(joints(settings.armature))
        frames = Path(capture, "tag0.bin").stat().st_size // FRAME
        wait_until(lambda: all(link.frames + link.dropped >= frames for _, link in live_loop().links))
        operators.record_stop()
        on_stop = [action.name for action in bpy.data.actions]
        operators.disconnect()
    operators.bake()
    operators.export(filepath=f"{output}/take.glb")
    take = bpy.context.window_manager.second_skin.takes[0].path

    bpy.ops.wm.read_homefile(use_empty=True)
    scene = bpy.context.scene
    scene.render.fps = 50
    bpy.ops.import_scene.gltf(filepath=f"{output}/take.glb")
    (armature,) = (each for each in scene.objects if each.type == "ARMATURE")
    first, last = armature.animation_data.action.frame_range
    exported = []
    for frame in np.arange(first, last + 0.01):
        scene.frame_set(int(frame), subframe=frame % 1)
        exported.append(joints(armature))
    report = {
        "core": sys.modules["second_skin"].__file__,
        "take": take,
        "actions_on_stop": on_stop,
        "joints": JOINTS,
        "live": live,
        "exported": exported,
        "exported_fps": 50,
    }
    Path(output, "report.json").write_text(json.dumps(report))


if __name__ == "__main__":
    status = 0
    try:
        main(*sys.argv[1:])
    except BaseException:
        sys.excepthook(*sys.exc_info())
        status = 1
    sys.stderr.flush()
    # The bpy module can hang in its own clean-up.
    os._exit(status)

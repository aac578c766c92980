"""A script for a fresh Blender: install the zip, and drive a rig from nodes on a pseudo-terminal.

python real_suit.py ZIP RIG FOLDER

The folder holds layout.csv and packets.npy, with one row of bytes for each period at 60 Hz.
"""

import os
import sys
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

# Only what the zip holds may be found, and no checkout.
sys.path[:] = [entry for entry in sys.path if not Path(entry, "second_skin").is_dir()]

import bpy  # noqa: E402
import numpy as np  # noqa: E402
from waiting import wait_until  # noqa: E402
from wire import pseudo_terminals  # noqa: E402

RATE = 60  # Hz
FPS = 15  # exporting takes its time for each frame


def play(packets, device, sent):
    began = time.perf_counter()
    for number, packet in enumerate(packets):
        time.sleep(max(began + number / RATE - time.perf_counter(), 0))
        os.write(device, packet.tobytes())
        sent.append(number)


def the_armature():
    (armature,) = (each for each in bpy.context.scene.objects if each.type == "ARMATURE")
    return armature


def joints(armature, names):
    bpy.context.view_layer.update()
    return [armature.matrix_world @ armature.pose.bones[name].head for name in names]


def main(archive, rig, folder):
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)
    bpy.ops.import_scene.fbx(filepath=rig)
    operators, settings = bpy.ops.second_skin, bpy.context.scene.second_skin
    bpy.context.scene.render.fps = FPS
    settings.armature, settings.source, settings.countdown = the_armature(), "INERTIAL", 0
    settings.bake_on_stop = False
    # The recording's angles are the measure, and contacts turn a seated forearm by some degrees.
    settings.armature.second_skin.contacts = False
    settings.inertial.virtual, settings.inertial.compass, settings.inertial.rate = False, False, str(RATE)
    operators.load_inertial_suit(filepath=f"{folder}/layout.csv")
    names, sent, live_times, live = [bone.name for bone in settings.armature.pose.bones], [], [], []
    with pseudo_terminals(1) as ((port,), (device,)), ThreadPoolExecutor() as threads:
        settings.inertial.port = port
        operators.connect()
        operators.record_start()
        player = threads.submit(play, np.load(f"{folder}/packets.npy"), device, sent)
        wait_until(lambda: len(sent) > RATE)
        while not player.done():
            operators.show_newest()
            live_times.append(len(sent) / RATE)
            live.append(joints(settings.armature, names))
            # A viewport that manages five frames a second.
            time.sleep(0.2)
        player.result()
        operators.record_stop()
        operators.disconnect()
    operators.bake()
    operators.export(filepath=f"{folder}/take.glb")

    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.render.fps = FPS
    bpy.ops.import_scene.gltf(filepath=f"{folder}/take.glb")
    armature, exported = the_armature(), []
    first, last = map(round, armature.animation_data.action.frame_range)
    for frame in range(first, last + 1):
        bpy.context.scene.frame_set(frame)
        exported.append(joints(armature, names))
    np.savez(
        Path(folder, "report.npz"),
        core=sys.modules["second_skin"].__file__,
        names=names,
        live_times=live_times,
        live=live,
        exported_times=np.arange(len(exported)) / FPS,
        exported=exported,
    )


if __name__ == "__main__":
    # The bpy module can hang in its own clean-up.
    try:
        main(*sys.argv[1:])
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)

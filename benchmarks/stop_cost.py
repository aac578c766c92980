"""The processor time from Stop to keys, against a later Bake's. It holds on a busy machine too.

    python benchmarks/stop_cost.py [MINUTES]

The simulated suit is fed by this script's own clock, so no frame is skipped, and nothing arrives after Stop.
"""

import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import bpy

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import second_skin_addon
from second_skin.live.loop import CaptureLoop
from second_skin.simulate.motion import routine
from second_skin.simulate.optics import suit_codes
from second_skin_addon import preferences
from second_skin_addon.live import capture, recording, take_list
from second_skin_addon.live.session import Connection, session
from second_skin_addon.operators.baking import bake_job
from second_skin_addon.operators.recording import keys_job
from second_skin_addon.rig.live import RigFollower
from support.suit import SOURCES, STAGE, SUIT, WEARER, ScriptedPort, tag_frames

BEFORE = 200  # cycles before Record


def measure(minutes):
    frames, now = tag_frames(suit_codes(routine(WEARER.skeleton), STAGE, SUIT, WEARER)), 0.0
    ports = [ScriptedPort(tag) for tag in range(SUIT.tag_count)]
    loop = CaptureLoop(list(ports), SOURCES, clock=lambda: now)
    thread = SimpleNamespace(loop=loop, stop=loop.close, failure="")
    session.performers[0] = Connection(thread, None, "PLANES", RigFollower())
    for cycle in range(BEFORE + round(60 * minutes / STAGE.period)):
        now = cycle * STAGE.period
        for port, own in zip(ports, frames, strict=True):
            port.waiting = own[cycle % len(own)]
        loop.step()
        if cycle == BEFORE:
            capture.tick()
            bpy.ops.second_skin.record_start()

    began = time.process_time()
    (stopped,) = recording.stop(bpy.context)
    take_list.refresh(bpy.context, stopped.take)
    loop.step()
    print(keys_job(stopped, may_draft=True).run_now())
    quick = time.process_time() - began
    bake_job(bpy.context, [stopped.take]).run_now()
    bake = time.process_time() - began - quick
    print(f"Stop to keys: {quick:.2f} s, {quick / (60 * minutes):.2%} of the take")
    print(f"{quick / bake:.3f} of a later Bake, which takes {bake:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        preferences.user_folder = lambda: Path(folder)
        bpy.ops.wm.read_homefile(use_empty=True)
        second_skin_addon.register()
        bpy.ops.second_skin.add_mannequin()
        measure(float(sys.argv[1]) if len(sys.argv) > 1 else 1)
        second_skin_addon.unregister()

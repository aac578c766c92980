"""From Stop to keys against a later Bake of the same take, and the live rig's rate meanwhile.

    python benchmarks/stop_speed.py [MINUTES]

Five simulated tags send in real time through pseudo-terminals, so it takes as long as the take. The add-on's
threads are real. This script calls its two timers, which do not run in the bpy module.
"""

import sys
import tempfile
import time
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import second_skin_addon
from second_skin.sensors.optical.files import write_capture_folder, write_stage
from second_skin.simulate.motion import routine
from second_skin.simulate.optics import suit_codes
from second_skin_addon import preferences
from second_skin_addon.live import capture, recording, take_list
from second_skin_addon.live.session import session, watch_jobs
from second_skin_addon.operators.baking import bake_job
from second_skin_addon.operators.recording import keys_job
from support.suit import STAGE, SUIT, WEARER
from support.wire import play_folder, pseudo_terminals

BASELINE = 8.0  # s of live capture with no take
SPARE = 60.0  # s of sending besides the take


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def run(label, goes_on, baseline=None):
    """Blender's main loop. Returns the seconds, the processor's seconds, and the poses shown a second."""
    began, spent, connection = time.perf_counter(), time.process_time(), session.connection
    shown, first, watched = [began], connection.loop.newest.number, 0.0
    while goes_on(time.perf_counter() - began):
        before = connection.shown
        time.sleep(capture.tick())
        if connection.shown is not before:
            shown.append(time.perf_counter())
        if time.perf_counter() > watched:
            watched = time.perf_counter() + (watch_jobs() or 0)
    seconds, spent = time.perf_counter() - began, time.process_time() - spent
    rate, solved = (len(shown) - 1) / seconds, (connection.loop.newest.number - first) / seconds
    print(
        f"{label}: {seconds:.2f} s, processor {spent:.2f} s ({spent / seconds:.0%}); "
        f"{solved:.1f} frames solved and {rate:.1f} poses shown a second "
        f"({rate / (baseline or rate):.2f} of the baseline), "
        f"longest wait {1000 * np.diff([*shown, began + seconds]).max():.0f} ms",
        flush=True,
    )
    return seconds, spent, rate


def measure(minutes):
    ops, connection = bpy.ops.second_skin, session.connection
    connection.loop.restart_solver(WEARER)
    while not connection.loop.newest or connection.loop.newest.time < 3:
        time.sleep(capture.tick())
    *_, baseline = run("Live, the baseline", lambda elapsed: elapsed < BASELINE)
    ops.record_start()
    run("Recording, first half", lambda elapsed: elapsed < 30 * minutes, baseline)
    memory = resident_megabytes()
    run("Recording, second half", lambda elapsed: elapsed < 30 * minutes, baseline)
    growth = (resident_megabytes() - memory) / (minutes / 2)
    print(f"Memory grew by {growth:.1f} MB a minute, from {memory:.0f} MB")

    began, spent = time.perf_counter(), time.process_time()
    (stopped,) = recording.stop(bpy.context)
    take_list.refresh(bpy.context, stopped.take)
    session.start_job(keys_job(stopped, may_draft=True))
    ops.record_start()
    run("Keying, with the next take begun", lambda _: not bpy.data.actions and session.keying, baseline)
    quick = time.perf_counter() - began, time.process_time() - spent
    print(session.notice.text)
    session.cancel_keying()
    session.start_job(bake_job(bpy.context, [stopped.take]))
    run("Recording, during a Bake", lambda elapsed: session.job and elapsed < BASELINE, baseline)
    session.cancel_job()
    ops.disconnect()

    began, spent = time.perf_counter(), time.process_time()
    bake_job(bpy.context, [stopped.take]).run_now()
    bake = time.perf_counter() - began, time.process_time() - spent
    print(f"A later Bake, disconnected: {bake[0]:.1f} s, processor {bake[1]:.1f} s")
    print(
        f"Stop to keys: {quick[0]:.2f} s, {quick[0] / (60 * minutes):.2%} of the take and "
        f"{quick[0] / bake[0]:.3f} of a Bake; processor {quick[1]:.2f} s, "
        f"{quick[1] / bake[1]:.3f} of a Bake's. That includes live capture, which goes on."
    )


def main(minutes):
    with tempfile.TemporaryDirectory() as scratch, pseudo_terminals(SUIT.tag_count) as (names, devices):
        folder = Path(scratch)
        preferences.user_folder = lambda: folder / "library"
        bpy.ops.wm.read_homefile(use_empty=True)
        second_skin_addon.register()
        codes = suit_codes(routine(WEARER.skeleton), STAGE, SUIT, WEARER)
        cycles = round((60 * minutes + SPARE) / STAGE.period)
        write_capture_folder(folder, SUIT, codes[np.arange(cycles) % len(codes)])
        write_stage(folder / "stage.csv", STAGE)
        chosen = bpy.context.scene.second_skin
        chosen.source, chosen.stage = "SERIAL", str(folder / "stage.csv")
        for row, name in zip(chosen.ports, names, strict=True):
            row.port = name
        bpy.ops.second_skin.add_mannequin()
        bpy.ops.second_skin.connect()
        player = play_folder(folder, devices)
        try:
            measure(minutes)
        finally:
            player.kill()
            second_skin_addon.unregister()


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 1)

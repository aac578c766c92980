"""Several virtual optical suits at once against one: recorded, smoothed, and each shown on a mannequin.

    python benchmarks/performers_speed.py [PERFORMERS] [SECONDS] [SLOWER]

It runs in real time on the add-on's own threads, so it needs a core to itself. The simulation of the suits
is in the processor's share too. The exit status is 1 if a suit falls short of its full rate.
On a busy machine, SLOWER slows every clock by that factor. The rates and delays are then those of a
faster computer, and only a share under 100 % passes, though cold caches overstate it.
"""

# ruff: noqa: E402
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import tempfile
import time
from pathlib import Path

SLOWER = float(sys.argv[3]) if len(sys.argv) > 3 else 1.0
if SLOWER != 1:
    # Before the product takes its clocks.
    real_clock, real_sleep = time.perf_counter, time.sleep
    time.monotonic = time.perf_counter = lambda: real_clock() / SLOWER
    time.sleep = lambda seconds: real_sleep(seconds * SLOWER)

import bpy
import numpy as np

import second_skin_addon
from second_skin_addon import preferences
from second_skin_addon.live import capture, recording
from second_skin_addon.live.session import session

SETTLE = 1.0  # s, in which libraries load
FULL = 0.995  # of the cycles; the span's ends cut one or two
ops = bpy.ops.second_skin


def run(seconds):
    """Blender's main loop. For each performer, the delays from arrival to the posed armature."""
    end, delays = time.perf_counter() + seconds, {number: [] for number in session.performers}
    while time.perf_counter() < end:
        before = {number: each.shown for number, each in session.performers.items()}
        pause = capture.tick()
        for number, each in session.performers.items():
            if each.shown is not before[number]:
                delays[number].append(each.loop.now() - each.shown.arrived)
        time.sleep(pause)
    return delays


def set_up(count):
    bpy.ops.wm.read_homefile(use_empty=True)
    for number in range(count):
        if number:
            ops.add_performer()
        ops.add_mannequin()
    ops.connect()
    for connection in session.performers.values():
        connection.loop.restart_solver(connection.virtual.wearer)
    while not all(each.loop.newest for each in session.performers.values()):
        run(SETTLE)
    run(SETTLE)


def measure(count, seconds):
    """The processor's share, and the least fraction of a suit's cycles that was solved."""
    set_up(count)
    ops.record_start()
    first = {number: each.loop.newest.number for number, each in session.performers.items()}
    began, spent = time.perf_counter(), time.process_time()
    delays = run(seconds)
    seconds, spent = time.perf_counter() - began, time.process_time() - spent
    fractions = []
    for number, each in session.performers.items():
        rate = (each.loop.newest.number - first[number]) / seconds
        fractions.append(rate * each.suit.period)
        median, worst = 1000 * np.percentile(delays[number] or [np.inf], (50, 95))
        print(
            f"  {each.name}: {rate:.1f} cycles solved a second ({fractions[-1]:.1%}), "
            f"{len(delays[number]) / seconds:.1f} shown; arrival to pose {median:.0f} ms, 95 % {worst:.0f} ms"
        )
    stopped = recording.stop(bpy.context)
    for each in stopped:
        clip = each.smoother.clip()
        print(
            f"  {each.take.stem}: {len(clip)} frames; {', '.join(each.smoother.shortfalls) or 'none skipped'}"
        )
    ops.disconnect()
    print(f"{count} at once: {spent / seconds:.0%} of a core; the machine's load is {os.getloadavg()[0]:.1f}")
    return spent / seconds, min(fractions)


def main(count=2, seconds=20):
    with tempfile.TemporaryDirectory() as scratch:
        preferences.user_folder = lambda: Path(scratch)
        second_skin_addon.register()
        try:
            (alone, _), (together, solved) = measure(1, seconds), measure(count, seconds)
        finally:
            second_skin_addon.unregister()
    print(f"{count} cost {together / alone:.2f} times one, and the slowest has {solved:.1%} of its rate")
    return solved < FULL or together > 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3])))

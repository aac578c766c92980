"""An hour's capture, fed faster than real time: memory against the first minutes, and frames lost.

    python benchmarks/long_capture.py [MINUTES]

The suit and its Bluetooth bursts are simulated; the loop, the solver and the take on disk are real.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from second_skin.live.loop import CaptureLoop
from second_skin.simulate.motion import routine
from second_skin.simulate.optics import suit_codes
from support.suit import SOURCES, STAGE, SUIT, WEARER, ScriptedPort, read_codes, tag_frames


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def main(minutes: float) -> None:
    codes = suit_codes(routine(WEARER.skeleton), STAGE, SUIT, WEARER)
    frames, cycles, now = tag_frames(codes), round(minutes * 60 / STAGE.period), 0.0
    ports = [ScriptedPort(tag) for tag in range(SUIT.tag_count)]
    held, memory = [b""] * len(ports), []
    with tempfile.TemporaryDirectory() as folder:
        loop, path = CaptureLoop(list(ports), SOURCES, clock=lambda: now), Path(folder, "long.take")
        loop.start_take(path)
        began = time.perf_counter()
        for cycle in range(cycles):
            now = (cycle + 1) * STAGE.period
            for tag, port in enumerate(ports):
                held[tag] += frames[tag][cycle % len(codes)]
                if cycle % (tag + 2) == 0 or cycle == cycles - 1:
                    port.waiting, held[tag] = held[tag], b""
            loop.step()
            if (cycle + 1) % (cycles // 12) == 0:
                memory.append(resident_megabytes())
        spent = time.perf_counter() - began
        loop.close()
        kept, size = read_codes(path), path.stat().st_size
    right = sum(np.array_equal(cycle, codes[index % len(codes)]) for index, cycle in enumerate(kept))
    print(f"{minutes:g} minutes, at {60 * minutes / spent:.1f} times real time: {size / 1e6:.0f} MB")
    print(f"memory, last twelfth over first: {memory[-1] / memory[0]:.3f} ({memory[-1]:.0f} MB)")
    print(f"{cycles} cycles: {loop.newest.number + 1 if loop.newest else 0} solved, {right} in the take")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 60)

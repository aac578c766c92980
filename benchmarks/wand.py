"""Grid and wand calibration on many simulated rings: error, honesty of the verdict, and time."""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

from second_skin.errors import SecondSkinError
from second_skin.sensors.optical.calibration.grid import calibrate_grid
from second_skin.sensors.optical.calibration.wand import WandLayout, calibrate_wand
from second_skin.simulate.props import wand_codes
from second_skin.simulate.stage import ring_stage

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.rings import plane_mm, point_mm, scattered_ring, surveyed

_RINGS = [(16, 11), (8, 6), (24, 12), (12, 8), (8, 12), (20, 6)]  # projectors, and m across
_CASES = {
    "grid": {},
    "wand, 40 s": {},
    "wand, 10 s": {"seconds": 10},
    "wand, three times as fast": {"pace": 3},
    "wand, half the reach": {"reach": 0.5},
    "wand, distortion of 2 codes": {"distortion": 2},
    "wand, square hidden from a quarter": {},
    "wand, 5 % random codes, 15 % lost": {},
}


def _calibrate(case, truth, seed):
    """The fit, and its time as a share of the capture's."""
    if case == "grid":
        return calibrate_grid(surveyed(truth).readings()), np.nan
    random = np.random.default_rng(seed)
    codes = wand_codes(truth, WandLayout(), seed=seed, **_CASES[case])
    if "hidden" in case:
        codes[:, 2:6, random.permutation(len(truth))[: len(truth) // 4]] = 0
    if "random" in case:
        luck = random.random(codes.shape)
        codes = np.where((luck < 0.05) & (codes > 0), random.integers(1, 255, codes.shape, np.uint8), codes)
        codes[luck > 0.85] = 0
    start = time.process_time()
    fit = calibrate_wand(codes, WandLayout())
    return fit, (time.process_time() - start) / (len(codes) * truth.period)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rings", type=int, default=12)
    count = parser.parse_args().rings
    print("| Case | Accepted | Median point_mm | Worst | True error / verdict | Solve / sweep |")
    for case, options in _CASES.items():
        rows, distortion = [], options.get("distortion", 0)
        for seed in range(count):
            ring = _RINGS[seed // 2 % len(_RINGS)]
            truth = (scattered_ring if seed % 2 else ring_stage)(*ring, seed)
            try:
                fit, fraction = _calibrate(case, truth, seed)
            except SecondSkinError as error:
                print(f"  refused, ring {seed} {ring}: {str(error)[:110]}", file=sys.stderr)
                continue
            ratio = np.mean(plane_mm(fit.stage, truth, distortion) ** 2) / np.mean(fit.errors_mm**2)
            rows.append((point_mm(fit.stage, truth, distortion), ratio, fraction))
        errors, ratios, fractions = np.array(rows or [[np.nan] * 3]).T
        print(
            f"| {case} | {len(rows)} of {count} | {np.median(errors):.1f} | {errors.max():.1f} "
            f"| {np.sqrt(ratios.mean()):.2f} | {fractions.max():.3f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()

"""The peak memory of smoothing a long take and writing it as BVH, against its codes and its clip.

python benchmarks/long_solve.py [MINUTES]
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from second_skin.blas import one_blas_thread
from second_skin.body.bvh_writer import write_bvh
from second_skin.pipeline.codes import solve_codes
from second_skin.sensors.optical.files import read_suit
from second_skin.simulate.motion import routine
from second_skin.simulate.optics import suit_codes
from second_skin.simulate.stage import ring_stage
from second_skin.simulate.wearer import dressed_wearer

if __name__ == "__main__":
    minutes = float(sys.argv[1]) if len(sys.argv) > 1 else 60
    stage, suit = ring_stage(), read_suit("full-body")
    wearer = dressed_wearer(suit)
    loop = suit_codes(routine(wearer.skeleton), stage, suit, wearer)
    codes = loop[np.arange(round(minutes * 60 / stage.period)) % len(loop)]
    with one_blas_thread(), tempfile.TemporaryDirectory() as folder:
        clip = solve_codes(codes, stage, suit, wearer)
        write_bvh(Path(folder, "long.bvh"), clip)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    data = codes.nbytes + clip.rotations.nbytes + clip.confidence.nbytes + clip.roots.nbytes
    print(f"{minutes:g} minutes in {time.process_time() / 60:.1f} of processor time")
    print(f"peak {peak / 1e6:.0f} MB, {peak / data:.2f} times the codes and the clip")

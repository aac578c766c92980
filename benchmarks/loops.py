"""Make Loop on recorded clips: the cycle that it finds, its seam, and the slide that it adds to the feet.

python benchmarks/loops.py CLIP.bvh ...
"""

import sys
from pathlib import Path

import numpy as np

from second_skin.body.motion import Clip
from second_skin.retarget.cycle import best_cycle
from second_skin.retarget.foot_lock import find_contacts, lock_feet
from second_skin.retarget.humanoid import read_humanoid_bvh
from second_skin.retarget.loop import Travel, looped
from second_skin.retarget.t_pose import FEET

_FPS = 30


def slide(clip: Clip, contacts) -> float:
    """mm/s along the floor, the mean of the planted heels and balls."""
    points = np.stack([clip.joints(), clip.skeleton.tips(clip.roots, clip.rotations)], 2)[:, FEET, :, :2]
    speeds = np.linalg.norm(np.diff(points, axis=0), axis=-1) / clip.frame_time
    return 1000 * speeds[contacts[1:] & contacts[:-1]].mean()


def seam(cycle: Clip, turn: float) -> tuple[float, float, float]:
    """At the worst joint: the gap (m), the change of velocity (m/s) there, and the largest elsewhere."""
    held = Travel.of(cycle, turn).removed(cycle)
    tips = held.skeleton.tips(held.roots, held.rotations)
    velocities = np.diff(tips, axis=0) / held.frame_time
    changes = np.linalg.norm(velocities - np.roll(velocities, 1, 0), axis=-1).max(1)
    return np.linalg.norm(tips[-1] - tips[0], axis=-1).max(), changes[0], changes[1:].max()


def measure(path: Path) -> str:
    clip = read_humanoid_bvh(path)
    best, loop = best_cycle(clip), looped(clip, in_place=False).resampled(1 / _FPS)
    times = np.linspace(best.start, best.end, len(loop))
    cut, contacts = (
        clip.at(times, 1 / _FPS),
        find_contacts(clip)[np.round(times / clip.frame_time).astype(int)],
    )
    locked = loop.through(lambda repeated: lock_feet(repeated, find_contacts(repeated)))
    gap, at_seam, elsewhere = seam(loop, loop.travel.yaw)
    return (
        f"{path.stem}: {best.end - best.start:.2f} s; gap {100 * seam(cut, best.yaw)[0]:.1f} cm, "
        f"closed {100 * gap:.3f}; velocity changes {at_seam:.1f} m/s at the seam, {elsewhere:.1f} elsewhere; "
        f"slide {slide(cut, contacts):.0f} mm/s, looped {slide(loop, contacts):.0f}, "
        f"locked {slide(locked, contacts):.0f}"
    )


if __name__ == "__main__":
    for each in sys.argv[1:]:
        print(measure(Path(each)))

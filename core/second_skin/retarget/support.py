"""What bears a source's weight: which regions of its body rest on the floor, or on something higher."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.motion import Clip
from second_skin.retarget.easing import ramp, smoothed
from second_skin.retarget.measure import Measure
from second_skin.retarget.surface import REGION_BONES, REGIONS, SOLES

# In m and s, for a person of 1.75 m. Each pair is where something begins to fade, and where it is gone.
_STILL = (0.4, 0.9)  # the speed of what rests
_GRAZING = (0.02, 0.035)  # the height of a body that touches the floor at any speed
_ON_FLOOR = (0.065, 0.095)  # that of a body at rest; any higher, it is on a box
_AIRBORNE = (0.08, 0.3)  # that over which a live body is let go
_BLUR = 0.025
_SHORTEST_STAY = 0.15  # on a box; the top of a jump is as still, but not for as long
# How far above the body's lowest point a region may rest too. Only the soles' thickness is known.
_BESIDE = np.array([(0.02, 0.045) if region in SOLES else (0.05, 0.1) for region in range(len(REGIONS))]).T
_NOT_SOLES = [region for region in range(len(REGIONS)) if region not in SOLES]


@dataclass(frozen=True, eq=False)
class Support:
    resting: Floats  # (frames, regions) 0 to 1
    borne: Floats  # (frames,) 0 in flight, to 1
    level: Floats  # (frames,) m above the floor, for a person of 1.75 m, of the body's lowest point

    @property
    def beyond_feet(self) -> Floats:
        """(frames,) 0 to 1: whether anything but the feet rests."""
        most: Floats = self.resting[:, _NOT_SOLES].max(1)
        return most


def find_support(clip: Clip, measure: Measure, look_ahead: bool) -> Support:
    """`measure` is that of the clip's own skeleton."""
    gaps = measure.surface.lows(clip) / measure.size
    lowest = np.maximum(gaps.min(1), 0)
    beside = 1 - ramp(gaps - lowest[:, None], *_BESIDE)
    if not look_ahead or len(clip) < 3:
        raised = ramp(lowest, _GRAZING[0], _ON_FLOOR[1])
        return Support(beside * (1 - raised[:, None]), 1 - ramp(lowest, *_AIRBORNE), lowest * raised)
    from scipy.ndimage import grey_opening

    step, skeleton = clip.frame_time, clip.skeleton
    ends = np.stack([clip.joints(), skeleton.tips(clip.roots, clip.rotations)], 2)[:, REGION_BONES]
    speeds = np.linalg.norm(np.gradient(smoothed(ends, 0.015 / step), step, axis=0), axis=-1)
    still = 1 - ramp(speeds.min(2) / measure.size, *_STILL)
    raised = ramp(lowest, *_ON_FLOOR)[:, None]
    stays = grey_opening(still, (1 + round(_SHORTEST_STAY / step), 1), mode="nearest")
    resting = beside * (still * (1 - raised) + stays * raised)
    borne = np.maximum(resting.max(1), 1 - ramp(lowest, *_GRAZING))
    return Support(smoothed(resting, _BLUR / step), borne, lowest * raised[:, 0])

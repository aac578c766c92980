"""Legs that stay out of the picture, as at a desk, are taken to stand under the hips."""

from dataclasses import dataclass

import numpy as np

from second_skin.body.rotations import about_vertical
from second_skin.body.skeleton import BONE_INDEX
from second_skin.sensors.video.landmarks import ANKLES, HIPS, KNEES
from second_skin.solve.observations import Observations, Orientations

_THIGHS = [BONE_INDEX[f"{side}UpLeg"] for side in ("Left", "Right")]
_BELOW_KNEES = [BONE_INDEX[side + part] for side in ("Left", "Right") for part in ("Leg", "Foot")]
_BRIEF = 1.0  # s; a shorter gap is better bridged from the motion at its ends
_SIGMA = 0.3  # rad, so that any sensor that does see the legs wins


@dataclass(eq=False)
class HiddenLegs:
    """With no reading at all, the tracker would swing them about with the trunk."""

    credit: float = 0.0  # s: it grows while an ankle is seen, so a false glimpse of one buys little
    last: float | None = None  # s

    def added_to(self, observed: Observations, time: float) -> Observations:
        positions = dict(zip(observed.points.sites.tolist(), observed.points.positions, strict=True))
        is_seen, step = bool(positions.keys() & ANKLES), 0.0 if self.last is None else time - self.last
        self.credit, self.last = min(max(self.credit + (step if is_seen else -step), 0), _BRIEF), time
        if is_seen or self.credit or not positions.keys() >= set(HIPS):
            return observed
        x, y, _ = positions[HIPS[0]] - positions[HIPS[1]]
        thighs = [thigh for thigh, knee in zip(_THIGHS, KNEES, strict=True) if knee not in positions]
        bones = np.array(thighs + _BELOW_KNEES)
        upright = about_vertical(np.full(len(bones), np.arctan2(y, x)))
        standing = Orientations.undelayed(bones, upright, _SIGMA)
        return observed.joined(Observations(orientations=standing))

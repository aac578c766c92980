"""The virtual body's flesh, as capsules that stop light."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Bools, Floats, Ints
from second_skin.body.rotations import rotate
from second_skin.body.skeleton import BONE_INDEX, MIRRORS, Skeleton
from second_skin.simulate.wearer import fitted_offsets, size

# Bone, two ends and radius, on the standard body. Those off the midline have a twin on the right.
_CAPSULES = (
    ("Hips", (-0.05, 0, 0.98), (0.05, 0, 0.98), 0.105),
    ("Spine", (-0.035, 0.01, 1.14), (0.035, 0.01, 1.14), 0.1),
    ("Spine1", (0.05, 0.01, 1.26), (0.06, 0.01, 1.38), 0.1),
    ("Head", (0, 0, 1.61), (0, 0, 1.665), 0.085),
    ("LeftArm", (0.2, 0.02, 1.43), (0.46, 0.02, 1.43), 0.043),
    ("LeftForeArm", (0.48, 0.02, 1.43), (0.71, 0.02, 1.43), 0.032),
    ("LeftHand", (0.76, 0.02, 1.43), (0.87, 0.02, 1.43), 0.02),
    ("LeftUpLeg", (0.09, 0, 0.86), (0.09, 0, 0.52), 0.068),
    ("LeftLeg", (0.09, 0, 0.48), (0.09, 0, 0.12), 0.047),
    ("LeftFoot", (0.09, 0.02, 0.04), (0.09, -0.13, 0.035), 0.035),
)


@dataclass(frozen=True, eq=False)
class Capsules:
    bones: Ints  # (capsules,)
    offsets: Floats  # (2, capsules, 3) m from the bone's head to each end
    radii: Floats  # (capsules,) m

    @classmethod
    def around(cls, skeleton: Skeleton) -> "Capsules":
        bones = np.array([BONE_INDEX[name] for name, *_ in _CAPSULES])
        ends = np.array([ends for _, *ends, _ in _CAPSULES], float)
        radii = np.array([radius for *_, radius in _CAPSULES])
        twinned = ends[:, 0, 0] > 0
        bones = np.concatenate([bones, MIRRORS[bones[twinned]]])
        ends = np.concatenate([ends, ends[twinned] * [-1, 1, 1]])
        offsets = np.stack([fitted_offsets(skeleton, bones, ends[:, end]) for end in range(2)])
        return cls(bones, offsets, np.concatenate([radii, radii[twinned]]) * size(skeleton))

    def ends(self, joints: Floats, rotations: Floats) -> Floats:
        """(2, frames, capsules, 3) m, on a body with joints (frames, bones, 3) and world rotations."""
        ends: Floats = joints[:, self.bones] + rotate(rotations[:, self.bones], self.offsets[:, None])
        return ends

    def hide(self, ends: Floats, points: Floats, bones: Ints, rays: Floats) -> Bools:
        """Which unit rays (frames, n, rays, 3), from points (frames, n, 3) on `bones`, meet another bone."""
        ends, points, rays = (array.astype(np.float32) for array in (ends, points, rays))
        starts = ends[0][:, None] - points[:, :, None]
        spans = (ends[1] - ends[0])[:, None]
        start_ray, span_ray = rays @ starts.swapaxes(-1, -2), rays @ spans.swapaxes(-1, -2)
        start_start, start_span, span_span = (
            np.einsum("...i,...i", first, second)[:, :, None]
            for first, second in ((starts, starts), (starts, spans), (spans, spans))
        )
        # Seen along the ray, the nearest point on each capsule's axis.
        slope = start_span - start_ray * span_ray
        length = np.maximum(span_span - span_ray * span_ray, 1e-9)
        fraction = np.clip(-slope / length, 0, 1)
        gap = start_start - start_ray * start_ray + fraction * (2 * slope + fraction * length)
        reach = np.where(bones[:, None] == self.bones, -1, self.radii**2).astype(np.float32)
        hidden: Bools = np.asarray(((gap < reach[:, None]) & (start_ray + fraction * span_ray > 0)).any(-1))
        return hidden

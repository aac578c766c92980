"""Points of a file that were left out, though they sit on a bone that nothing else measures."""

from collections.abc import Mapping

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.motion import Clip
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_NAMES
from second_skin.pipeline.checks.anatomy import distance_to_segments

_SAMPLES = 50
_NEAR = 0.35  # m from a bone whose pose is a guess
_STEADY = 0.8  # of the samples that show a point, in which it is that near
# A link of the trunk is settled by what it carries, but a knee or an elbow can still swing.
_IS_LIMB = np.array([name.endswith(("Arm", "Leg")) for name in BONE_NAMES])
# What is near a hand or a foot is as likely a club, a ball or a force plate.
_CARRIES_PROPS = np.array([name.endswith(("Hand", "Foot")) for name in BONE_NAMES])


def points_on_unread_bones(
    clip: Clip, points: Mapping[str, Floats], times: Floats, is_read: Bools
) -> dict[str, list[str]]:
    """The labels, by bone. Each of `points` is (samples, 3) m, at `times` (samples,) s into the clip."""
    is_guessed = ~np.where(_IS_LIMB, is_read, ANCESTOR_MASK @ is_read > 0) & ~_CARRIES_PROPS
    if not points or not is_guessed.any():
        return {}
    chosen = np.arange(0, len(times), len(times) // _SAMPLES + 1)
    roots, rotations, _ = clip.sample(times[chosen])
    heads, tails = clip.skeleton.joints(roots, rotations), clip.skeleton.tips(roots, rotations)
    found: dict[str, list[str]] = {}
    for label, positions in points.items():
        shown = chosen[chosen < len(positions)]
        seen = np.flatnonzero(np.isfinite(positions[shown, 0]))
        if len(seen) > len(chosen) / 2:
            distances = distance_to_segments(positions[shown[seen], None], heads[seen], tails[seen])
            usual = np.quantile(distances, _STEADY, axis=0)
            if is_guessed[bone := usual.argmin()] and usual[bone] < _NEAR:
                found.setdefault(BONE_NAMES[bone], []).append(label)
    return found

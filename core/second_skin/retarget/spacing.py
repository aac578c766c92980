"""Holding the arms or the legs further from the body, or nearer to it."""

from dataclasses import replace

import numpy as np

from second_skin.body.bones import BONE_INDEX, SIDES
from second_skin.body.motion import Clip
from second_skin.body.rotations import from_rotvec, unit


def spaced(clip: Clip, arm_degrees: float, leg_degrees: float) -> Clip:
    """A limb swings toward its own side, and less as it already points there. Feet stay as they lie."""
    if not arm_degrees and not leg_degrees:
        return clip
    joints, rotations = clip.joints(), clip.rotations.copy()
    for part, trunk, bones, degrees in (("Arm", "Spine1", 3, arm_degrees), ("UpLeg", "Hips", 2, leg_degrees)):
        for side, sign in zip(SIDES, (1, -1), strict=True):
            upper, outward = BONE_INDEX[side + part], sign * rotations[:, BONE_INDEX[trunk], :, 0]
            axes = np.cross(unit(joints[:, upper + 1] - joints[:, upper]), outward)
            limb = rotations[:, upper : upper + bones]
            limb[:] = from_rotvec(axes * np.radians(degrees))[:, None] @ limb
    return replace(clip, rotations=rotations)

"""Poses with known faults, and a simulated learner who knows only what its skin feels."""

from dataclasses import replace

import numpy as np

from second_skin.body.motion import Clip, Pose
from second_skin.body.rotations import from_rotvec, unit
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON, to_local, to_world
from second_skin.tactors.wire import Pattern

TOP, FRONT, UNDER, BACK = (0, 0, 1), (0, -1, 0), (0, 0, -1), (0, 1, 0)
# Each ring's bone, and the patch of skin under each of its tactors, with the arms out and the palms down.
SKIN = [(bone, (TOP, FRONT, UNDER, BACK)) for bone in ("LeftForeArm", "LeftArm", "RightForeArm", "RightArm")]
# Plugged in from the other end: the first tactor's lead goes to the last one's place.
REVERSED_SKIN = [(bone, patches[::-1]) for bone, patches in SKIN]
_SPEED = np.radians(60)  # a second, at full intensity


def turned(motion, **degrees):
    """A pose or clip with joints turned further, each by a rotation vector in its bone's T-pose axes."""
    local = to_local(motion.rotations)
    for bone, rotvec in degrees.items():
        joint = local[..., BONE_INDEX[bone], :, :]
        joint[:] = joint @ from_rotvec(np.radians(rotvec))
    return replace(motion, rotations=to_world(local))


def guard(skeleton=STANDARD_SKELETON):
    """Both arms lowered, with the elbows bent by 60 degrees."""
    arms = {"LeftArm": (0, 40, 0), "RightArm": (0, -40, 0)}
    return turned(Pose.rest(skeleton), **arms, LeftForeArm=(0, 0, -60), RightForeArm=(0, 0, 60))


def still(pose, frames=2, frame_time=0.016):
    return Clip.of([pose] * frames, frame_time)


class Learner:
    """Leans toward a buzz, or away from it, and rolls a limb the way that a buzz travels round it."""

    def __init__(self, pose, skin=SKIN, toward=True):
        self.pose, self._skin, self._sign = pose, skin, 1 if toward else -1

    def feel(self, cues, seconds):
        for cue in cues:
            ring, position = divmod(cue.tactors[0], 4)
            bone, patches = self._skin[ring]
            if cue.pattern.is_ring:
                felt = patches if cue.pattern == Pattern.SALTATION else patches[::-1]
                axis = np.cross(felt[0], felt[1])
            else:
                skeleton = self.pose.skeleton
                along = unit(skeleton.tails - skeleton.heads)[BONE_INDEX[bone]]
                axis = self._sign * np.cross(along, patches[position])
            self.pose = turned(self.pose, **{bone: np.degrees(axis * _SPEED * cue.intensity / 255 * seconds)})

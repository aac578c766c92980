"""Where each tactor sits on the body."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.motion import Pose
from second_skin.body.rotations import rotate
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON
from second_skin.tactors.wire import RING, TACTORS

_STANDARD_LENGTHS = np.linalg.norm(STANDARD_SKELETON.tails - STANDARD_SKELETON.heads, axis=1)


@dataclass(frozen=True, eq=False)
class TactorLayout:
    indices: Ints  # (n,) the board's numbers, rising
    bones: Ints  # (n,) into BONE_NAMES
    positions: Floats  # (n, 3) m, on the standard T-pose
    normals: Floats  # (n, 3) of length one, out of the skin

    def __len__(self) -> int:
        return len(self.indices)

    def posed(self, pose: Pose) -> Floats:
        """(n, 3) m in the world, on a body of any proportions."""
        stretch = np.linalg.norm(pose.skeleton.tails - pose.skeleton.heads, axis=1) / _STANDARD_LENGTHS
        offsets = (self.positions - STANDARD_SKELETON.heads[self.bones]) * stretch[self.bones, None]
        positions: Floats = pose.joints()[self.bones] + rotate(pose.rotations[self.bones], offsets)
        return positions


def _arm_rings() -> TactorLayout:
    """With the arms out and the palms down, each ring runs top, front, underside, back."""
    bones = np.repeat([BONE_INDEX[s + b] for s in ("Left", "Right") for b in ("ForeArm", "Arm")], RING)
    normals = np.tile([[0.0, 0, 1], [0, -1, 0], [0, 0, -1], [0, 1, 0]], (4, 1))
    along, radii = 0.85, np.repeat([0.035, 0.048] * 2, RING)[:, None]  # a fraction of the bone, and m
    heads, tails = STANDARD_SKELETON.heads[bones], STANDARD_SKELETON.tails[bones]
    return TactorLayout(np.arange(TACTORS), bones, heads + along * (tails - heads) + radii * normals, normals)


DEFAULT_LAYOUT = _arm_rings()

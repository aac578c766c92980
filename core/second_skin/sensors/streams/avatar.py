"""One frame of any stream, on our bones and in our axes."""

from dataclasses import dataclass, replace

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.bones import BONE_INDEX, SIDES
from second_skin.body.detail import Detail
from second_skin.body.rotations import slerp
from second_skin.body.skeleton import Skeleton

THIGHS, SHINS, FEET = ([BONE_INDEX[side + part] for side in SIDES] for part in ("UpLeg", "Leg", "Foot"))
# Both have Y up and face +Z. Unity is left-handed, so its left hand is at -X.
FROM_UNITY = np.array([[-1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
FROM_Y_UP = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])


@dataclass(frozen=True, eq=False)
class Avatar:
    rotations: Floats  # (bones, 3, 3) world
    sent: Bools  # (bones,) the others keep their rest pose on their parents
    position: Floats  # (3,) m: between the hip joints if `leg` is known, and otherwise of the hips
    leg: float  # m from hip joint to ankle, or 0
    has_height: bool  # `position` says how high the body is
    detail: Detail | None = None
    hips: Floats | None = None  # (3,) m, the sender's own bone
    skeleton: Skeleton | None = None  # the sender's proportions, where they are a person's

    def toward(self, later: "Avatar", fraction: float) -> "Avatar":
        rotations = slerp(self.rotations, later.rotations, fraction)
        position = self.position + fraction * (later.position - self.position)
        first, detail = self.detail, later.detail
        if (
            first
            and detail
            and (first.skeleton.names, first.shapes) == (detail.skeleton.names, detail.shapes)
        ):
            detail = first.toward(detail, fraction)
        return replace(later, rotations=rotations, position=position, detail=detail)


def leg_length(offsets: Floats) -> float:
    """The mean of both legs, from each bone's offset from its parent."""
    return float(np.linalg.norm(offsets[SHINS + FEET], axis=1).sum() / 2)

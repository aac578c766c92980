"""Closing the jump with which a hidden limb comes back, once the whole take is known."""

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.motion import Clip
from second_skin.body.rotations import angle_between, inverse, slerp
from second_skin.body.skeleton import ANCESTOR_MASK, PARENTS, to_local

_HIDDEN = 0.2  # confidence
_LONGEST_BLEND = 0.6  # s
_JUMP_ANGLE, _JUMP_DISTANCE = 0.08, 0.02  # rad and m; the smoother itself closes a short gap


def bridge_gaps(clip: Clip) -> None:
    """In place: a hidden joint eases to where it is next seen, and waits there if not seen before."""
    longest = max(round(_LONGEST_BLEND / clip.frame_time), 1)
    for bone, subtree in enumerate(ANCESTOR_MASK > 0):
        for start, end in _gaps(clip.confidence[:, subtree].max(1) < _HIDDEN):
            if start == 0:
                _blend(clip, bone, end, np.ones(end))
            elif _jumps(clip, bone, end):
                fractions = np.linspace(0, 1, min(end - start, longest) + 2)[1:-1]
                _blend(clip, bone, end, fractions**2 * (2 - fractions))


def _gaps(hidden: Bools) -> list[tuple[int, int]]:
    """The first frame of each hidden run that ends, and the frame after its last."""
    changes = np.diff(hidden.astype(int), prepend=0)
    return list(zip(np.flatnonzero(changes > 0).tolist(), np.flatnonzero(changes < 0).tolist(), strict=False))


def _jumps(clip: Clip, bone: int, frame: int) -> bool:
    """Whether the step into `frame` is clearly larger than the step out of it."""
    frames = [frame - 1, frame, min(frame + 1, len(clip) - 1)]
    local = to_local(clip.rotations[frames])[:, bone]
    angles = angle_between(local[:-1], local[1:])
    distances = np.linalg.norm(np.diff(clip.roots[frames], axis=0), axis=1) * (bone == 0)
    return bool(angles[0] > angles[1] + _JUMP_ANGLE or distances[0] > distances[1] + _JUMP_DISTANCE)


def _blend(clip: Clip, bone: int, end: int, fractions: Floats) -> None:
    """Rotates one joint, in the frames before `end`, by `fractions` of the way to how it is at `end`."""
    frames, rotations = slice(end - len(fractions), end), clip.rotations
    target = rotations[end, bone]
    if bone:
        target = rotations[frames, PARENTS[bone]] @ rotations[end, PARENTS[bone]].T @ target
    else:
        clip.roots[frames] += fractions[:, None] * (clip.roots[end] - clip.roots[frames])
    deltas = slerp(rotations[frames, bone], target, fractions) @ inverse(rotations[frames, bone])
    for descendant in np.flatnonzero(ANCESTOR_MASK[bone]):
        rotations[frames, descendant] = deltas @ rotations[frames, descendant]

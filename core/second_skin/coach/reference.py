"""A clip as something to follow: it loops, and gives a pose at any instant quickly."""

import zlib

import numpy as np

from second_skin.body.motion import Clip, Pose
from second_skin.body.rotations import from_quaternion, to_quaternion

_ROUNDING = 1e-6  # s by which a time may fall short of a new repetition and still begin it


class Reference:
    def __init__(self, clip: Clip) -> None:
        self._clip = clip
        self.period = len(clip) * clip.frame_time  # s; the last frame lasts as long as any other
        self.checksum = zlib.crc32(np.rint(clip.rotations[::8] * 100).astype(np.int8).tobytes())
        turns = to_quaternion(clip.rotations)
        # Neighbours of one sign can be blended directly.
        flips = np.where((turns[1:] * turns[:-1]).sum(-1) < 0, -1, 1)
        turns[1:] *= flips.cumprod(0)[..., None]
        self._turns = turns

    def locate(self, seconds: float) -> tuple[int, float]:
        """The repetition, and the seconds into it."""
        repetition = int((seconds + _ROUNDING) // self.period)
        return repetition, max(seconds - repetition * self.period, 0.0)

    def pose(self, seconds: float) -> Pose:
        clip = self._clip
        position = min(seconds / clip.frame_time, len(clip) - 1)
        before = int(position)
        after, fraction = min(before + 1, len(clip) - 1), position - before
        root, turns, confidence = (
            track[before] * (1 - fraction) + track[after] * fraction
            for track in (clip.roots, self._turns, clip.confidence)
        )
        return Pose(clip.skeleton, root, from_quaternion(turns), confidence)

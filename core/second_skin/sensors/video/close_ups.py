"""The keypoints of one person's hands and face, from the networks that look at them closely."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from second_skin.arrays import Floats

HAND_POINTS = 21  # the wrist, then four along each finger from the thumb on
# The vertices of Google's face mesh that are kept. Keypoint files hold them in this order.
FACE_POINTS = (
    *(10, 168, 6, 4, 2, 454, 234, 152),  # forehead, nose from the bridge down, temples, chin
    *(263, 362, 385, 386, 387, 380, 374, 373),  # left eye: corners, upper lid, lower lid
    *(33, 133, 158, 159, 160, 153, 145, 144),
    *(336, 285, 334, 282, 300, 276),  # left brow, from the nose outward
    *(107, 55, 105, 52, 70, 46),
    *(291, 61, 0, 13, 14, 17),  # the mouth's corners, then the lips from the top down
)
FACE = 2  # its place in `clarity`, after the left hand and the right


@dataclass(frozen=True, eq=False)
class CloseUps:
    """Of one frame, or with a leading axis of frames. In camera axes, and NaN where a part is unknown."""

    hands: Floats  # (..., 2, HAND_POINTS, 3) left, then right: pixels, depth too, from their mean
    face: Floats  # (..., FACE_POINTS, 3) likewise
    clarity: Floats  # (..., 3) each part's size in pixels, lessened by doubt and by a turned face

    @classmethod
    def unknown(cls, *frames: int) -> "CloseUps":
        shapes = (2, HAND_POINTS, 3), (len(FACE_POINTS), 3), (3,)
        return cls(*(np.full((*frames, *shape), np.nan, np.float32) for shape in shapes))

    @classmethod
    def stack(cls, frames: Sequence["CloseUps | None"]) -> "CloseUps | None":
        """None if no frame shows anything."""
        if not any(frames):
            return None
        filled = [each or cls.unknown() for each in frames]
        return cls(*(np.array([getattr(each, field.name) for each in filled]) for field in fields(cls)))

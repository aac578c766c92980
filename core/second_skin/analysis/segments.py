"""Each segment's position and angle in the plane that a camera before the performer sees."""

from pathlib import Path

import numpy as np

from second_skin.body.motion import Clip
from second_skin.body.skeleton import BONE_NAMES, PARENTS
from second_skin.files.disk import write_text

_HEADER = "frame,time,segment,x,y,angle,relative_angle,confidence\n"


def write_segments(path: Path, clip: Clip) -> None:
    """Metres to the right and up, and degrees anticlockwise from the right, with no jumps of a whole turn."""
    heads = clip.joints()[..., ::2]
    spans = clip.skeleton.tips(clip.roots, clip.rotations)[..., ::2] - heads
    angles = np.degrees(np.unwrap(np.arctan2(spans[..., 1], spans[..., 0]), axis=0))
    relative = angles - angles[:, PARENTS] * (PARENTS >= 0)
    relative -= 360 * np.round(relative[0] / 360)
    rows = (
        f"{frame},{frame * clip.frame_time:.4f},{name},{x:.4f},{y:.4f},{angle:.2f},{joint:.2f},{seen:.2f}\n"
        for frame, bones in enumerate(np.dstack([heads, angles, relative, clip.confidence]))
        for name, (x, y, angle, joint, seen) in zip(BONE_NAMES, bones.tolist(), strict=True)
    )
    write_text(path, _HEADER + "".join(rows))

"""A clip as BVH: Y up, centimetres, facing +Z, with the T-pose at rest."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.motion import Clip
from second_skin.body.skeleton import BONE_NAMES, PARENTS, Skeleton, to_local
from second_skin.files.disk import replacing

_TO_Y_UP = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])
_TO_FILE = 100 * _TO_Y_UP.T
_BLOCK = 4096  # frames converted at once, which bounds the memory for a long take


def write_bvh(path: Path | str, clip: Clip) -> None:
    # The root's OFFSET is zero, because readers disagree on whether its position channels add to it.
    order: list[int] = []
    hierarchy = "\n".join(_joint_lines(clip.skeleton, 0, order))
    with replacing(Path(path)) as draft, draft.open("w", encoding="ascii", newline="\n") as file:
        file.write(
            f"HIERARCHY\n{hierarchy}\nMOTION\nFrames: {len(clip)}\nFrame Time: {clip.frame_time:.9g}\n"
        )
        last = np.zeros((1, 3 * len(order)))
        for start in range(0, len(clip), _BLOCK):
            block = slice(start, start + _BLOCK)
            angles = _euler_degrees(to_local(clip.rotations[block])[:, order])
            angles = np.unwrap(np.vstack([last, angles]), period=360, axis=0)[1:]
            last = angles[-1:]
            np.savetxt(file, np.hstack([clip.roots[block] @ _TO_FILE, angles]), fmt="%.4f")


def _euler_degrees(local: Floats) -> Floats:
    from scipy.spatial.transform import Rotation

    with warnings.catch_warnings():
        # At gimbal lock scipy warns, and still returns angles that give the right rotation.
        warnings.simplefilter("ignore", UserWarning)
        rotations = Rotation.from_matrix((_TO_Y_UP @ local @ _TO_Y_UP.T).reshape(-1, 3, 3))
        angles: Floats = rotations.as_euler("YZX", degrees=True).reshape(len(local), -1)
    return angles


def _joint_lines(skeleton: Skeleton, bone: int, order: list[int]) -> Iterator[str]:
    order.append(bone)
    position = "6 Xposition Yposition Zposition" if bone == 0 else "3"
    body = [_offset(skeleton.offsets[bone]), f"CHANNELS {position} Yrotation Zrotation Xrotation"]
    children = np.flatnonzero(bone == PARENTS).tolist()
    for child in children:
        body += _joint_lines(skeleton, child, order)
    if not children:
        body += ["End Site", "{", "\t" + _offset(skeleton.tails[bone] - skeleton.heads[bone]), "}"]
    yield from (
        f"{'JOINT' if bone else 'ROOT'} {BONE_NAMES[bone]}",
        "{",
        *("\t" + line for line in body),
        "}",
    )


def _offset(vector: Floats) -> str:
    return "OFFSET " + " ".join(f"{value:.4f}" for value in vector @ _TO_FILE)

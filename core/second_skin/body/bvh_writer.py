"""A clip as BVH: Y up, centimetres, facing +Z, with the T-pose at rest."""

import logging
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.detail import NO_BONES, DetailSkeleton
from second_skin.body.motion import Clip
from second_skin.body.skeleton import BONE_NAMES, PARENTS, Skeleton, to_local
from second_skin.files.disk import replacing

TO_Y_UP = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])
ROTATION_CHANNELS = "Yrotation Zrotation Xrotation"
_TO_FILE = 100 * TO_Y_UP.T
_BLOCK = 4096  # frames converted at once, which bounds the memory for a long take


_log = logging.getLogger("second_skin")


def write_bvh(path: Path | str, clip: Clip, all_bones: bool = False) -> None:
    """With `all_bones`, also the fingers, toes, eyes, jaw and links of spine and neck that the clip has."""
    detail = clip.detail if all_bones else None
    if clip.detail and clip.detail.shapes:
        _log.warning("%s: a BVH cannot hold face weights, so they are left out. Bake to keep them.", path)
    # The root's OFFSET is zero, because readers disagree on whether its position channels add to it.
    order: list[int] = []
    hierarchy = "\n".join(_Joints.of(clip.skeleton, detail.skeleton if detail else NO_BONES).lines(0, order))
    with replacing(Path(path)) as draft, draft.open("w", encoding="ascii", newline="\n") as file:
        file.write(
            f"HIERARCHY\n{hierarchy}\nMOTION\nFrames: {len(clip)}\nFrame Time: {clip.frame_time:.9g}\n"
        )
        last = np.zeros((1, 3 * len(order)))
        for start in range(0, len(clip), _BLOCK):
            block = slice(start, start + _BLOCK)
            local = to_local(clip.rotations[block])
            if detail:
                local = np.concatenate([local, detail.rotations[block]], axis=1)
            angles = _euler_degrees(local[:, order])
            angles = np.unwrap(np.vstack([last, angles]), period=360, axis=0)[1:]
            last = angles[-1:]
            np.savetxt(file, np.hstack([clip.roots[block] @ _TO_FILE, angles]), fmt="%.4f")


def _euler_degrees(local: Floats) -> Floats:
    from scipy.spatial.transform import Rotation

    with warnings.catch_warnings():
        # At gimbal lock scipy warns, and still returns angles that give the right rotation.
        warnings.simplefilter("ignore", UserWarning)
        rotations = Rotation.from_matrix((TO_Y_UP @ local @ TO_Y_UP.T).reshape(-1, 3, 3))
        angles: Floats = rotations.as_euler("YZX", degrees=True).reshape(len(local), -1)
    return angles


def joint_parents(detail: DetailSkeleton) -> Ints:
    """Of the solved bones and then these. Links branch off their chord, so the body stays as it is."""
    own = np.array(detail.parents, int)
    return np.concatenate([PARENTS, np.where(own < 0, detail.carriers, own + len(PARENTS))])


@dataclass(frozen=True, eq=False)
class _Joints:
    names: tuple[str, ...]
    parents: Ints
    heads: Floats  # (joints, 3) m
    tails: Floats

    @classmethod
    def of(cls, body: Skeleton, detail: DetailSkeleton) -> "_Joints":
        carriers = body.heads[detail.carriers]
        heads, tails = (
            np.vstack([body.heads, carriers + detail.heads]),
            np.vstack([body.tails, carriers + detail.tails]),
        )
        return cls(BONE_NAMES + detail.names, joint_parents(detail), heads, tails)

    def lines(self, joint: int, order: list[int]) -> Iterator[str]:
        order.append(joint)
        position = "6 Xposition Yposition Zposition" if joint == 0 else "3"
        offset = self.heads[joint] - self.heads[max(self.parents[joint], 0)]
        body = [_offset(offset), f"CHANNELS {position} {ROTATION_CHANNELS}"]
        children = np.flatnonzero(joint == self.parents).tolist()
        for child in children:
            body += self.lines(child, order)
        if not children:
            body += ["End Site", "{", "\t" + _offset(self.tails[joint] - self.heads[joint]), "}"]
        yield f"{'JOINT' if joint else 'ROOT'} {self.names[joint]}"
        yield from ("{", *("\t" + line for line in body), "}")


def _offset(vector: Floats) -> str:
    return "OFFSET " + " ".join(f"{value:.4f}" for value in vector @ _TO_FILE)

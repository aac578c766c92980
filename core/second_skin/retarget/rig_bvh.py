"""The motion of a character's own bones as BVH: Y up and in centimetres, like the BVH of a clip."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import inverse, nearest_rotation, rotate, unit
from second_skin.retarget import rigify
from second_skin.retarget.curves import to_curves
from second_skin.retarget.node_motion import TO_Y_UP
from second_skin.retarget.rig import Rig

_MOVED = 0.01  # cm


def write_rig_bvh(path: Path, rig: Rig, poses: Floats, frame_time: float, is_rigify: bool = False) -> None:
    """`poses` (frames, bones, 4, 4) are world matrices in metres. Of Rigify, the metarig's bones go out."""
    if is_rigify:
        body = rigify.body_of(rig)
        rig, poses = body, poses[:, [rig.index[name] for name in body.names]]
    to_file = 100 * TO_Y_UP @ rig.to_world[:3, :3]
    # An extra last joint, still at the origin, is the parent of every bone that has none.
    heads, tails = (np.vstack([points @ to_file.T, np.zeros(3)]) for points in (rig.heads, rig.tails))
    positions, rotations = (
        np.zeros((len(poses), len(heads), 3)),
        np.tile(np.eye(3), (len(poses), len(heads), 1, 1)),
    )
    positions[:, :-1] = 100 * poses[..., :3, 3] @ TO_Y_UP.T
    posed, resting = (inverse(unit(inverse(each))) for each in (poses[..., :3, :3], to_file @ rig.axes))
    rotations[:, :-1] = nearest_rotation(TO_Y_UP @ posed @ inverse(resting))
    parents = [*rig.parents, -1]
    offsets = heads - heads[parents]
    shifts = rotate(inverse(rotations[:, parents]), positions - positions[:, parents])
    local = inverse(rotations[:, parents]) @ rotations
    tops = [bone for bone, parent in enumerate(rig.parents) if parent < 0]
    columns = []

    def lines(bone: int, is_root: bool) -> Iterator[str]:
        moves = is_root or np.abs(shifts[:, bone] - offsets[bone]).max() > _MOVED
        columns.extend([shifts[:, bone]] if moves else [])
        columns.append(np.degrees(to_curves(local[:, bone], "XZY"))[:, [1, 2, 0]])
        name = re.sub(r"[\s{}]", "_", rig.names[bone]) if bone >= 0 else "Origin"
        channels = "6 Xposition Yposition Zposition" if moves else "3"
        body = [_offset(offsets[bone] * (not is_root)), f"CHANNELS {channels} Yrotation Zrotation Xrotation"]
        for child in (children := rig.children[bone] if bone >= 0 else tops):
            body += lines(child, False)
        if not children:
            body += ["End Site", "{", "\t" + _offset(tails[bone] - heads[bone]), "}"]
        yield from (f"{'ROOT' if is_root else 'JOINT'} {name}", "{", *("\t" + line for line in body), "}")

    hierarchy = "\n".join(lines(tops[0] if len(tops) == 1 else -1, True))
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f"HIERARCHY\n{hierarchy}\nMOTION\nFrames: {len(poses)}\nFrame Time: {frame_time:.9g}\n")
        np.savetxt(file, np.hstack(columns), fmt="%.4f")


def _offset(vector: Floats) -> str:
    return "OFFSET {:.4f} {:.4f} {:.4f}".format(*vector)

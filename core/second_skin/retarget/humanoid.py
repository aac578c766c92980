"""Any humanoid animation as a clip on our skeleton."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bvh_reader import Bvh, read_bvh
from second_skin.body.motion import Clip
from second_skin.body.rotations import identity, inverse, rotate, shortest_arc, unit
from second_skin.body.skeleton import BONE_NAMES, PARENTS, STANDARD_SKELETON, Skeleton
from second_skin.errors import SecondSkinError
from second_skin.retarget.matching import ARM, LEG, limbs_of, match_bones
from second_skin.retarget.rig import Rig
from second_skin.retarget.source_detail import DetailReader
from second_skin.retarget.t_pose import FEET, LONG_BONES, THIGHS, UP, find_t_pose, leg_length, with_tails

_FROM_Y_UP = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
# Metres in a metre, centimetre, millimetre, decimetre, inch, and the unit of the CMU database.
_UNITS = (1.0, 0.01, 0.001, 0.1, 0.0254, 0.0254 / 0.45)
_HUMAN_LEG = (0.6, 1.1)  # m
_BLOCK = 4096  # frames posed at once, which bounds the memory for a file of many joints
_SAMPLES = 400


class Animation(Protocol):
    """Someone else's skeleton in motion."""

    @property
    def rest(self) -> Rig: ...

    @property
    def frame_time(self) -> float: ...

    def __len__(self) -> int: ...

    def posed(self, frames: slice) -> tuple[Floats, Floats]:
        """Heads (frames, bones, 3) and axes (frames, bones, 3, 3), in the space of `rest`."""


@dataclass(frozen=True, eq=False)
class _BvhAnimation:
    bvh: Bvh
    rest: Rig
    frame_time: float

    def __len__(self) -> int:
        return len(self.bvh)

    def posed(self, frames: slice) -> tuple[Floats, Floats]:
        return self.bvh.posed(frames)


def read_humanoid_bvh(path: Path | str, reference_frame: int | None = None) -> Clip:
    """Whatever its names, units, up axis and rest pose: T-pose as the identity, metres, on the floor."""
    bvh = read_bvh(path)
    heads, axes = bvh.rest()
    rest = Rig(str(path), bvh.names, bvh.parents, heads, heads + bvh.ends, axes)
    if _is_ours(rest):
        return _our_clip(bvh, rest)
    return humanoid_clip(_BvhAnimation(bvh, rest, bvh.frame_time), reference_frame)


def humanoid_clip(animation: Animation, reference_frame: int | None = None) -> Clip:
    """`reference_frame`, counted from 0, is one in which the body stands upright on flat feet."""
    rest = animation.rest
    positions, orientations = animation.posed(slice(None, None, max(len(animation) // _SAMPLES, 1)))
    if reference_frame is None:
        rig, match = _standing_rig(rest, positions, orientations)
    else:
        heads, axes = animation.posed(slice(reference_frame, reference_frame + 1))
        rig = _posed_rig(rest, heads[0], axes[0])
        match = match_bones(rig)
    t_pose = find_t_pose(rig, match)
    scale = _metres_per_unit(leg_length(t_pose.skeleton))
    skeleton = t_pose.skeleton.scaled(scale)
    to_stage = _stage_axes(
        t_pose.facing if rig is rest else None, positions, match, leg_length(t_pose.skeleton)
    )

    joints = [_stand_in(match, bone) for bone in range(len(BONE_NAMES))]
    from_t_pose = inverse(t_pose.from_rest @ rig.axes[joints])
    roots, rotations = [], []
    reader = DetailReader(rig, match, t_pose, scale)
    for start in range(0, len(animation), _BLOCK):
        positions, axes = animation.posed(slice(start, start + _BLOCK))
        axes = to_stage @ axes
        positions = positions[:, joints] @ to_stage.T * scale
        orientations = _aimed(skeleton, positions, axes[:, joints] @ from_t_pose)
        reader.add(axes, orientations)
        roots.append(
            positions[:, THIGHS].mean(1) - rotate(orientations[:, 0], skeleton.offsets[THIGHS].mean(0))
        )
        rotations.append(orientations)
    clip = _clip(skeleton, np.concatenate(roots), np.concatenate(rotations), animation.frame_time)
    return _on_the_floor(replace(clip, detail=reader.detail()))


def _clip(skeleton: Skeleton, roots: Floats, rotations: Floats, frame_time: float) -> Clip:
    return Clip(skeleton, roots, rotations, np.ones(rotations.shape[:2]), frame_time)


def _posed_rig(rest: Rig, heads: Floats, axes: Floats) -> Rig:
    tails = heads + rotate(axes @ inverse(rest.axes), rest.tails - rest.heads)
    return replace(rest, heads=heads, tails=tails, axes=axes)


def _is_ours(rig: Rig) -> bool:
    """Our bones, Y up, in centimetres and in a T-pose: then there is nothing to guess."""
    if sorted(rig.names) != sorted(BONE_NAMES):
        return False
    order = [rig.index[name] for name in BONE_NAMES]
    if [rig.parents[joint] for joint in order[1:]] != [order[parent] for parent in PARENTS[1:]]:
        return False
    heads = rig.heads[order] @ _FROM_Y_UP.T / 100
    skeleton = Skeleton(heads, heads)
    alike = unit(skeleton.offsets) * unit(STANDARD_SKELETON.offsets)
    return bool(alike[LONG_BONES + 1].sum(1).min() > 0.97 and 0.3 < leg_length(skeleton) < 1.5)


def _our_clip(bvh: Bvh, rig: Rig) -> Clip:
    order = [rig.index[name] for name in BONE_NAMES]
    heads, tails = (points[order] @ _FROM_Y_UP.T / 100 for points in (rig.heads, rig.tails))
    # The file does not say how high the skeleton stands, so the ankles get their usual fraction of the legs.
    size = leg_length(Skeleton(heads, tails)) / leg_length(STANDARD_SKELETON)
    lift = UP * (STANDARD_SKELETON.heads[FEET, 2] * size - heads[FEET, 2]).mean()
    positions, orientations = bvh.posed(slice(None))
    roots, rotations = (
        positions[:, order[0]] @ _FROM_Y_UP.T / 100,
        _FROM_Y_UP @ orientations[:, order] @ _FROM_Y_UP.T,
    )
    return _clip(with_tails(heads + lift, tails - heads), roots, rotations, bvh.frame_time)


def _uprightness(positions: Floats, match: dict[str, int]) -> Floats:
    """(frames,): 1 where the legs are straight, in line with the trunk and square to the shoulders."""
    arms, legs = positions[:, np.array(limbs_of(match, ARM))], positions[:, np.array(limbs_of(match, LEG))]
    up = unit(arms[:, :, 0].mean(1) - legs[:, :, 0].mean(1))
    straight = -np.einsum("fsji,fi->fsj", unit(np.diff(legs, axis=2)), up).min((1, 2))
    square = (unit(arms[:, 0, 0] - arms[:, 1, 0]) * unit(legs[:, 0, 0] - legs[:, 1, 0])).sum(1)
    uprightness: Floats = np.minimum(straight, square)
    return uprightness


def _standing_rig(rest: Rig, positions: Floats, rotations: Floats) -> tuple[Rig, dict[str, int]]:
    """The rest pose if it is a standing body. Some files fold every bone along one axis: then a frame."""
    try:
        match = match_bones(rest)
        if _uprightness(rest.heads[None], match)[0] > 0.6:
            return rest, match
    except SecondSkinError:
        try:
            match = match_bones(_posed_rig(rest, positions[0], rotations[0]))
        except SecondSkinError as error:
            raise SecondSkinError(
                f"{rest.name}: not a humanoid: no two arms and two legs among its {len(rest.names)} joints. "
                "Choose a clip of a whole body."
            ) from error
    frame = _uprightness(positions, match).argmax()
    rig = _posed_rig(rest, positions[frame], rotations[frame])
    return rig, match_bones(rig)


def _metres_per_unit(leg: float) -> float:
    fitting = (metres for metres in _UNITS if _HUMAN_LEG[0] < leg * metres < _HUMAN_LEG[1])
    return next(fitting, leg_length(STANDARD_SKELETON) / leg)


def _stage_axes(facing: Floats | None, positions: Floats, match: dict[str, int], leg: float) -> Floats:
    """From the file's axes to ours: those of the rest pose, unless the motion stands on another floor."""
    ankles = positions[:, [match["LeftFoot"], match["RightFoot"]]]
    trunk = unit(positions[:, [match["LeftArm"], match["RightArm"]]].mean(1) - ankles.mean(1)).mean(0)
    axis = np.abs(trunk).argmax()
    up = np.eye(3)[axis] * np.sign(trunk[axis])
    if facing is None:
        return shortest_arc(up, UP)
    on_a_floor = abs(np.median((ankles @ up).min(1))) < 0.25 * leg and trunk @ up > 0.8
    return shortest_arc(facing @ up, UP) @ facing if on_a_floor else facing


def _stand_in(match: dict[str, int], bone: int) -> int:
    """The joint that moves one of our bones: its own, or else its parent's."""
    while BONE_NAMES[bone] not in match and bone > 0:
        bone = PARENTS[bone]
    return match.get(BONE_NAMES[bone], 0)


def _aimed(skeleton: Skeleton, positions: Floats, rotations: Floats) -> Floats:
    """Points the long bones at the next joint, which twist joints in between may have moved."""
    fixes = identity(*rotations.shape[:2])
    pointing = rotate(rotations[:, LONG_BONES], skeleton.offsets[LONG_BONES + 1])
    fixes[:, LONG_BONES] = shortest_arc(pointing, positions[:, LONG_BONES + 1] - positions[:, LONG_BONES])
    aimed: Floats = fixes @ rotations
    return aimed


def _on_the_floor(clip: Clip) -> Clip:
    skeleton = clip.skeleton
    ankles = clip.joints()[:, FEET, 2] - skeleton.heads[FEET, 2]
    balls = skeleton.tips(clip.roots, clip.rotations)[:, FEET, 2] - skeleton.tails[FEET, 2]
    floor = np.percentile(np.minimum(ankles, balls).min(1), 20)
    return replace(clip, roots=clip.roots - floor * UP)

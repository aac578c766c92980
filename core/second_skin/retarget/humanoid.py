"""Any humanoid animation as a clip on our skeleton."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bvh_reader import Bvh, read_bvh
from second_skin.body.bvh_writer import TO_Y_UP
from second_skin.body.detail import CHAINS
from second_skin.body.motion import Clip
from second_skin.body.rotations import angle_between, inverse, rotate, shortest_arc, unit
from second_skin.body.skeleton import BONE_INDEX, BONE_NAMES, PARENTS, STANDARD_SKELETON, Skeleton
from second_skin.errors import SecondSkinError
from second_skin.retarget.animals import refuse_animal
from second_skin.retarget.floor import find_floor, find_up
from second_skin.retarget.limbs import find_limbs, limb_length
from second_skin.retarget.matching import LEG, limbs_of, match_bones
from second_skin.retarget.own_bvh import own_clip
from second_skin.retarget.rest_pose import on_flat_feet, unfolded
from second_skin.retarget.rig import Rig
from second_skin.retarget.simple_body import whole_body
from second_skin.retarget.source_detail import DetailReader
from second_skin.retarget.standing import is_symmetric, stands, uprightness
from second_skin.retarget.t_pose import (
    FEET,
    LONG_BONES,
    THIGHS,
    UP,
    TPose,
    find_t_pose,
    leg_length,
)
from second_skin.retarget.trunk import COLLARBONES, with_unrolled_collarbones
from second_skin.retarget.twist import find_twists
from second_skin.retarget.unfolding import Samples

# Metres in a metre, centimetre, millimetre, decimetre, inch, and the unit of the CMU database.
_UNITS = (1.0, 0.01, 0.001, 0.1, 0.0254, 0.0254 / 0.45)
_HUMAN_LEG = (0.6, 1.1)  # m
_BLOCK = 4096  # frames posed at once, which bounds the memory for a file of many joints
_SAMPLES = 400
_FRAMES_TRIED = 24  # for limbs that only their shape gives away
_ON_THE_GROUND = 0.15  # of the leg's length, between a rest pose's soles and a floor that it stands on
_LOWEST_HIPS = 0.03  # of the leg's length, above the floor
_SHORTEST_AIMED = 0.005  # m
_MOST_COLLARBONE_ROLL = np.radians(45)

_log = logging.getLogger("second_skin")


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


@dataclass(frozen=True, eq=False)
class _WholeAnimation:
    """That of a simple character, with virtual joints that their parents carry."""

    own: Animation
    rest: Rig
    frame_time: float

    def __len__(self) -> int:
        return len(self.own)

    def posed(self, frames: slice) -> tuple[Floats, Floats]:
        (heads, axes), rest, real = self.own.posed(frames), self.rest, len(self.own.rest.names)
        # Hips with no root above them go with the first bone that they carry.
        carriers = [
            next(each for each in (*rest.lineage(bone)[::-1], *rest.children[bone]) if each < real)
            for bone in range(real, len(rest.names))
        ]
        rotations = axes[:, carriers] @ inverse(rest.axes[carriers])
        virtual = heads[:, carriers] + rotate(rotations, rest.heads[real:] - rest.heads[carriers])
        return np.concatenate([heads, virtual], axis=1), np.concatenate([axes, rotations], axis=1)


@dataclass(frozen=True, eq=False)
class _Source:
    """What an animation's skeleton and space were found to be."""

    rig: Rig  # standing
    match: dict[str, int]
    to_stage: Floats  # (3, 3)
    levels: list[float]  # the heights at which its floor may be, in its units
    ground: Floats | None  # (3,) on the stage: below its hips at rest, if it then stands on a floor


def read_humanoid_bvh(path: Path | str, reference_frame: int | None = None) -> Clip:
    """Whatever its names, units, up axis and rest pose: T-pose as the identity, metres, on the floor."""
    bvh = read_bvh(path)
    heads, axes = bvh.rest()
    rest = Rig(str(path), bvh.names, bvh.parents, heads, heads + bvh.ends, axes)
    if reference_frame is None and (clip := own_clip(bvh, rest)):
        return clip
    return humanoid_clip(_BvhAnimation(bvh, rest, bvh.frame_time), reference_frame)


def humanoid_clip(
    animation: Animation,
    reference_frame: int | None = None,
    *,
    up: Floats | None = None,
    bones: Mapping[str, str] | None = None,
) -> Clip:
    """`reference_frame`, counted from 0, is one in which the body stands upright on flat feet.

    `up` (3,), in the animation's space, is for a caller that knows it. `bones` corrects the match.
    """
    solved = {ours: theirs for ours, theirs in (bones or {}).items() if ours in BONE_NAMES}
    whole, solved = whole_body(animation.rest, solved, by_shape=False)
    if whole.virtual:
        animation = _WholeAnimation(animation, whole, animation.frame_time)
    source = _source(animation, reference_frame, up, solved)
    rig, match = source.rig, source.match
    t_pose = find_t_pose(rig, match)
    scale = _metres_per_unit(leg_length(t_pose.skeleton))
    skeleton = t_pose.skeleton.scaled(scale)

    joints = [_driving_joint(match, bone) for bone in range(len(BONE_NAMES))]
    twists = find_twists(rig, match)
    rolled = [
        twists[name].rolled if name in twists else own for name, own in zip(BONE_NAMES, joints, strict=True)
    ]
    from_t_pose = inverse(t_pose.from_rest @ rig.axes[rolled])
    reader = DetailReader(rig, match, t_pose, scale, bones)
    roots, blocks = [], []
    for start in range(0, len(animation), _BLOCK):
        heads, axes = animation.posed(slice(start, start + _BLOCK))
        heads, axes = heads[:, joints] @ source.to_stage.T * scale, source.to_stage @ axes
        body = _aimed(skeleton, match, heads, axes[:, rolled] @ from_t_pose)
        reader.add(axes, body)
        roots.append(heads[:, THIGHS].mean(1) - rotate(body[:, 0], skeleton.offsets[THIGHS].mean(0)))
        blocks.append(body)
    rotations = _with_human_collarbones(skeleton, np.concatenate(blocks))
    confidence = np.ones(rotations.shape[:2])
    detail = reader.detail(is_bind_pose=source.ground is not None)
    clip = Clip(skeleton, np.concatenate(roots), rotations, confidence, animation.frame_time, detail)
    if source.ground is not None:
        # A character's own floor holds, unless its animation has the hips at the origin.
        placed = replace(clip, roots=clip.roots - source.ground * scale)
        if np.median(placed.joints()[:, THIGHS, 2]) > _LOWEST_HIPS * leg_length(skeleton):
            return placed
    floor, doubt = find_floor(clip, [level * scale for level in source.levels])
    _warn(rig, doubt)
    return replace(clip, roots=clip.roots - floor * UP)


def _warn(rig: Rig, doubt: str) -> None:
    if doubt:
        _log.warning("%s: %s.", rig.name, doubt)


def _source(
    animation: Animation, reference_frame: int | None, up: Floats | None, bones: dict[str, str]
) -> _Source:
    rest = animation.rest
    heads, axes = animation.posed(slice(None, None, max(len(animation) // _SAMPLES, 1)))
    samples = Samples(heads, axes @ inverse(rest.axes))
    match, at_rest = _matched(rest, samples, bones)
    is_bvh = isinstance(animation, _BvhAnimation)
    world_up = TO_Y_UP @ UP if is_bvh else unit(rest.to_world[2, :3])
    origin = np.linalg.pinv(rest.to_world)[:3, 3]
    leg = limb_length(rest, limbs_of(match, LEG)[0])

    # A character is made standing on its floor. A BVH's zero pose is at no place.
    is_placed = False
    if at_rest and not is_bvh:
        gaps = (at_rest.ground - np.array([0 * origin, origin])) @ at_rest.facing[2]
        # One whose origin is at its hips shows its floor by walking on it.
        ankles = (heads[:, [match["LeftFoot"], match["RightFoot"]]] - at_rest.ground) @ at_rest.facing[2]
        gaps = np.append(gaps, np.percentile(ankles.min(1), 20) - at_rest.skeleton.heads[FEET, 2].mean())
        is_placed = np.abs(gaps).min() < _ON_THE_GROUND * leg
    if up is None:
        up = at_rest.facing[2] if at_rest else world_up
        if not is_placed:
            up, doubt = find_up(heads, match, leg, up, is_firm=bool(at_rest))
            _warn(rest, doubt)
    facing = at_rest.facing if at_rest else np.eye(3)

    rig = rest
    if reference_frame is not None:
        rig = _reference_pose(animation, match, reference_frame)
    elif not is_placed:
        rig, doubts = (on_flat_feet if at_rest else unfolded)(rest, match, samples, up)
        if doubts:
            _warn(
                rest,
                f"its skeleton does not settle the rest pose of the {', '.join(doubts)}. If that looks "
                "wrong, name a reference frame in which the body stands upright on flat feet",
            )
    soles = [float(at_rest.ground @ up)] if at_rest and at_rest.facing[2] @ up > 0.9 else []
    to_stage = shortest_arc(facing @ up, UP) @ facing
    ground = to_stage @ at_rest.ground if at_rest and is_placed and rig is rest else None
    return _Source(rig, match, to_stage, [float(origin @ up), 0.0, *soles], ground)


def _matched(rest: Rig, samples: Samples, bones: dict[str, str]) -> tuple[dict[str, int], TPose | None]:
    """With the T-pose of a rest pose that stands. Any other may mislead, so then frames are matched."""
    with suppress(SecondSkinError):
        if stands(rest, match := match_bones(rest, bones)) and is_symmetric(rest, match):
            return match, find_t_pose(rest, match)

    def posed(frame: int) -> Rig:
        return _posed_rig(rest, samples.heads[frame], samples.rotations[frame])

    errors = []
    for frame in np.unique(np.linspace(0, len(samples.heads) - 1, _FRAMES_TRIED).astype(int)):
        try:
            match = match_bones(posed(frame), bones)
            break
        except SecondSkinError as error:
            errors.append(error)
    else:
        if bones or find_limbs(posed(0)):
            raise errors[0]
        raise SecondSkinError(
            f"{rest.name}: not a humanoid: no two arms and two legs among its {len(rest.names)} joints. "
            "Choose a clip of a whole body."
        )
    ranked = uprightness(samples.heads, match).argsort()
    # An animal may rear for a moment.
    refuse_animal(posed(ranked[len(ranked) // 2]), match)
    with suppress(SecondSkinError):
        match = match_bones(posed(ranked[-1]), bones)
    return match, None


def _posed_rig(rest: Rig, heads: Floats, rotations: Floats) -> Rig:
    tails = heads + rotate(rotations, rest.tails - rest.heads)
    return replace(rest, heads=heads, tails=tails, axes=rotations @ rest.axes)


def _reference_pose(animation: Animation, match: dict[str, int], frame: int) -> Rig:
    rest = animation.rest
    if not 0 <= frame < len(animation):
        raise SecondSkinError(
            f"{rest.name}: no frame {frame} to take as the reference. "
            f"Give one from 0 to {len(animation) - 1}."
        )
    heads, axes = animation.posed(slice(frame, frame + 1))
    rig = _posed_rig(rest, heads[0], axes[0] @ inverse(rest.axes))
    if not stands(rig, match):
        raise SecondSkinError(
            f"{rest.name}: the body does not stand upright in frame {frame}. Give a reference frame in "
            "which it does, or none."
        )
    return rig


def _metres_per_unit(leg: float) -> float:
    fitting = (metres for metres in _UNITS if _HUMAN_LEG[0] < leg * metres < _HUMAN_LEG[1])
    return next(fitting, leg_length(STANDARD_SKELETON) / leg)


def _driving_joint(match: dict[str, int], bone: int) -> int:
    """The joint that moves one of our bones: its own, or else its parent's."""
    while BONE_NAMES[bone] not in match and bone > 0:
        bone = PARENTS[bone]
    return match.get(BONE_NAMES[bone], 0)


def _aimed(skeleton: Skeleton, match: dict[str, int], heads: Floats, rotations: Floats) -> Floats:
    """In place, points bones at the next joint, which the source's joints in between may have moved."""
    lengths = np.linalg.norm(skeleton.offsets, axis=1)
    bones = np.array(
        [
            bone
            for bone in (*LONG_BONES, *COLLARBONES, *(BONE_INDEX[chain] for chain in CHAINS))
            if {BONE_NAMES[bone], BONE_NAMES[bone + 1]} <= match.keys()
            and lengths[bone + 1] > _SHORTEST_AIMED
        ]
    )
    pointing = rotate(rotations[:, bones], skeleton.offsets[bones + 1])
    rotations[:, bones] = shortest_arc(pointing, heads[:, bones + 1] - heads[:, bones]) @ rotations[:, bones]
    return rotations


def _with_human_collarbones(skeleton: Skeleton, rotations: Floats) -> Floats:
    """A roll that no collarbone can make comes from the source's solver, and would wring a mesh."""
    unrolled = with_unrolled_collarbones(skeleton, rotations)
    roll = angle_between(unrolled[:, COLLARBONES], rotations[:, COLLARBONES]).max()
    return unrolled if roll > _MOST_COLLARBONE_ROLL else rotations

"""VMC's avatar, which has Unity's humanoid bones and axes, to and from our skeleton."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.bones import BONE_INDEX, BONE_NAMES, DETAIL_NAMES, HUMANOID, SIDES
from second_skin.body.detail import Detail, DetailSkeleton, link_name
from second_skin.body.motion import Pose
from second_skin.body.rotations import from_quaternion, identity, to_quaternion
from second_skin.body.skeleton import STANDARD_SKELETON, to_local, to_world
from second_skin.sensors.streams.avatar import FEET, FROM_UNITY, SHINS, THIGHS, Avatar, leg_length


def _unity_name(name: str) -> str:
    """HumanBodyBones has VRM 1's names with a capital, but counts a thumb's bones as a finger's."""
    vrm = HUMANOID[name].vrm
    vrm = vrm.replace("ThumbProximal", "ThumbIntermediate").replace("ThumbMetacarpal", "ThumbProximal")
    return vrm[0].upper() + vrm[1:]


BONES = tuple(map(_unity_name, BONE_NAMES))
# Some senders name the thumbs as VRM 1 does, which shows by the last two.
DETAIL_PARTS = (*map(_unity_name, DETAIL_NAMES), *(side + "ThumbMetacarpal" for side in SIDES))
# A frame has a row for each of these: position, quaternion x y z w, and for the root a scale and an offset.
PARTS = (*BONES, "UpperChest", "root")
POSITION, QUATERNION, SCALE, OFFSET = slice(3), slice(3, 7), slice(7, 10), slice(10, 13)
UPPER_CHEST, ROOT = len(BONES), len(BONES) + 1
BONE_PARTS = (*BONE_NAMES, "UpperChest", *DETAIL_NAMES)  # by our names
AT_REST = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0)
_SPINE, _CHEST = BONE_INDEX["Spine"], BONE_INDEX["Spine1"]
_THUMBS = [DETAIL_NAMES.index(side + "HandThumb1") for side in SIDES]
_SHORTEST_LEG = 0.05  # m; below this the sender gives no bone positions


@dataclass(frozen=True, eq=False)
class DetailFrame:
    """As it was sent."""

    quaternions: Floats  # (detail parts, 4)
    sent: Bools  # (detail parts,)
    weights: dict[str, float]
    positions: Floats  # (detail parts, 3)


@dataclass(frozen=True, eq=False)
class Bones:
    """One frame of all the avatar's bones, in our axes and each in its parent's space, as BONE_PARTS."""

    positions: Floats  # (bone parts, 3)
    rotations: Floats  # (bone parts, 3, 3)
    sent: Bools  # (bone parts,)


def read_bones(rows: Floats, sent: Bools, detail: DetailFrame | None) -> Bones:
    """From a frame's (parts, 13) numbers, and which parts the sender gives."""
    numbers, given = (
        np.tile(AT_REST[: QUATERNION.stop], (len(BONE_PARTS), 1)),
        np.zeros(len(BONE_PARTS), bool),
    )
    numbers[:ROOT], given[:ROOT] = rows[:ROOT, : QUATERNION.stop], sent[:ROOT]
    if detail:
        parts = np.arange(len(DETAIL_NAMES))
        for metacarpal, thumb in enumerate(_THUMBS, len(DETAIL_NAMES)):
            if detail.sent[metacarpal]:
                parts[thumb : thumb + 2] = metacarpal, thumb
        given[ROOT:] = detail.sent[parts]
        own = np.hstack([detail.positions, detail.quaternions])[parts]
        numbers[ROOT:][given[ROOT:]] = own[given[ROOT:]]
    return Bones(numbers[:, POSITION] @ FROM_UNITY.T, _from_unity(numbers[:, QUATERNION]), given)


def read_avatar(bones: Bones, root: Floats, weights: dict[str, float]) -> Avatar:
    """`root` is that part's 13 numbers, and `bones` have no rotations in the T-pose."""
    positions, rotations, sent = bones.positions, bones.rotations, bones.sent
    origin, facing = FROM_UNITY @ root[POSITION], _from_unity(root[None, QUATERNION])[0]
    scale, offset = np.abs(FROM_UNITY) @ root[SCALE], FROM_UNITY @ root[OFFSET]
    # VirtualMotionCapture's offset lifts its hand trackers, and not the avatar, whose root is on the floor.
    # So it may take back the root's own height, and no more.
    offset[2] = np.clip(offset[2], min(origin[2], 0), max(origin[2], 0))
    local, given = rotations[:UPPER_CHEST].copy(), sent[:UPPER_CHEST].copy()
    local[0] = facing @ rotations[0]
    local[_CHEST] = rotations[_CHEST] @ rotations[UPPER_CHEST]
    given[_CHEST] |= sent[UPPER_CHEST]
    position = hips = origin + facing @ positions[0]
    leg = leg_length(positions)
    if np.linalg.norm(positions[SHINS + FEET], axis=1).min() < _SHORTEST_LEG / 2:
        leg = 0.0
    else:
        # A scale for the width of the arms would make the feet slide.
        position, scale = hips + local[0] @ positions[THIGHS].mean(0), np.full(3, scale[2])
    position, leg = (position - offset) / scale, leg / float(scale[2])
    detail = _read_detail(bones, weights)
    return Avatar(to_world(local), given, position, leg, bool(hips[2]), detail, (hips - offset) / scale)


def _from_unity(quaternions: Floats) -> Floats:
    rotations: Floats = FROM_UNITY @ from_quaternion(quaternions[:, [3, 0, 1, 2]]) @ FROM_UNITY.T
    return rotations


def _read_detail(bones: Bones, weights: dict[str, float]) -> Detail | None:
    """A chest that an upper chest follows is a link of the spine."""
    own, has_links = np.flatnonzero(bones.sent[ROOT:]), bool(bones.sent[[_CHEST, UPPER_CHEST]].all())
    if not (len(own) or has_links or weights):
        return None
    links = np.stack([np.eye(3), bones.rotations[_CHEST]]) if has_links else identity(0)
    return Detail(
        _detail_skeleton(tuple(own.tolist()), has_links),
        np.concatenate([links, bones.rotations[ROOT + own]]),
        tuple(weights),
        np.array(list(weights.values()), float),
    )


@lru_cache(8)
def _detail_skeleton(bones: tuple[int, ...], has_links: bool) -> DetailSkeleton:
    """The standard one, as the body is. `bones` are into DETAIL_NAMES."""
    standard = DetailSkeleton.standard([DETAIL_NAMES[bone] for bone in bones])
    if not has_links:
        return standard
    joints = np.outer((0, 0.5, 1), STANDARD_SKELETON.offsets[_CHEST])
    names = (link_name("Spine", 0), link_name("Spine", 1), *standard.names)
    return DetailSkeleton(
        names, np.vstack([joints[:2], standard.heads]), np.vstack([joints[1:], standard.tails])
    )


def bone_transforms(pose: Pose) -> dict[str, list[float]]:
    """By Unity's names, 7 numbers for each bone in its parent's space, under a root at the origin."""
    names, rotations = list(BONES), to_local(pose.rotations)
    positions = np.concatenate([pose.root[None], pose.skeleton.offsets[1:]])
    if detail := pose.detail:
        rest, parents = detail.skeleton, np.array(detail.skeleton.parents, int)
        bones = [number for number, name in enumerate(rest.names) if name in HUMANOID]
        names += [_unity_name(rest.names[bone]) for bone in bones]
        offsets = rest.heads - rest.heads[parents] * (parents[:, None] >= 0)
        positions = np.concatenate([positions, offsets[bones]])
        rotations = np.concatenate([rotations, detail.rotations[bones]])
        if len(links := rest.links("Spine")) > 1:
            # Unity has two bones below the upper chest, which take the lower and the upper half.
            middle = links[len(links) // 2]
            spine, chest = detail.world(pose.rotations)[[links[0], middle]]
            names.append(PARTS[UPPER_CHEST])
            positions = np.concatenate([positions, [positions[_CHEST] - rest.heads[middle]]])
            rotations = np.concatenate([rotations, [chest.T @ pose.rotations[_CHEST]]])
            rotations[[_SPINE, _CHEST]] = pose.rotations[0].T @ spine, spine.T @ chest
            positions[_CHEST] = rest.heads[middle]
    quaternions = to_quaternion(FROM_UNITY.T @ rotations @ FROM_UNITY)
    rows = np.concatenate([positions @ FROM_UNITY, np.roll(quaternions, -1, 1)], 1)
    return dict(zip(names, rows.tolist(), strict=True))

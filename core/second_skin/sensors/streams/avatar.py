"""The protocol's avatar, which has Unity's humanoid bones and axes, to and from our skeleton."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.bones import BONE_INDEX, BONE_NAMES, DETAIL_NAMES, HUMANOID, SIDES
from second_skin.body.detail import Detail, DetailSkeleton, link_name
from second_skin.body.motion import Pose
from second_skin.body.rotations import from_quaternion, identity, slerp, to_quaternion
from second_skin.body.skeleton import STANDARD_SKELETON, to_local, to_world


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
AT_REST = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0)
THIGHS, SHINS, FEET = ([BONE_INDEX[side + part] for side in SIDES] for part in ("UpLeg", "Leg", "Foot"))
_SPINE, _CHEST = BONE_INDEX["Spine"], BONE_INDEX["Spine1"]
_THUMBS = [DETAIL_NAMES.index(side + "HandThumb1") for side in SIDES]
# Unity is left-handed with Y up. Its avatar faces +Z, with the left hand at -X.
_FROM_UNITY = np.array([[-1.0, 0, 0], [0, 0, -1], [0, 1, 0]])
_SHORTEST_LEG = 0.05  # m; below this the sender gives no bone positions


@dataclass(frozen=True, eq=False)
class DetailFrame:
    """As it was sent."""

    quaternions: Floats  # (detail parts, 4)
    sent: Bools  # (detail parts,)
    weights: dict[str, float]


@dataclass(frozen=True, eq=False)
class Avatar:
    """One frame, in our axes."""

    rotations: Floats  # (bones, 3, 3) world
    sent: Bools  # (bones,) the others keep their rest pose on their parents
    position: Floats  # (3,) m: between the hip joints if `leg` is known, and otherwise of the hips
    leg: float  # m from hip joint to ankle, or 0
    has_height: bool  # `position` says how high the body is
    detail: Detail | None = None

    def toward(self, later: "Avatar", fraction: float) -> "Avatar":
        rotations = slerp(self.rotations, later.rotations, fraction)
        position = self.position + fraction * (later.position - self.position)
        first, detail = self.detail, later.detail
        if (
            first
            and detail
            and (first.skeleton.names, first.shapes) == (detail.skeleton.names, detail.shapes)
        ):
            detail = first.toward(detail, fraction)
        return replace(later, rotations=rotations, position=position, detail=detail)


def read_avatar(rows: Floats, sent: Bools, detail_frame: DetailFrame | None) -> Avatar:
    """From a frame's (parts, 13) numbers, and which parts the sender gives."""
    positions, rotations = rows[:, POSITION] @ _FROM_UNITY.T, _from_unity(rows[:, QUATERNION])
    scale, offset = np.abs(_FROM_UNITY) @ rows[ROOT, SCALE], _FROM_UNITY @ rows[ROOT, OFFSET]
    local, given = rotations[:UPPER_CHEST].copy(), sent[:UPPER_CHEST].copy()
    local[0] = rotations[ROOT] @ rotations[0]
    local[_CHEST] = rotations[_CHEST] @ rotations[UPPER_CHEST]
    given[_CHEST] |= sent[UPPER_CHEST]
    position = positions[ROOT] + rotations[ROOT] @ positions[0]
    has_height = bool(position[2] != 0)
    leg = leg_length(positions)
    if np.linalg.norm(positions[SHINS + FEET], axis=1).min() < _SHORTEST_LEG / 2:
        leg = 0.0
    else:
        position = position + local[0] @ positions[THIGHS].mean(0)
    position, leg = (position - offset) / scale, leg / float(scale[2])
    detail = _read_detail(detail_frame, rotations[_CHEST] if sent[_CHEST] and sent[UPPER_CHEST] else None)
    return Avatar(to_world(local), given, position, leg, has_height, detail)


def _from_unity(quaternions: Floats) -> Floats:
    rotations: Floats = _FROM_UNITY @ from_quaternion(quaternions[:, [3, 0, 1, 2]]) @ _FROM_UNITY.T
    return rotations


def _read_detail(frame: DetailFrame | None, chest: Floats | None) -> Detail | None:
    """`chest` is its own rotation where an upper chest follows it, which makes it a link of the spine."""
    links = identity(0) if chest is None else np.stack([np.eye(3), chest])
    if frame is None:
        return None if chest is None else Detail.of_bones(_detail_skeleton((), True), links)
    parts = np.arange(len(DETAIL_NAMES))
    for metacarpal, thumb in enumerate(_THUMBS, len(DETAIL_NAMES)):
        if frame.sent[metacarpal]:
            parts[thumb : thumb + 2] = metacarpal, thumb
    bones = np.flatnonzero(frame.sent[parts])
    return Detail(
        _detail_skeleton(tuple(bones.tolist()), chest is not None),
        np.concatenate([links, _from_unity(frame.quaternions[parts[bones]])]),
        tuple(frame.weights),
        np.array(list(frame.weights.values()), float),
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


def leg_length(offsets: Floats) -> float:
    """The mean of both legs, from each bone's offset from its parent."""
    return float(np.linalg.norm(offsets[SHINS + FEET], axis=1).sum() / 2)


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
    quaternions = to_quaternion(_FROM_UNITY.T @ rotations @ _FROM_UNITY)
    rows = np.concatenate([positions @ _FROM_UNITY, np.roll(quaternions, -1, 1)], 1)
    return dict(zip(names, rows.tolist(), strict=True))

"""A rig's body as rigid parts, and where a motion of our skeleton puts them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import BONES, DETAIL_BONES
from second_skin.body.detail import CHAINS
from second_skin.body.rotations import from_rotvec, nearest_rotation, rotate, shortest_arc, slerp, unit
from second_skin.retarget.detail_match import DetailMatch
from second_skin.retarget.reframing import Reframing
from second_skin.retarget.rig import Rig
from second_skin.retarget.source_layout import Blend, SourceLayout
from second_skin.retarget.t_pose import UP, TPose
from second_skin.retarget.twist import Twist

STILL, TRAVEL = 0, 1  # the two parts before those of the bones: one never moves, one slides over the floor


@dataclass(frozen=True, eq=False)
class Transforms:
    """For each part, the transform from rest in the rig's space: a point x goes to R @ x + t."""

    rotations: Floats  # (frames, parts, 3, 3)
    translations: Floats  # (frames, parts, 3)

    def carry(self, part: int, point: Floats) -> Floats:
        """(frames, 3) where a point at rest goes with a part."""
        carried: Floats = self.rotations[:, part] @ point + self.translations[:, part]
        return carried


@dataclass(frozen=True, eq=False)
class _RigidPart:
    bone: int  # the rig's
    parent: int  # the part that it hangs from in a body, whatever the rig's hierarchy says
    from_rest: Floats  # (3, 3) into the T-pose
    blend: Blend


@dataclass(frozen=True, eq=False)
class _TwistPart:
    """A part that takes a share of a limb's roll."""

    part: int
    base: int  # the part from whose orientation it turns
    roll: int  # which of the rolls
    rotvec: Floats  # (3,) at rest, for each radian of that


class Figure:
    """For sources of one layout, on which the bones that are driven depend."""

    def __init__(
        self,
        rig: Rig,
        match: dict[str, int],
        t_pose: TPose,
        detail: DetailMatch,
        layout: SourceLayout,
        twists: Mapping[str, Twist],
        spread_neck: bool = True,
    ) -> None:
        """`match` holds only the solved bones to drive."""
        self.rig = rig
        self._parts, last, self._twist_parts = _body_parts(rig, match, t_pose, layout, twists, spread_neck)
        self.detail = {name: bone for name, bone in detail.bones.items() if name in layout.index}
        self._add_detail(detail, layout, last)
        self.part_of = {part.bone: number for number, part in enumerate(self._parts, TRAVEL + 1)}
        self.hangs_from = {part.bone: part.parent for part in self._parts}
        self.hips = match.get("Hips", -1)
        self._heads = rig.heads[[part.bone for part in self._parts]]
        self._parents = np.array([part.parent for part in self._parts], int)
        blends = np.array([part.blend for part in self._parts]).reshape(-1, 3)
        self._sources, self._blended = blends[:, 0].astype(int), np.flatnonzero(blends[:, 2])
        self._toward, self._fractions = blends[self._blended, 1].astype(int), blends[self._blended, 2]
        self._carries = np.eye(len(self._parts))
        for number, parent in enumerate(self._parents - TRAVEL - 1):
            if parent >= 0:
                self._carries[number] += self._carries[parent]
        self._ground = t_pose.ground
        self._to_rig = _stage_to_rig(rig, t_pose)
        from_rest = np.array([part.from_rest for part in self._parts]).reshape(-1, 3, 3)
        self._from_stage = Reframing(self._to_rig, from_rest)

    def _add_detail(self, detail: DetailMatch, layout: SourceLayout, last: dict[str, int]) -> None:
        for ours in DETAIL_BONES:
            last[ours.name] = last[ours.parent]
            if ours.name in self.detail:
                blend = layout.phalanx(ours.name, detail.bones)
                for bone in (*detail.beside.get(ours.name, ()), self.detail[ours.name]):
                    self._parts.append(
                        _RigidPart(bone, last[ours.parent], detail.from_rest[ours.name], blend)
                    )
                last[ours.name] = TRAVEL + len(self._parts)

    @property
    def stage_to_world(self) -> Floats:
        """(4, 4) from the axes of `transforms`' hips, in the rig's units."""
        matrix: Floats = self.rig.to_world @ np.block([[self._to_rig, self._ground[:, None]], [np.eye(4)[3]]])
        return matrix

    def transforms(self, roots: Floats, rotations: Floats, travel: Floats, rolls: Floats) -> Transforms:
        """From hips and travel (frames, 3) in the rig's units, the layout's rotations, and the rolls."""
        own = rotations[:, self._sources]
        if len(self._blended):
            own[:, self._blended] = slerp(own[:, self._blended], rotations[:, self._toward], self._fractions)
        orientations = np.empty((len(roots), TRAVEL + 1 + len(self._parts), 3, 3))
        orientations[:, : TRAVEL + 1] = np.eye(3)
        orientations[:, TRAVEL + 1 :] = self._from_stage(own)
        for twist in self._twist_parts:
            roll = from_rotvec(rolls[:, twist.roll, None] * twist.rotvec)
            orientations[:, twist.part] = orientations[:, twist.base] @ roll
        # A part shifts by whatever keeps its head on its parent.
        steps = rotate(orientations[:, self._parents] - orientations[:, TRAVEL + 1 :], self._heads)
        if self.hips >= 0:
            steps[:, 0] += roots @ self._to_rig.T + self._ground - self._heads[0]
        translations = np.zeros(orientations.shape[:-1])
        translations[:, TRAVEL] = travel @ self._to_rig.T
        translations[:, TRAVEL + 1 :] = self._carries @ steps
        return Transforms(orientations, translations)


def _stage_to_rig(rig: Rig, t_pose: TPose) -> Floats:
    """The stage's up is the world's, and its front is where the character faces."""
    linear = rig.to_world[:3, :3]
    handed = np.sign(np.linalg.det(linear))
    world_up = handed * nearest_rotation(handed * linear).T @ UP
    to_rig: Floats = shortest_arc(t_pose.facing[2], world_up) @ t_pose.facing.T
    return to_rig


def _body_parts(
    rig: Rig,
    match: dict[str, int],
    t_pose: TPose,
    layout: SourceLayout,
    twists: Mapping[str, Twist],
    spread_neck: bool,
) -> tuple[list[_RigidPart], dict[str, int], list[_TwistPart]]:
    """With the part that the children of each of our bones hang from."""
    parts: list[_RigidPart] = []
    twist_parts: list[_TwistPart] = []
    last = {"": STILL}
    for source, (name, parent, *_) in enumerate(BONES):
        last[name] = last[parent]
        if name not in match:
            continue
        chain, blends = [match[name]], [Blend(source)]
        if CHAINS.get(name) in match and (name != "Neck" or spread_neck):
            end = match[CHAINS[name]]
            chain += [bone for bone in rig.between(match[name], end) if bone not in match.values()]
            above = match.get("Neck", match.get("Head", end))
            blends = layout.along(name, rig.heads[[*chain, end, *([above] if name == "Spine" else [])]])
        for bone, blend in zip(chain, blends, strict=True):
            parts.append(_RigidPart(bone, last[name], t_pose.from_rest[source], blend))
            last[name] = TRAVEL + len(parts)
        if name in twists:
            end = match[BONES[source + 1].name]
            last[name] = _add_twist(rig, twists[name], list(twists).index(name), end, parts, twist_parts)
    return parts, last, twist_parts


def _add_twist(
    rig: Rig, twist: Twist, roll: int, end: int, parts: list[_RigidPart], twist_parts: list[_TwistPart]
) -> int:
    """Adds the twist bones of the last of `parts`, and gives the part that the next joint hangs from."""
    limb, last = parts[-1], TRAVEL + len(parts)
    line, placed = unit(rig.heads[end] - rig.heads[limb.bone]), {limb.bone: (last, twist.own)}
    twist_parts.append(_TwistPart(last, last, roll, line * twist.own))
    for bone, fraction, in_chain in twist.shares:
        base, before = placed.get(rig.parents[bone], placed[limb.bone])
        # A turn about the line to the next joint leaves that in its place.
        reach = rig.heads[end] - rig.heads[bone]
        is_clear = in_chain and reach @ line > 0.05 * rig.distance(limb.bone, end)
        parts.append(_RigidPart(bone, base, limb.from_rest, limb.blend))
        placed[bone] = TRAVEL + len(parts), fraction
        twist_parts.append(
            _TwistPart(placed[bone][0], base, roll, (unit(reach) if is_clear else line) * (fraction - before))
        )
        last = placed[bone][0] if in_chain else last
    return last

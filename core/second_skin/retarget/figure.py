"""A rig's body as rigid parts, and where a motion of our skeleton puts them."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import nearest_rotation, rotate, shortest_arc, slerp
from second_skin.body.skeleton import BONE_INDEX, BONE_NAMES, PARENTS
from second_skin.retarget.reframing import Reframing
from second_skin.retarget.rig import Rig
from second_skin.retarget.t_pose import UP, TPose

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


@dataclass(frozen=True)
class _RigidPart:
    bone: int  # the rig's
    parent: int  # the part that it hangs from in a body, whatever the rig's hierarchy says
    source: int  # our bone
    onward: float = 0.0  # fraction of the way from that bone's rotation to the next one's


class Figure:
    def __init__(self, rig: Rig, match: dict[str, int], t_pose: TPose, spread_neck: bool = True) -> None:
        """`match` holds only the bones to drive."""
        self.rig = rig
        self._parts = _parts(rig, match, spread_neck)
        self.part_of = {part.bone: number for number, part in enumerate(self._parts, TRAVEL + 1)}
        self.hangs_from = {part.bone: part.parent for part in self._parts}
        self.hips = match.get("Hips", -1)
        self._sources = np.array([part.source for part in self._parts], int)
        self._heads = rig.heads[[part.bone for part in self._parts]]
        self._parents = np.array([part.parent for part in self._parts], int)
        self._blended = np.flatnonzero([part.onward for part in self._parts])
        self._fractions = np.array([part.onward for part in self._parts])[self._blended]
        self._carries = np.eye(len(self._parts))
        for number, parent in enumerate(self._parents - TRAVEL - 1):
            if parent >= 0:
                self._carries[number] += self._carries[parent]
        self._ground = t_pose.ground
        self._to_rig = _stage_to_rig(rig, t_pose)
        self._from_stage = Reframing(self._to_rig, t_pose.from_rest[self._sources])

    def transforms(self, roots: Floats, rotations: Floats, travel: Floats) -> Transforms:
        """From hips (frames, 3), rotations (frames, 19, 3, 3) and travel (frames, 3), in the rig's units."""
        own = rotations[:, self._sources]
        if len(self._blended):
            onward = rotations[:, self._sources[self._blended] + 1]
            own[:, self._blended] = slerp(own[:, self._blended], onward, self._fractions)
        orientations = np.empty((len(roots), TRAVEL + 1 + len(self._parts), 3, 3))
        orientations[:, : TRAVEL + 1] = np.eye(3)
        orientations[:, TRAVEL + 1 :] = self._from_stage(own)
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


def _parts(rig: Rig, match: dict[str, int], spread_neck: bool) -> list[_RigidPart]:
    parts: list[_RigidPart] = []
    last = {-1: STILL}  # for each of our bones, the part that its children hang from
    for source, name in enumerate(BONE_NAMES):
        last[source] = last[PARENTS[source]]
        if name not in match:
            continue
        chain = [match[name]]
        # A spine or a neck of many bones shares the bend among them.
        if (name == "Spine" or (name == "Neck" and spread_neck)) and BONE_NAMES[source + 1] in match:
            inner = rig.between(match[name], match[BONE_NAMES[source + 1]])
            chain += [bone for bone in inner if bone not in match.values()]
        for step, bone in enumerate(chain):
            parts.append(_RigidPart(bone, last[source], BONE_INDEX[name], step / len(chain)))
            last[source] = TRAVEL + len(parts)
    return parts

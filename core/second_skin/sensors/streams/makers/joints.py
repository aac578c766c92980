"""A maker's joints, and the same body on our bones, with its own proportions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.bones import BONE_INDEX, BONE_NAMES, DETAIL_NAMES, HUMANOID
from second_skin.body.detail import CHAINS, Detail, DetailSkeleton, carrier_of, link_name
from second_skin.body.rotations import (
    angle_between,
    from_rotvec,
    identity,
    inverse,
    rotate,
    shortest_arc,
    unit,
)
from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.retarget.t_pose import LONG_BONES, with_tails
from second_skin.sensors.streams.avatar import FEET, THIGHS, Avatar, leg_length

OTHER = "."  # a joint for which we have no bone
_TIP = 0.8  # a finger's last bone over the one before it
_LIMB_LENGTHS = (0.08, 0.8)  # m
_ASKEW = np.cos(np.radians(30))
_RESIZED = 0.005  # m in a bone
_MOST_MISFITS = 60  # frames; a sender may stretch a leg for a moment, to keep its foot planted
_STRAIGHT = np.radians(4)  # from hips to chest
_STANDARD_REACH = STANDARD_SKELETON.tails - STANDARD_SKELETON.heads


@dataclass(frozen=True, eq=False)
class JointTable:
    names: tuple[str, ...]  # in the sender's order, each as the bone of ours that it is, or OTHER
    parents: Ints  # (joints,) each before its children; 0 for the hips
    ball_height: float  # m from the floor up to the ball of a flat foot

    @classmethod
    def of(cls, *chains: str, ball_height: float = 0.02) -> "JointTable":
        """After the hips, each chain has the name of the joint that it hangs from, and then its own."""
        names, parents = ["Hips"], [0]
        for parent, *joints in map(str.split, chains):
            parents += [names.index(parent), *range(len(names), len(names) + len(joints) - 1)]
            names += joints
        return cls(tuple(names), np.array(parents), ball_height)

    @cached_property
    def bones(self) -> Ints:
        """(bones,) the joint that each of ours is."""
        return np.array([self.names.index(name) for name in BONE_NAMES])

    def posed(self, offsets: Floats, local: Floats) -> "Joints":
        """From each joint's position (joints, 3) and rotation in its parent's space."""
        positions, rotations = offsets.copy(), local.copy()
        for joint, parent in enumerate(self.parents[1:].tolist(), 1):
            positions[joint] = positions[parent] + rotations[parent] @ offsets[joint]
            rotations[joint] = rotations[parent] @ local[joint]
        return Joints(self, positions, rotations)


def arm(side: str) -> str:
    return f"Spine1 {side}Shoulder {side}Arm {side}ForeArm {side}Hand"


def leg(side: str, toes: bool = True) -> str:
    return f"Hips {side}UpLeg {side}Leg {side}Foot" + f" {side}ToeBase" * toes


def finger(side: str, name: str, metacarpal: bool = False, tip: bool = False) -> str:
    phalanges = [f"{side}Hand{name}{number}" for number in (1, 2, 3)]
    return " ".join([side + "Hand", *[OTHER] * metacarpal, *phalanges, *[OTHER] * tip])


@dataclass(frozen=True, eq=False)
class Joints:
    """One frame, in our axes."""

    table: JointTable
    positions: Floats  # (joints, 3) m
    rotations: Floats  # (joints, 3, 3) world, the identity in the maker's T-pose
    has_body: bool = True  # otherwise only the fingers are tracked

    def in_axes(self, to_ours: Floats, unit_length: float = 1.0) -> "Joints":
        """For joints that are still in the maker's axes and units."""
        positions, rotations = self.positions @ to_ours.T * unit_length, to_ours @ self.rotations @ to_ours.T
        return Joints(self.table, positions, rotations, self.has_body)

    @cached_property
    def offsets(self) -> Floats:
        """(joints, 3) m from each one's parent, in the T-pose."""
        parents = self.table.parents
        return rotate(inverse(self.rotations[parents]), self.positions - self.positions[parents])

    def is_human(self) -> bool:
        """Its limbs have a person's lengths, and lie as in a T-pose. So its units and axes are understood."""
        limbs = self.offsets[self.table.bones[LONG_BONES + 1]]
        lengths, along = np.linalg.norm(limbs, axis=1), (limbs * unit(_STANDARD_REACH[LONG_BONES])).sum(1)
        is_short = np.abs(self.offsets).max() < _LIMB_LENGTHS[1]
        return bool(is_short and lengths.min() > _LIMB_LENGTHS[0] and (along > _ASKEW * lengths).all())


@dataclass(eq=False)
class Proportions:
    """The offsets of one frame, kept so that the skeleton stays the same from frame to frame."""

    names: tuple[str, ...] = ()
    offsets: Floats | None = None  # (joints, 3) m
    bend: float = 0.0  # rad, of the trunk in that frame
    misfits: int = 0  # frames in a row whose limbs were of another length

    def update(self, joints: Joints) -> Floats:
        bend = float(angle_between(*joints.rotations[joints.table.bones[[0, BONE_INDEX["Spine1"]]]]))
        if self.offsets is not None and self.names == joints.table.names:
            differs = np.abs(joints.offsets - self.offsets).max(1) > _RESIZED
            self.misfits = self.misfits + 1 if differs[joints.table.bones[LONG_BONES + 1]].any() else 0
            # A spine may have joints that are not sent, so a straighter one gives truer lengths.
            is_truer = differs.any() and self.bend > _STRAIGHT and bend < self.bend / 2
            if self.misfits < _MOST_MISFITS and not is_truer:
                return self.offsets
        self.names, self.offsets, self.bend, self.misfits = joints.table.names, joints.offsets, bend, 0
        return self.offsets


class Body:
    """Puts the frames of one actor on our bones."""

    def __init__(self, table: JointTable, offsets: Floats) -> None:
        self.offsets, self._table = offsets, table
        self._rest = rest = table.posed(offsets, identity(len(offsets))).positions
        heads = rest[table.bones]
        self._size = leg_length(offsets[table.bones]) / leg_length(STANDARD_SKELETON.offsets)
        reach = _STANDARD_REACH * self._size
        for foot in FEET:
            if (toes := BONE_NAMES[foot].replace("Foot", "ToeBase")) in table.names:
                reach[foot] = rest[table.names.index(toes)] - heads[foot]
        floor = (heads + reach)[FEET, 2].mean() - table.ball_height
        self.skeleton = with_tails(heads - (*heads[THIGHS, :2].mean(0), floor), reach)

        # Of each detail bone: its joint, its ends, and the rotation from our rest pose to the maker's.
        bones = self._links() | self._extremities()
        self._joints = np.array([joint for joint, *_ in bones.values()], int)
        ends = np.array([ends for _, ends, _ in bones.values()]).reshape(-1, 2, 3)
        self._detail = DetailSkeleton(tuple(bones), ends[:, 0], ends[:, 1])
        self._aims = np.array([aim for *_, aim in bones.values()]).reshape(-1, 3, 3)
        self._chords = np.array([BONE_INDEX[chain] for chain in CHAINS if self._detail.links(chain)], int)

    def avatar(self, joints: Joints) -> Avatar:
        heads, rotations = joints.positions[self._table.bones], joints.rotations[self._table.bones]
        chords = self._chords
        pointing = rotate(rotations[chords], self.skeleton.offsets[chords + 1])
        rotations[chords] = shortest_arc(pointing, heads[chords + 1] - heads[chords]) @ rotations[chords]
        world, parents = joints.rotations[self._joints] @ self._aims, np.array(self._detail.parents, int)
        above = np.where(parents[:, None, None] < 0, rotations[self._detail.carriers], world[parents])
        detail = Detail.of_bones(self._detail, inverse(above) @ world)
        if not joints.has_body:
            return standing(detail)
        sent, leg = np.ones(len(BONE_NAMES), bool), leg_length(self.skeleton.offsets)
        return Avatar(rotations, sent, heads[THIGHS].mean(0), leg, True, detail, skeleton=self.skeleton)

    def _links(self) -> dict[str, tuple[int, Floats, Floats]]:
        links = {}
        for chain, end in CHAINS.items():
            joints = [self._table.names.index(end)]
            while self._table.names[joints[0]] != chain:
                joints.insert(0, self._table.parents[joints[0]])
            points = self._rest[joints] - self._rest[joints[0]]
            for number, joint in enumerate(joints[:-1] if len(joints) > 2 else ()):
                links[link_name(chain, number)] = joint, points[number : number + 2], np.eye(3)
        return links

    def _extremities(self) -> dict[str, tuple[int, Floats, Floats]]:
        """Fingers and toes. Ours rest as HUMANOID has them, where a maker's thumb may lie otherwise."""
        names, bones = self._table.names, {}
        tails: dict[str, Floats] = {}
        for name in (each for each in DETAIL_NAMES if each in names):
            joint, bone = names.index(name), HUMANOID[name]
            ours = np.subtract(bone.tail, bone.head) * self._size
            theirs = ours
            if "Hand" in name:
                children = np.flatnonzero(self._table.parents == joint)
                own = self.offsets[children[0]] if len(children) else _TIP * self.offsets[joint]
                theirs = own if own.any() else ours
            head = tails.get(bone.parent, self._rest[joint] - self._rest[names.index(carrier_of(name))])
            tails[name] = head + unit(ours) * np.linalg.norm(theirs)
            bones[name] = joint, np.array([head, tails[name]]), shortest_arc(ours, theirs)
        return bones


def standing(detail: Detail | None, head: Floats | None = None) -> Avatar:
    """For a sender with no body. The neck takes half of the `head`'s rotation vector."""
    rotations, sent = identity(len(BONE_NAMES)), np.zeros(len(BONE_NAMES), bool)
    if head is not None:
        turned = [BONE_INDEX["Neck"], BONE_INDEX["Head"]]
        rotations[turned], sent[turned] = from_rotvec(np.outer((0.5, 1), head)), True
    return Avatar(rotations, sent, np.zeros(3), 0.0, False, detail)

"""A source's fingers, toes, eyes, jaw and own spine and neck, as detail; and a hand for one with none."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.bones import BONE_INDEX, DETAIL_NAMES, FINGERS, HUMANOID, SIDES
from second_skin.body.detail import CHAINS, Detail, DetailSkeleton, carrier_of, link_name, merged, parent_of
from second_skin.body.rotations import angle_between, from_rotvec, inverse, shortest_arc, unit
from second_skin.retarget.detail_match import direction_of, match_detail
from second_skin.retarget.rig import Rig
from second_skin.retarget.t_pose import FEET, TPose

_TIP = 0.8  # a last bone's length over that of the one before it
_STEEP_TOES = np.sin(np.radians(15))
_TOE_LIFTS = np.radians((0, 20, 30, 40))  # coarse steps, so that every clip of a skeleton gives one answer
_FLAT = np.cos(np.radians(12))  # of a foot's tilt
# Degrees about the T-pose's axes, for each phalanx of a left hand that hangs loose.
_RELAXED = {
    "Thumb": ((18, 18, 8), (0, 0, 12), (0, 0, 12)),
    "Index": ((0, 15, -3), (0, 22, 0), (0, 12, 0)),
    "Middle": ((0, 20, 0), (0, 30, 0), (0, 15, 0)),
    "Ring": ((0, 24, 2), (0, 35, 0), (0, 17, 0)),
    "Pinky": ((0, 28, 6), (0, 38, 0), (0, 18, 0)),
}


@dataclass(frozen=True, eq=False)
class _Bone:
    joint: int  # the rig's, which turns it
    from_rest: Floats  # (3, 3)
    head: Floats  # (3,) from its carrier's, in the T-pose and the rig's units
    tail: Floats


class DetailReader:
    """Takes the frames in blocks. `rig` is the source at rest, and `scale` its unit in metres."""

    def __init__(
        self,
        rig: Rig,
        match: Mapping[str, int],
        t_pose: TPose,
        scale: float,
        corrections: Mapping[str, str] | None = None,
    ) -> None:
        bones = _links(rig, match, t_pose) | _whole_hands(_matched(rig, match, t_pose, corrections))
        ends = np.array([(bone.head, bone.tail) for bone in bones.values()]).reshape(-1, 2, 3) * scale
        self._skeleton = DetailSkeleton(tuple(bones), ends[:, 0], ends[:, 1])
        self._joints = np.array([bone.joint for bone in bones.values()], int)
        from_rest = np.array([bone.from_rest for bone in bones.values()]).reshape(-1, 3, 3)
        self._from_t_pose = inverse(from_rest @ rig.axes[self._joints])
        self._blocks: list[Floats] = []
        self._flat: list[Bools] = []  # (frames, feet)

    def add(self, orientations: Floats, body: Floats) -> None:
        """The rotations of all the rig's joints in the stage's axes, and of the clip's 19 bones."""
        world = orientations[:, self._joints] @ self._from_t_pose
        parents = np.array(self._skeleton.parents, int)
        above = np.where(parents[:, None, None] < 0, body[:, self._skeleton.carriers], world[:, parents])
        self._blocks.append(inverse(above) @ world)
        self._flat.append(body[:, FEET, 2, 2] > _FLAT)

    def detail(self, is_bind_pose: bool = False) -> Detail | None:
        """A character stands in its bind pose, so then its toes are unbent, however their bones lie."""
        if not self._skeleton.names:
            return None
        detail = Detail.of_bones(self._skeleton, np.concatenate(self._blocks))
        for side, flat in zip(SIDES, np.concatenate(self._flat).T, strict=True):
            if (toe := self._skeleton.index.get(side + "ToeBase")) is not None:
                reach = self._skeleton.tails[toe] - self._skeleton.heads[toe]
                self._skeleton.tails[toe, 2] -= reach[2]
                if not is_bind_pose:
                    rotations = detail.rotations[:, toe]
                    rotations[:] = rotations @ _toe_rest(reach, rotations[flat])
        return detail


def _links(rig: Rig, match: Mapping[str, int], t_pose: TPose) -> dict[str, _Bone]:
    links = {}
    for chain, end in CHAINS.items():
        if chain in match and end in match and (inner := rig.between(match[chain], match[end])):
            joints, from_rest = [match[chain], *inner, match[end]], t_pose.from_rest[BONE_INDEX[chain]]
            points = (rig.heads[joints] - rig.heads[joints[0]]) @ from_rest.T
            for number, joint in enumerate(joints[:-1]):
                links[link_name(chain, number)] = _Bone(joint, from_rest, *points[number : number + 2])
    return links


def _matched(
    rig: Rig, match: Mapping[str, int], t_pose: TPose, corrections: Mapping[str, str] | None
) -> dict[str, _Bone]:
    found = match_detail(rig, match, t_pose, corrections)
    size = float(np.linalg.norm(t_pose.skeleton.offsets[BONE_INDEX["LeftLeg"]])) / _length("LeftUpLeg")
    bones: dict[str, _Bone] = {}
    # Acclaim's skeletons end each arm in two stubs, for which nothing is captured.
    thumbs = {side + "Hand": found.bones.get(side + "HandThumb1", -1) for side in SIDES}
    stubs = [
        hand
        for hand, thumb in thumbs.items()
        if thumb >= 0 and not rig.children[thumb] and not rig.distance(thumb, match[hand])
    ]
    for name, joint in found.bones.items():
        if carrier_of(name) in stubs:
            continue
        ours, from_rest, carrier = HUMANOID[name], found.from_rest[name], carrier_of(name)
        aim, length = unit(np.subtract(ours.tail, ours.head)), _length(name) * size
        if before := bones.get(ours.parent):
            head = before.head + before.from_rest @ (rig.heads[joint] - rig.heads[before.joint])
            bones[ours.parent], length = replace(before, tail=head), _TIP * rig.distance(joint, before.joint)
        else:
            head = t_pose.from_rest[BONE_INDEX[carrier]] @ (rig.heads[joint] - rig.heads[match[carrier]])
        if "Toe" in name and (own := direction_of(rig, joint)) is not None:
            aim = from_rest @ own
        bones[name] = _Bone(joint, from_rest, head, head + aim * length)
    return bones


def _length(name: str) -> float:
    return float(np.linalg.norm(np.subtract(HUMANOID[name].tail, HUMANOID[name].head)))


def _whole_hands(bones: dict[str, _Bone]) -> dict[str, _Bone]:
    """A finger's last bone reaches to its tip, and the last finger of a mitten stands for the rest."""
    whole: dict[str, _Bone] = {}
    own_fingers = {name[:-1] for name in bones if "Hand" in name}
    for name in DETAIL_NAMES:
        if name in bones:
            whole[name] = bones[name]
        elif name[:-1] in own_fingers:
            if before := whole.get(parent_of(name)):
                whole[name] = replace(before, head=before.tail, tail=2 * before.tail - before.head)
        elif beside := whole.get(like := _like(name)):
            shift = np.subtract(HUMANOID[name].head, HUMANOID[like].head) * (0, 1, 0)
            shift *= np.linalg.norm(beside.tail - beside.head) / _length(like)
            whole[name] = replace(beside, head=beside.head + shift, tail=beside.tail + shift)
    return whole


def _like(name: str) -> str:
    """The same phalanx of the finger on the thumb's side, for the last three."""
    pairs = zip(FINGERS[2:], FINGERS[1:], strict=False)
    return next((name.replace(finger, before) for finger, before in pairs if finger in name), "")


def _toe_rest(reach: Floats, on_flat_foot: Floats) -> Floats:
    """(3, 3). A zero pose may not show how unbent toes lie, but a flat foot's cannot enter the floor."""
    rests = [*from_rotvec(np.outer(_TOE_LIFTS, (-1, 0, 0)))]
    if unit(reach)[2] < -_STEEP_TOES:
        rests.insert(0, shortest_arc(reach * (1, 1, 0), reach))
    least_bent: Floats = min(rests, key=lambda each: angle_between(each.T, on_flat_foot).sum())
    return least_bent


def with_relaxed_hands(detail: Detail | None, frames: int) -> Detail | None:
    """A clip's detail, with a loose curl for each hand of which it has no finger."""
    names, rotvecs = [], []
    for side, mirror in zip(SIDES, ((1, 1, 1), (1, -1, -1)), strict=True):
        if not (detail and BONE_INDEX[side + "Hand"] in detail.skeleton.carriers):
            names += [f"{side}Hand{finger}{number}" for finger in _RELAXED for number in (1, 2, 3)]
            rotvecs += [np.radians(each) * mirror for finger in _RELAXED.values() for each in finger]
    if not names:
        return detail
    rotations = np.broadcast_to(from_rotvec(np.array(rotvecs)), (frames, len(names), 3, 3))
    return merged([detail, Detail.of_bones(DetailSkeleton.standard(names), rotations)])

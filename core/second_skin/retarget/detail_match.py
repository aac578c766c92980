"""Which bones of a rig are its fingers, toes, eyes and jaw, and how each lies at rest."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import BONE_INDEX, DETAIL_NAMES, HUMANOID, SIDES
from second_skin.body.detail import carrier_of
from second_skin.body.rotations import shortest_arc, unit
from second_skin.errors import SecondSkinError
from second_skin.retarget.bone_map import chosen_bones
from second_skin.retarget.fingers import find_fingers
from second_skin.retarget.names import detail_of, meaning_of
from second_skin.retarget.rig import Rig
from second_skin.retarget.t_pose import TPose, leg_length

_TOES_AHEAD = 0.06  # of the leg's length: the least by which toes start ahead of the ankle
_IN_LINE = np.cos(np.radians(5))
_PLAUSIBLE = np.cos(np.radians(80))  # of a last bone's direction with that of the one before


@dataclass(frozen=True, eq=False)
class DetailMatch:
    bones: dict[str, int]  # from some of DETAIL_NAMES, in their order, to the rig's
    from_rest: dict[str, Floats]  # (3, 3) from the rig's space to ours, for each from rest into the T-pose
    beside: dict[str, list[int]]  # more bones that turn as each does, such as the other four toes


def match_detail(
    rig: Rig, match: Mapping[str, int], t_pose: TPose, corrections: Mapping[str, str] | None = None
) -> DetailMatch:
    """`match` is that of the solved bones. Corrections that name those are passed over."""
    corrections = {ours: theirs for ours, theirs in (corrections or {}).items() if ours not in BONE_INDEX}
    found, beside = _face_bones(rig, match), {}
    for side in SIDES:
        hand, foot = side + "Hand", side + "Foot"
        fingers = find_fingers(rig, match[hand], t_pose.from_rest[BONE_INDEX[hand]])
        found |= {hand + name: bone for name, bone in fingers.items()}
        toes = _toes(rig, match[foot], t_pose.from_rest[BONE_INDEX[foot]], leg_length(t_pose.skeleton))
        if toes:
            found[side + "ToeBase"], *beside[side + "ToeBase"] = toes
    chosen = chosen_bones(rig, corrections)
    _refuse_shared(rig, {**match, **chosen})
    taken = {*match.values(), *chosen.values()}
    found = {name: bone for name, bone in found.items() if name not in corrections and bone not in taken}
    bones = {name: bone for name in DETAIL_NAMES if (bone := (found | chosen).get(name)) is not None}
    beside = {name: [b for b in others if b not in taken] for name, others in beside.items() if name in found}
    return DetailMatch(bones, _from_rest(rig, bones, t_pose), beside)


def _refuse_shared(rig: Rig, bones: dict[str, int]) -> None:
    claims: dict[int, str] = {}
    for name, bone in bones.items():
        if claims.setdefault(bone, name) != name:
            raise SecondSkinError(
                f"{rig.name}: '{rig.names[bone]}' stands for both {claims[bone]} and {name}. "
                "Give one of them another bone in the bone map."
            )


def _face_bones(rig: Rig, match: Mapping[str, int]) -> dict[str, int]:
    """By name alone, since nothing in their shape tells them from hair or ears."""
    found: dict[str, int] = {}
    for bone in rig.family(match["Head"])[1:] if "Head" in match else ():
        name = meaning_of(rig.names[bone]).side + detail_of(rig.names[bone])
        if name in ("Jaw", "LeftEye", "RightEye"):
            found.setdefault(name, bone)
    return found


def _toes(rig: Rig, foot: int, from_rest: Floats, leg: float) -> list[int]:
    """The first bone ahead of the ankle, and where each toe has its own, the others too."""
    ahead = -((rig.heads - rig.heads[foot]) @ from_rest.T)[:, 1] / leg
    says = {bone: detail_of(rig.names[bone]) for bone in rig.family(foot)[1:]}
    named = [bone for bone, word in says.items() if word == "toe" and rig.distance(bone, foot)]
    bones = named or [bone for bone, word in says.items() if not word and ahead[bone] > _TOES_AHEAD]
    first = [bone for bone in bones if not set(rig.between(foot, bone)) & set(bones)]
    return first if named else first[:1]


def _from_rest(rig: Rig, bones: dict[str, int], t_pose: TPose) -> dict[str, Floats]:
    """Each phalanx is straightened from the one before, whatever its curl, spread and roll."""
    from_rest: dict[str, Floats] = {}
    for name, bone in bones.items():
        ours = HUMANOID[name]
        rotation = from_rest.get(ours.parent, t_pose.from_rest[BONE_INDEX[carrier_of(name)]])
        if "Hand" in name:
            following = bones.get(name[:-1] + str(int(name[-1]) + 1))
            aim = direction_of(rig, bone) if following is None else rig.heads[following] - rig.heads[bone]
            if aim is not None:
                rotation = shortest_arc(rotation @ aim, np.subtract(ours.tail, ours.head)) @ rotation
        from_rest[name] = rotation
    return from_rest


def direction_of(rig: Rig, bone: int) -> Floats | None:
    """(3,) in which a chain's last bone points, if the rig shows it. Importers make tails up."""
    parent = next((b for b in rig.lineage(bone)[::-1] if rig.distance(b, bone)), bone)
    before = unit(rig.heads[bone] - rig.heads[parent])
    guesses = [rig.heads[child] - rig.heads[bone] for child in rig.children[bone]]
    guesses.sort(key=lambda guess: -guess @ before)
    own_tail, tail_before = unit(rig.tails[[bone, parent]] - rig.heads[[bone, parent]])
    if not tail_before.any() or tail_before @ before > _IN_LINE:
        guesses.append(own_tail)
    # Where each joint has one of its axes along the bone, so has the last.
    if np.abs(local := before @ rig.axes[parent]).max() > _IN_LINE:
        guesses.append(rig.axes[bone] @ local)
    return next((unit(guess) for guess in guesses if unit(guess) @ before > _PLAUSIBLE), None)

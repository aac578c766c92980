"""Generated Rigify rigs: the body is read from the ORG bones, and driven through the controls."""

import re
from dataclasses import dataclass, replace

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import rotate, shortest_arc, unit
from second_skin.errors import SecondSkinError
from second_skin.retarget.controls import Control, carrier
from second_skin.retarget.figure import STILL, TRAVEL, Figure, Transforms
from second_skin.retarget.limbs import Limb
from second_skin.retarget.matching import ARM, LEG, limbs_of
from second_skin.retarget.rig import Rig

# With these values the limbs are in FK, each FK control follows its parent, and the rest follow the root.
_TORSO_SWITCHES = {"neck_follow": 1, "head_follow": 1, "torso_parent": 1}
_LIMB_SWITCHES = {"IK_FK": 1, "FK_limb_follow": 0, "IK_parent": 1, "pole_parent": 1}
_MECHANISM = ("ORG-", "MCH-", "DEF-", "VIS_")
_JAW = "jaw_master"
_STRAIGHT = 0.02  # the sine of a bend too slight to show the plane of a limb


def is_mechanism(name: str) -> bool:
    return name.startswith(_MECHANISM)


def deform_name(original: str) -> str:
    return "DEF-" + original.removeprefix("ORG-")


def body_of(rig: Rig) -> Rig:
    """The ORG bones in the metarig's hierarchy, which generation breaks along the spine."""
    bones = [bone for bone, name in enumerate(rig.names) if name.startswith("ORG-")]
    slots = {bone: slot for slot, bone in enumerate(bones)}
    heads, tails = rig.heads[bones], rig.tails[bones]
    # A palm hangs from the hand's deform bone.
    hands = {rig.parents[bone] for bone in bones if rig.parents[bone] >= 0}
    for hand in (bone for bone in hands if rig.names[bone].startswith("DEF-")):
        if (original := rig.index.get("ORG-" + rig.names[hand][4:])) in slots:
            slots[hand] = slots[original]
    parents = [next((slots[b] for b in rig.lineage(bone)[-2::-1] if b in slots), -1) for bone in bones]
    for slot in [slot for slot, parent in enumerate(parents) if parent < 0]:
        gaps = np.linalg.norm(tails - heads[slot], axis=1)
        if gaps.min() < 0.05 * np.linalg.norm(tails[slot] - heads[slot]):
            above = ancestor = int(gaps.argmin())
            while ancestor not in (-1, slot):
                ancestor = parents[ancestor]
            parents[slot] = above if ancestor < 0 else -1
    names = tuple(rig.names[bone] for bone in bones)
    skin = rig.skin and replace(rig.skin, bones=np.array(_skin_slots(rig, slots))[rig.skin.bones])
    return Rig(rig.name, names, tuple(parents), heads, tails, rig.axes[bones], rig.to_world, skin=skin)


def _skin_slots(rig: Rig, slots: dict[int, int]) -> list[int]:
    """For each bone, the ORG bone that it goes with: DEF-thigh.L.001 goes with ORG-thigh.L."""
    twins = (rig.index.get(name.replace("DEF-", "ORG-", 1), -1) for name in rig.names)
    slots = slots | {bone: slots[twin] for bone, twin in enumerate(twins) if twin in slots}
    return [
        next((slots[b] for b in rig.lineage(bone)[::-1] if b in slots), 0) for bone in range(len(rig.names))
    ]


def _derived(original: str, suffix: str) -> str:
    """ORG-thigh.L and _fk give thigh_fk.L."""
    return re.sub(r"((?:[._-][LR])?(?:\.\d+)?)$", suffix + r"\1", original.removeprefix("ORG-"), count=1)


def control_names(rig: Rig, body: Rig, match: dict[str, int]) -> dict[int, str]:
    """The FK control of each bone of the body that has one."""
    names = {}
    for bone, original in enumerate(body.names):
        if found := [name for name in (_derived(original, "_fk"), original[4:]) if name in rig.index]:
            names[bone] = found[0]
    for ours, control in (("Hips", "torso"), ("Spine1", "chest"), ("Neck", "neck"), ("Head", "head")):
        if ours in match and control in rig.index and control not in names.values():
            names.setdefault(match[ours], control)
    if "Jaw" in match and _JAW in rig.index:
        names[match["Jaw"]] = _JAW
    return names


@dataclass(frozen=True, eq=False)
class _IkLimb:
    parts: tuple[int, int, int]  # what it hangs from, its upper bone and its lower bone
    joints: Floats  # (3, 3) at rest


class RigifyControls:
    def __init__(
        self, rig: Rig, figure: Figure, match: dict[str, int], root_bone: str | None, with_ik: bool
    ) -> None:
        if root_bone not in (None, "", "root"):
            raise SecondSkinError(f"{rig.name}: on a Rigify rig the travel goes to 'root'. Choose that bone.")
        self._rig, self._figure = rig, figure
        self._base = STILL if root_bone is None else TRAVEL
        self.controls = [] if root_bone is None else [Control("root", TRAVEL, STILL, TRAVEL)]
        self.switches = {("torso", name): value for name, value in _TORSO_SWITCHES.items()}
        self._limbs: list[_IkLimb] = []
        names = control_names(rig, figure.rig, match | figure.detail)
        self._add_fk({bone: name for bone, name in names.items() if bone not in figure.detail.values()})
        for ours, bone in figure.detail.items():
            if bone in names:
                self._add_detail(ours, bone, names[bone], with_ik)
        for limb in limbs_of(match, ARM) + limbs_of(match, LEG):
            if any(bone in figure.part_of for bone in limb):
                holder = _derived(figure.rig.names[limb.upper], "_parent")
                self.switches |= {(holder, name): value for name, value in _LIMB_SWITCHES.items()}
            if with_ik and all(bone in figure.part_of for bone in limb):
                self._add_ik(limb)

    def _add_fk(self, names: dict[int, str]) -> None:
        rig, figure, body = self._rig, self._figure, self._figure.rig
        keyed = {names[bone]: part for bone, part in figure.part_of.items() if bone in names}
        if figure.hips >= 0:
            # The spine's controls fan out from a pivot, and the torso moves with the one just below it.
            line = [rig.names[bone] for bone in rig.lineage(rig.index[names[figure.hips]])]
            keyed["torso"] = next(keyed[name] for name in line if name in keyed)
        parts = {rig.index[name]: part for name, part in keyed.items()}
        parts |= {
            rig.index[body.names[bone]]: part
            for bone, part in figure.part_of.items()
            if body.names[bone] not in body.virtual
        }
        for name, part in keyed.items():
            if name == "torso":
                self.controls.append(Control(name, part, self._base, part))
            else:
                self.controls.append(Control(name, part, carrier(rig, rig.index[name], parts)))

    def _add_detail(self, ours: str, bone: int, name: str, with_ik: bool) -> None:
        original = self._figure.rig.names[bone]
        part, parent = self._figure.part_of[bone], self._figure.hangs_from[bone]
        controls = [
            # An eye looks at its control.
            Control(name, parent, parent, part) if ours.endswith("Eye") else Control(name, part, parent),
            # A finger's master would add its own curl, so it is held at rest.
            Control(_derived(original, "_master"), parent, parent) if "Hand" in ours else None,
            Control(_derived(original, "_ik"), part, parent) if with_ik and "Toe" in ours else None,
        ]
        self.controls += [control for control in controls if control and control.name in self._rig.index]

    def _add_ik(self, limb: Limb) -> None:
        figure, body = self._figure, self._figure.rig
        upper, lower, end = (figure.part_of[bone] for bone in limb)
        swing = TRAVEL + 1 + len(figure.part_of) + 2 * len(self._limbs)
        plane = swing + 1
        self._limbs.append(_IkLimb((figure.hangs_from[limb.upper], upper, lower), body.heads[list(limb)]))
        controls = (
            Control(_derived(body.names[limb.end], "_ik"), end, self._base, end),
            Control(_derived(body.names[limb.upper], "_ik"), plane, swing),
            Control(_derived(body.names[limb.upper], "_ik_target"), self._base, self._base, plane),
        )
        self.controls += [control for control in controls if control.name in self._rig.index]

    def with_ik_parts(self, transforms: Transforms) -> Transforms:
        """Two more parts for each limb: its aim at the IK target, and that aim twisted to its plane."""
        rotations, translations = [transforms.rotations], [transforms.translations]
        for limb in self._limbs:
            parent, upper, lower = limb.parts
            start, middle, end = map(transforms.carry, (upper, lower, lower), limb.joints)
            rest_aim = unit(limb.joints[2] - limb.joints[0])
            rest_hinge = unit(np.cross(*np.diff(limb.joints, axis=0)))
            aim = unit(end - start)
            swing = (
                shortest_arc(rotate(transforms.rotations[:, parent], rest_aim), aim)
                @ transforms.rotations[:, parent]
            )
            hinge = np.cross(unit(middle - start), unit(end - middle))
            hinge += _STRAIGHT * rotate(transforms.rotations[:, upper], rest_hinge)
            plane = _frame(aim, hinge) @ _frame(rest_aim, rest_hinge).T
            pair = np.stack([swing, plane], axis=1)
            rotations.append(pair)
            translations.append(start[:, None] - pair @ limb.joints[0])
        return Transforms(np.concatenate(rotations, axis=1), np.concatenate(translations, axis=1))


def _frame(aim: Floats, hinge: Floats) -> Floats:
    third = unit(np.cross(aim, hinge))
    return np.stack([aim, np.cross(third, aim), third], axis=-1)

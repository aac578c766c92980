"""Our motion as the pose of someone else's rig: the same code for one live pose and for a whole take."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.detail import CHAINS, carrier_of
from second_skin.body.motion import Clip, Pose
from second_skin.body.rotations import rotate
from second_skin.body.skeleton import BONE_INDEX, BONE_NAMES, PARENTS, Skeleton
from second_skin.errors import SecondSkinError
from second_skin.retarget import rigify
from second_skin.retarget.body_fit import BodyFit
from second_skin.retarget.control_rig import ControlRig
from second_skin.retarget.controls import Channels, Controls
from second_skin.retarget.detail_match import match_detail
from second_skin.retarget.figure import Figure, Transforms
from second_skin.retarget.following import MeantPoses
from second_skin.retarget.matching import ARM, LEG, SIDES, match_bones
from second_skin.retarget.options import RetargetOptions, RootMotion
from second_skin.retarget.rig import Rig
from second_skin.retarget.simple_body import stiffened, whole_body
from second_skin.retarget.source_detail import with_relaxed_hands
from second_skin.retarget.source_layout import SourceLayout
from second_skin.retarget.t_pose import THIGHS, find_t_pose, leg_length
from second_skin.retarget.twist import Rolls, find_twists
from second_skin.retarget.wired_controls import WiredControls, wired_controls
from second_skin.retarget.wiring import Tracer, Wiring, deform_body

_LEVEL = np.array([1.0, 1.0, 0.0])


@dataclass(frozen=True, eq=False)
class _Plan:
    """How sources of one layout drive the rig."""

    figure: Figure
    controls: Controls
    keyed: rigify.RigifyControls | WiredControls


class Retargeter:
    def __init__(
        self,
        rig: Rig,
        options: RetargetOptions,
        is_rigify: bool = False,
        with_ik: bool = True,
        wiring: Wiring | None = None,
    ) -> None:
        if options.root_motion not in get_args(RootMotion):
            raise SecondSkinError(
                f"No root motion '{options.root_motion}'. Use {', '.join(get_args(RootMotion))}."
            )
        self._rig, self._options, self._is_rigify, self._with_ik = rig, options, is_rigify, with_ik
        self._wiring = wiring = wiring if wiring and wiring.links else Wiring()
        own = rigify.body_of(rig) if is_rigify else _deforming(rig, wiring, options.bone_map)
        corrections = _on_org_bones(rig, own, options.bone_map) if is_rigify else options.bone_map
        solved = {ours: theirs for ours, theirs in corrections.items() if ours in BONE_NAMES}
        body, named = whole_body(own, solved)
        self._body, self._match = body, match_bones(body, named)
        real = {name: bone for name, bone in self._match.items() if body.names[bone] not in body.virtual}
        self.lacks = [name for name in self._match if name not in real]
        self._stiff = [BONE_INDEX[name] for name in self.lacks if name.endswith(("tForeArm", "tLeg"))]
        self._stiff = [bone for bone in self._stiff if BONE_NAMES[bone - 1] in real]
        self._driven = {name: bone for name, bone in self._match.items() if solved.get(name) != ""}
        self._t_pose = find_t_pose(body, self._match)
        self._detail = match_detail(body, self._match, self._t_pose, corrections)
        self._skeleton = self._t_pose.skeleton
        self._fit = BodyFit(own, real, self._t_pose, self._detail, options)
        self._twists = {} if is_rigify else find_twists(body, self._driven, _constrained(rig, wiring, own))
        self._control_rig = (
            None
            if is_rigify
            else ControlRig(rig, wiring, body, self._drivable(), self._match.get("Hips", -1))
        )
        self._rolls = Rolls(self._skeleton, list(self._twists))
        self._layout = SourceLayout()
        self._plan = self._planned(self._layout)

        self.controls = self._plan.controls  # those that every source drives
        # The values that Rigify's own properties need, by bone and property.
        keyed = self._plan.keyed
        self.switches = keyed.switches if isinstance(keyed, rigify.RigifyControls) else {}
        whole = self._match | self._detail.bones
        names = rigify.control_names(rig, body, whole) if is_rigify else dict(enumerate(own.names))
        driven = self._driven | self._detail.bones
        self.match = {ours: names[bone] for ours, bone in driven.items() if bone in names}
        stance = ["Hips", *(["Spine"] if is_rigify else []), *(side + part for side in SIDES for part in LEG)]
        # The controls that decide where the feet are.
        self.stance = {self.match[ours] for ours in stance if ours in self.match} | set(self.controls.located)
        thighs = (twist for ours, twist in self._twists.items() if ours in stance)
        self.stance |= {body.names[each.bone] for twist in thighs for each in twist.shares if each.in_chain}
        if self._control_rig:
            self.stance |= {each for name in self.stance for each in self._control_rig.controls_of(name)}
        # Two of Rigify's controls turn each bone of its trunk, so their errors add up.
        trunk = [self.match.get(ours) for ours in ("Hips", "Spine", "Neck", "Head")]
        self.chained = {"torso", *trunk} if is_rigify else set()
        self.leg_length = leg_length(self._skeleton)  # in the rig's units

    def pose(self, pose: Pose) -> Channels:
        return self._channels(self._transforms(self._fit.pose(pose), pose.skeleton, is_live=True))

    def clip(self, clip: Clip, locked: bool = False) -> Channels:
        transforms = self._transforms(self._fit.clip(clip, locked), clip.skeleton, is_live=False)
        return replace(self._channels(transforms), meant=self._meant(transforms))

    def stage_to_world(self, performer: Skeleton) -> Floats:
        """(4, 4) that lays the performer's stage over the character, at the character's size."""
        scale = self.leg_length / leg_length(performer)
        matrix: Floats = self._plan.figure.stage_to_world @ np.diag([scale, scale, scale, 1])
        return matrix

    def needs(self, controls: Collection[str]) -> tuple[dict[tuple[str, str], float], set[str]]:
        """As ControlRig.needs. Rigify has `switches` instead."""
        return self._control_rig.needs(controls) if self._control_rig else ({}, set())

    def _drivable(self) -> list[int]:
        """The bones that some source drives."""
        driven, detail = self._driven, self._detail
        ends = [
            (driven[start], driven[end]) for start, end in CHAINS.items() if {start, end} <= driven.keys()
        ]
        bones = [*driven.values(), *(bone for each in ends for bone in self._body.between(*each))]
        bones += [*detail.bones.values(), *(bone for each in detail.beside.values() for bone in each)]
        return list(
            dict.fromkeys(bones + [share.bone for each in self._twists.values() for share in each.shares])
        )

    def _planned(self, layout: SourceLayout) -> _Plan:
        figure = Figure(
            self._body, self._driven, self._t_pose, self._detail, layout, self._twists, not self._is_rigify
        )
        root = self._options.root_bone if self._options.root_motion == "root_bone" else None
        keyed = (
            wired_controls(self._control_rig, figure, root)
            if self._control_rig
            else rigify.RigifyControls(self._rig, figure, self._match, root, self._with_ik)
        )
        return _Plan(figure, Controls(self._rig, keyed.controls), keyed)

    def _transforms(self, fitted: Clip, source: Skeleton, is_live: bool) -> Transforms:
        roots, rotations, detail = fitted.roots, fitted.rotations, fitted.detail
        if self._stiff:
            roots, rotations = stiffened(self._skeleton, roots, rotations, self._stiff)
        rolls = self._rolls(self._as_driven(rotations), is_live)
        if self._options.relaxed_hands:
            detail = with_relaxed_hands(detail, len(roots))
        layout = SourceLayout.of(source, detail.skeleton) if detail else SourceLayout()
        if layout != self._layout:
            self._layout, self._plan = layout, self._planned(layout)
        if detail:
            rotations = np.concatenate([rotations, detail.world(self._as_driven(rotations))], axis=1)
        travel = (roots + rotate(rotations[:, 0], self._skeleton.offsets[THIGHS].mean(0))) * _LEVEL
        if self._options.root_motion == "in_place":
            roots = roots - travel
        return self._plan.figure.transforms(roots, rotations, travel, rolls)

    def _channels(self, transforms: Transforms) -> Channels:
        plan = self._plan
        return plan.controls.channels(plan.keyed.with_ik_parts(transforms))

    def _meant(self, transforms: Transforms) -> MeantPoses:
        figure, body, rig = self._plan.figure, self._body, self._rig
        # Fingers on a hand that the animator poses go wherever it does.
        loose = {bone for ours, bone in figure.detail.items() if carrier_of(ours) not in self._driven}
        names = {bone: body.names[bone] for bone in figure.part_of if bone not in loose}
        if self._is_rigify:
            names = {bone: rigify.deform_name(name) for bone, name in names.items()}
        parts = {name: figure.part_of[bone] for bone, name in names.items() if name in rig.index}
        ends = {
            self._match.get(ours) for ours in ("Head", *(side + p[2] for side in SIDES for p in (ARM, LEG)))
        }
        free = {
            name
            for bone, name in names.items()
            if (self._is_rigify or self._wiring.links) and bone not in ends
        }
        return MeantPoses.of(rig, parts, free, transforms)

    def _as_driven(self, rotations: Floats) -> Floats:
        """A bone that the user leaves undriven goes with its parent, and so must the detail on it."""
        undriven = [BONE_INDEX[name] for name in self._match if name not in self._driven and name != "Hips"]
        rotations, from_rest = rotations.copy() if undriven else rotations, self._t_pose.from_rest
        for bone in undriven:
            rotations[:, bone] = rotations[:, PARENTS[bone]] @ from_rest[PARENTS[bone]] @ from_rest[bone].T
        return rotations


def _deforming(rig: Rig, wiring: Wiring, corrections: dict[str, str]) -> Rig:
    """Of a control rig the deform bones alone, unless the body or a correction needs others."""
    body = deform_body(rig, wiring) if wiring.links else None
    if body is None or any(name and name not in body.index for name in corrections.values()):
        return rig

    def found(bones: Rig) -> int:
        with suppress(SecondSkinError):
            whole, named = whole_body(bones, {k: v for k, v in corrections.items() if k in BONE_NAMES})
            return sum(whole.names[bone] not in whole.virtual for bone in match_bones(whole, named).values())
        return 0

    return body if found(body) >= (1 if Tracer(rig, wiring).twins else found(rig)) else rig


def _constrained(rig: Rig, wiring: Wiring, body: Rig) -> set[str]:
    """The bones that a link turns, or that hang from a mechanism."""
    linked = {link.bone for link in wiring.links if link.kind not in ("place", "ik")}
    carried = (
        bone for bone, parent in enumerate(rig.parents) if parent >= 0 and rig.names[parent] not in body.index
    )
    return linked | {rig.names[bone] for bone in carried}


def _on_org_bones(rig: Rig, body: Rig, corrections: dict[str, str]) -> dict[str, str]:
    """Users name a Rigify bone by its control or its deform bone."""
    if not corrections:
        return {}
    body, named = whole_body(body, {})
    match = match_bones(body, named)
    match |= match_detail(body, match, find_t_pose(body, match)).bones
    originals = {name: body.names[bone] for bone, name in rigify.control_names(rig, body, match).items()}
    originals |= {rigify.deform_name(name): name for name in body.names} | {
        "torso": body.names[match["Hips"]]
    }
    return {ours: originals.get(theirs, theirs) for ours, theirs in corrections.items()}

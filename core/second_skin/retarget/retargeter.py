"""Our motion as the pose of someone else's rig: the same code for one live pose and for a whole take."""

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.detail import carrier_of
from second_skin.body.motion import Clip, Pose
from second_skin.body.rotations import rotate
from second_skin.body.skeleton import BONE_INDEX, BONE_NAMES, PARENTS, Skeleton
from second_skin.errors import SecondSkinError
from second_skin.retarget import rigify
from second_skin.retarget.body_fit import BodyFit
from second_skin.retarget.controls import Channels, Controls, direct_controls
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

_LEVEL = np.array([1.0, 1.0, 0.0])


@dataclass(frozen=True, eq=False)
class _Plan:
    """How sources of one layout drive the rig."""

    figure: Figure
    controls: Controls
    rigify: rigify.RigifyControls | None


class Retargeter:
    def __init__(
        self, rig: Rig, options: RetargetOptions, is_rigify: bool = False, with_ik: bool = True
    ) -> None:
        if options.root_motion not in get_args(RootMotion):
            raise SecondSkinError(
                f"No root motion '{options.root_motion}'. Use {', '.join(get_args(RootMotion))}."
            )
        self._rig, self._options, self._is_rigify, self._with_ik = rig, options, is_rigify, with_ik
        own = rigify.body_of(rig) if is_rigify else rig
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
        self._twists = {} if is_rigify else find_twists(body, self._driven)
        self._rolls = Rolls(self._skeleton, list(self._twists))
        self._layout = SourceLayout()
        self._plan = self._planned(self._layout)

        self.controls = self._plan.controls  # those that every source drives
        # The values that the rig's own properties need, by bone and property.
        self.switches = self._plan.rigify.switches if self._plan.rigify else {}
        whole = self._match | self._detail.bones
        names = rigify.control_names(rig, body, whole) if is_rigify else dict(enumerate(own.names))
        driven = self._driven | self._detail.bones
        self.match = {ours: names[bone] for ours, bone in driven.items() if bone in names}
        stance = ["Hips", *(["Spine"] if is_rigify else []), *(side + part for side in SIDES for part in LEG)]
        # The controls that decide where the feet are.
        self.stance = {self.match[ours] for ours in stance if ours in self.match} | set(self.controls.located)
        thighs = (twist for ours, twist in self._twists.items() if ours in stance)
        self.stance |= {body.names[each.bone] for twist in thighs for each in twist.shares if each.in_chain}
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

    def _planned(self, layout: SourceLayout) -> _Plan:
        figure = Figure(
            self._body, self._driven, self._t_pose, self._detail, layout, self._twists, not self._is_rigify
        )
        root = self._options.root_bone if self._options.root_motion == "root_bone" else None
        if not self._is_rigify:
            return _Plan(figure, Controls(self._rig, direct_controls(figure, root)), None)
        generated = rigify.RigifyControls(self._rig, figure, self._match, root, self._with_ik)
        return _Plan(figure, Controls(self._rig, generated.controls), generated)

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
        return plan.controls.channels(plan.rigify.with_ik_parts(transforms) if plan.rigify else transforms)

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
        free = {name for bone, name in names.items() if self._is_rigify and bone not in ends}
        return MeantPoses.of(rig, parts, free, transforms)

    def _as_driven(self, rotations: Floats) -> Floats:
        """A bone that the user leaves undriven goes with its parent, and so must the detail on it."""
        undriven = [BONE_INDEX[name] for name in self._match if name not in self._driven and name != "Hips"]
        rotations, from_rest = rotations.copy() if undriven else rotations, self._t_pose.from_rest
        for bone in undriven:
            rotations[:, bone] = rotations[:, PARENTS[bone]] @ from_rest[PARENTS[bone]] @ from_rest[bone].T
        return rotations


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

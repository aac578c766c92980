"""Our motion as the pose of someone else's rig: the same code for one live pose and for a whole take."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.detail import Detail
from second_skin.body.motion import Clip, Pose
from second_skin.body.rotations import identity, rotate, shortest_arc
from second_skin.body.skeleton import BONE_INDEX, BONE_NAMES, PARENTS, Skeleton
from second_skin.errors import SecondSkinError
from second_skin.retarget import rigify
from second_skin.retarget.controls import Channels, Controls, direct_controls
from second_skin.retarget.detail_match import match_detail
from second_skin.retarget.figure import Figure
from second_skin.retarget.foot_lock import find_contacts, lock_feet
from second_skin.retarget.loop import Loop
from second_skin.retarget.matching import LEG, SIDES, match_bones
from second_skin.retarget.options import RetargetOptions, RootMotion
from second_skin.retarget.reframing import Reframing
from second_skin.retarget.rig import Rig
from second_skin.retarget.source_detail import with_relaxed_hands
from second_skin.retarget.source_layout import SourceLayout
from second_skin.retarget.t_pose import FEET, LONG_BONES, THIGHS, find_t_pose, leg_length
from second_skin.retarget.trunk import fitted_trunk

_LEVEL = np.array([1.0, 1.0, 0.0])


class _Proportions:
    """From one performer's proportions to a character's."""

    def __init__(self, source: Skeleton, target: Skeleton) -> None:
        self.source, self._target = source, target
        aims = identity(len(BONE_NAMES))
        aims[LONG_BONES] = shortest_arc(target.offsets[LONG_BONES + 1], source.offsets[LONG_BONES + 1])
        self._aimed = Reframing(np.eye(3), aims)
        self._scale = leg_length(target) / leg_length(source)
        # The legs hang from between the hip joints, so that is the point whose travel is scaled.
        self._seat = source.offsets[THIGHS].mean(0) * self._scale - target.offsets[THIGHS].mean(0)
        self._lift = np.array([0, 0, (target.heads[FEET, 2] - source.heads[FEET, 2] * self._scale).mean()])

    def __call__(self, roots: Floats, rotations: Floats) -> tuple[Floats, Floats]:
        rotations = self._aimed(fitted_trunk(self.source, self._target, rotations))
        return roots * self._scale + rotate(rotations[:, 0], self._seat) + self._lift, rotations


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
        self._body = body = rigify.body_of(rig) if is_rigify else rig
        corrections = _on_org_bones(rig, body, options.bone_map) if is_rigify else options.bone_map
        solved = {ours: theirs for ours, theirs in corrections.items() if ours in BONE_NAMES}
        self._match = match_bones(body, solved)
        self._driven = {name: bone for name, bone in self._match.items() if solved.get(name) != ""}
        self._t_pose = find_t_pose(body, self._match)
        self._detail = match_detail(body, self._match, self._t_pose, corrections)
        self._skeleton = self._t_pose.skeleton
        self._fit = _Proportions(self._skeleton, self._skeleton)
        self._layout = SourceLayout()
        self._plan = self._planned(self._layout)

        self.controls = self._plan.controls  # those that every source drives
        # The values that the rig's own properties need, by bone and property.
        self.switches = self._plan.rigify.switches if self._plan.rigify else {}
        whole = self._match | self._detail.bones
        names = rigify.control_names(rig, body, whole) if is_rigify else dict(enumerate(rig.names))
        driven = self._driven | self._detail.bones
        self.match = {ours: names[bone] for ours, bone in driven.items() if bone in names}
        stance = ["Hips", *(["Spine"] if is_rigify else []), *(side + part for side in SIDES for part in LEG)]
        # The controls that decide where the feet are.
        self.stance = {self.match[ours] for ours in stance if ours in self.match} | set(self.controls.located)
        # Two of Rigify's controls turn each bone of its trunk, so their errors add up.
        trunk = [self.match.get(ours) for ours in ("Hips", "Spine", "Neck", "Head")]
        self.chained = {"torso", *trunk} if is_rigify else set()
        self.leg_length = leg_length(self._skeleton)  # in the rig's units

    def pose(self, pose: Pose) -> Channels:
        fitted = self._fitted(pose.skeleton, pose.root[None], pose.rotations[None])
        return self._channels(*fitted, pose.skeleton, pose.detail and pose.detail.frames(None))

    def clip(self, clip: Clip, locked: bool = False) -> Channels:
        if not locked:
            roots, rotations = self._fitted(clip.skeleton, clip.roots, clip.rotations)
            return self._channels(roots, rotations, clip.skeleton, clip.detail)
        fitted = clip.through(self._locked) if isinstance(clip, Loop) else self._locked(clip)
        return self._channels(fitted.roots, fitted.rotations, clip.skeleton, clip.detail)

    def _locked(self, clip: Clip) -> Clip:
        body = self._fitted(clip.skeleton, clip.roots, clip.rotations)
        return lock_feet(Clip(self._skeleton, *body, clip.confidence, clip.frame_time), find_contacts(clip))

    def _planned(self, layout: SourceLayout) -> _Plan:
        figure = Figure(self._body, self._driven, self._t_pose, self._detail, layout, not self._is_rigify)
        root = self._options.root_bone if self._options.root_motion == "root_bone" else None
        if not self._is_rigify:
            return _Plan(figure, Controls(self._rig, direct_controls(figure, root)), None)
        generated = rigify.RigifyControls(self._rig, figure, self._match, root, self._with_ik)
        return _Plan(figure, Controls(self._rig, generated.controls), generated)

    def _fitted(self, skeleton: Skeleton, roots: Floats, rotations: Floats) -> tuple[Floats, Floats]:
        if skeleton is not self._fit.source:
            self._fit = _Proportions(skeleton, self._skeleton)
        return self._fit(roots, rotations)

    def _channels(
        self, roots: Floats, rotations: Floats, source: Skeleton, detail: Detail | None
    ) -> Channels:
        if self._options.relaxed_hands:
            detail = with_relaxed_hands(detail, len(roots))
        layout = SourceLayout.of(source, detail.skeleton) if detail else SourceLayout()
        if layout != self._layout:
            self._layout, self._plan = layout, self._planned(layout)
        plan = self._plan
        if detail:
            rotations = np.concatenate([rotations, detail.world(self._as_driven(rotations))], axis=1)
        travel = (roots + rotate(rotations[:, 0], self._skeleton.offsets[THIGHS].mean(0))) * _LEVEL
        if self._options.root_motion == "in_place":
            roots = roots - travel
        transforms = plan.figure.transforms(roots, rotations, travel)
        return plan.controls.channels(plan.rigify.with_ik_parts(transforms) if plan.rigify else transforms)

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
    match = match_bones(body)
    match |= match_detail(body, match, find_t_pose(body, match)).bones
    originals = {name: body.names[bone] for bone, name in rigify.control_names(rig, body, match).items()}
    originals |= {"DEF-" + name[4:]: name for name in body.names} | {"torso": body.names[match["Hips"]]}
    return {ours: originals.get(theirs, theirs) for ours, theirs in corrections.items()}

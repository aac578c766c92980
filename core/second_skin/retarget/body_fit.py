"""A performance on a character's proportions, still on our bones."""

from dataclasses import replace

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.motion import Clip, Pose
from second_skin.body.rotations import identity, rotate, shortest_arc
from second_skin.body.skeleton import BONE_NAMES, Skeleton
from second_skin.retarget.detail_match import DetailMatch
from second_skin.retarget.foot_lock import find_contacts, lock_feet
from second_skin.retarget.loop import Loop
from second_skin.retarget.options import RetargetOptions
from second_skin.retarget.reframing import Reframing
from second_skin.retarget.rig import Rig
from second_skin.retarget.t_pose import FEET, LONG_BONES, THIGHS, TPose, leg_length
from second_skin.retarget.trunk import fitted_trunk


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


class BodyFit:
    """Gives clips on the character's own skeleton, in the rig's units."""

    def __init__(
        self, rig: Rig, match: dict[str, int], t_pose: TPose, detail: DetailMatch, options: RetargetOptions
    ) -> None:
        self._skeleton = t_pose.skeleton
        self._proportions = _Proportions(self._skeleton, self._skeleton)

    def pose(self, pose: Pose) -> Clip:
        """One frame, with no look ahead."""
        body = pose.root[None], pose.rotations[None], pose.confidence[None]
        return self._fitted(Clip(pose.skeleton, *body, 1.0, pose.detail and pose.detail.frames(None)))

    def clip(self, clip: Clip, locked: bool) -> Clip:
        if not locked:
            return self._fitted(clip)
        fitted = clip.through(self._locked) if isinstance(clip, Loop) else self._locked(clip)
        return replace(fitted, detail=clip.detail)

    def _locked(self, clip: Clip) -> Clip:
        return lock_feet(self._fitted(clip), find_contacts(clip))

    def _fitted(self, clip: Clip) -> Clip:
        if clip.skeleton is not self._proportions.source:
            self._proportions = _Proportions(clip.skeleton, self._skeleton)
        roots, rotations = self._proportions(clip.roots, clip.rotations)
        return Clip(self._skeleton, roots, rotations, clip.confidence, clip.frame_time, clip.detail)

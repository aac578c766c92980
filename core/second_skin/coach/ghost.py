"""The reference as the learner should see it."""

import numpy as np

from second_skin.body.motion import Pose
from second_skin.body.rotations import about_vertical, heading_of
from second_skin.retarget.t_pose import leg_length

_STEP_ASIDE = 1.3  # leg lengths


def ghost_pose(reference: Pose, learner: Pose, beside: bool) -> Pose:
    """On the learner's skeleton and heading, over them or a step to their left."""
    leg = leg_length(learner.skeleton)
    heading = heading_of(learner.rotations[0] @ reference.rotations[0].T)
    rotations = about_vertical(heading) @ reference.rotations
    # Its own height shows a crouch or a jump that the learner has missed.
    rise = (reference.root[2] - reference.skeleton.heads[0, 2]) * leg / leg_length(reference.skeleton)
    root = np.array([*learner.root[:2], learner.skeleton.heads[0, 2] + rise])
    if beside:
        root += about_vertical(heading_of(learner.rotations[0]))[:, 0] * _STEP_ASIDE * leg
    return Pose(learner.skeleton, root, rotations, reference.confidence)

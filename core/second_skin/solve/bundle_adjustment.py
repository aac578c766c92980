"""Bundle adjustment: one body's shape, and its pose in each of many frames, from observations."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import inverse
from second_skin.body.skeleton import ANCESTOR_MASK
from second_skin.progress import Progress, unreported
from second_skin.solve.anatomy import NATURAL_ANGLES, PRIOR_SIGMAS, PosePrior
from second_skin.solve.equations import OUTLIER, Cholesky, Groups, Readings, robust_root_weights, robust_scale
from second_skin.solve.observations import Observations
from second_skin.solve.performer import Performer
from second_skin.solve.shape import ShapePrior, placed_joint_rows, shape_of
from second_skin.solve.state import BONES, DOF, DOF_MASK, BodyState

_LINKS = 3 * BONES  # the shape's first unknowns: each joint's offset from its parent
_JACOBIAN_MASK = np.concatenate([DOF_MASK, ANCESTOR_MASK.T.repeat(3, 1)], 1)  # (bones, DOF + _LINKS)
_DAMPING = 1 / 0.3**2  # of a pose's step; keeps what a frame does not show where it is
_INDEPENDENT_FRAMES = 50  # skin slips slowly, so more frames than this are not independent evidence
# Without this prior, a neck or a spine grows to whatever length soaks up the most noise.
ANY_POSE = PosePrior(NATURAL_ANGLES, 1 / PRIOR_SIGMAS**2)


@dataclass(frozen=True, eq=False)
class Keyframe:
    observations: Observations
    body: BodyState


def bundle_adjust(
    performer: Performer,
    keyframes: list[Keyframe],
    prior: ShapePrior,
    schedule: tuple[float, ...],
    pose_prior: PosePrior = ANY_POSE,
    keep_skeleton: bool = False,
    progress: Progress = unreported,
) -> tuple[Performer, list[Keyframe]]:
    """One Gauss-Newton step for each scale factor in `schedule`. The keyframes' rates stay as they are.

    It minimises the readings' robust cost, the pose prior of each frame k, the shape prior and the placed
    joints' residuals. The weights are the Tracker's, with 1 / s^2 for 1 / s. With Hessian blocks A (shape),
    D_k (pose, damped) and B_k (pose by shape), and gradients a and d_k, the Schur complement gives

        (A - sum B_k^T D_k^-1 B_k) shape_step = a - sum B_k^T D_k^-1 d_k
        pose_step_k = D_k^-1 (d_k - B_k shape_step)
    """
    free = slice(_LINKS if keep_skeleton else 0, None)
    for iteration, scale_factor in enumerate(schedule):
        shape = shape_of(performer).ravel()
        information = prior.information(performer) * max(len(keyframes) / _INDEPENDENT_FRAMES, 1)
        hessian, gradient = information, information @ (shape_of(prior.layout).ravel() - shape)
        placed, targets = placed_joint_rows(performer)
        hessian, gradient = hessian + placed.T @ placed, gradient + placed.T @ (targets - placed @ shape)
        eliminated = []
        for index, keyframe in enumerate(keyframes):
            progress((iteration + index / len(keyframes)) / len(schedule))
            solved = _add_schur_complement(hessian, gradient, performer, keyframe, scale_factor, pose_prior)
            eliminated.append(solved)
        shape_step = np.zeros(len(shape))
        shape_step[free] = Cholesky(hessian[free, free]).solve(gradient[free])
        performer = prior.performer((shape + shape_step).reshape(-1, 3))
        pose_steps = [solved @ np.append(-shape_step, 1) for solved in eliminated]
        keyframes = [
            Keyframe(frame.observations, frame.body.moved(step, frame.body.rates))
            for frame, step in zip(keyframes, pose_steps, strict=True)
        ]
    return performer, keyframes


def _add_schur_complement(
    hessian: Floats,
    gradient: Floats,
    performer: Performer,
    keyframe: Keyframe,
    scale_factor: float,
    pose_prior: PosePrior,
) -> Floats:
    """Adds a frame to the shape's normal equations, in place. Returns D^-1 [B d], (DOF, shape + 1)."""
    state, readings = keyframe.body, Readings(keyframe.observations, performer)
    equations = readings.equations(state)
    scale = robust_scale(equations.residuals)
    root_weights = robust_root_weights(equations.residuals, OUTLIER * max(scale, scale_factor)) / scale
    jacobian = equations.jacobian * root_weights[:, None]
    link_screws = np.pad(inverse(state.parent_rotations).reshape(-1, 3), ((0, 0), (0, 3)))
    rows = jacobian @ np.concatenate([equations.screws, link_screws]).T * _JACOBIAN_MASK[readings.bones]
    rows = np.column_stack([rows, equations.residuals * root_weights])  # (n, DOF + _LINKS + 1)
    products = rows.T @ rows

    # A site's offset appears only in its own rows.
    sites, planes = performer.sites, slice(readings.plane_count)
    groups = Groups(keyframe.observations.all_planes.sites, len(sites.names))
    site_rows = groups.padded(jacobian[planes, :3]) @ state.rotations[sites.bones]  # (sites, rows, 3)
    mixed = (inverse(site_rows) @ groups.padded(rows[planes])).reshape(3 * len(sites.names), rows.shape[1])
    links, own = slice(DOF, -1), np.arange(_LINKS, len(gradient)).reshape(-1, 3)
    hessian[own[..., None], own[:, None]] += inverse(site_rows) @ site_rows
    hessian[:_LINKS, :_LINKS] += products[links, links]
    hessian[_LINKS:, :_LINKS] += mixed[:, links]
    hessian[:_LINKS, _LINKS:] += mixed[:, links].T
    gradient += np.concatenate([products[links, -1], mixed[:, -1]])

    pose_hessian = products[:DOF, :DOF] + _DAMPING * np.eye(DOF)
    pose_gradient = products[:DOF, -1].copy()
    pose_prior.add_to(pose_hessian, pose_gradient, state)
    whitening = Cholesky(pose_hessian).inverse_root()
    coupling = whitening @ np.column_stack([products[:DOF, links], mixed[:, :DOF].T, pose_gradient])
    reduction = coupling.T @ coupling  # (shape + 1, shape + 1)
    hessian -= reduction[:-1, :-1]
    gradient -= reduction[:-1, -1]
    return np.asarray(whitening.T @ coupling)

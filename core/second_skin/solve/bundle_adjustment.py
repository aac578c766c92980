"""Bundle adjustment: one body's shape, and its posture in each of many frames, from observations."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import inverse
from second_skin.body.skeleton import ANCESTOR_MASK
from second_skin.progress import Progress, unreported
from second_skin.solve.anatomy import NATURAL_ANGLES, PRIOR_SIGMAS, PosePrior
from second_skin.solve.cholesky import Cholesky
from second_skin.solve.equations import OUTLIER, Groups, Readings, robust_root_weights, robust_scale
from second_skin.solve.observations import Observations
from second_skin.solve.performer import Performer
from second_skin.solve.shape import ShapePrior, placed_joint_rows, shape_of
from second_skin.solve.state import BONES, DOF, DOF_MASK, BodyState

_LINKS = 3 * BONES
_MOVED = np.concatenate(
    [DOF_MASK, ANCESTOR_MASK.T.repeat(3, 1)], 1
)  # by each freedom, then each joint's offset
_DAMPING = 1 / 0.3**2  # keeps what a frame does not show where it is
_TELLING_FRAMES = 50  # skin slips slowly, so more frames than this are not independent evidence
# Without these springs, a neck or a spine grows to whatever length soaks up the most noise.
ANY_POSE = PosePrior(NATURAL_ANGLES, 1 / PRIOR_SIGMAS**2)


@dataclass(frozen=True, eq=False)
class Keyframe:
    observations: Observations
    body: BodyState


def adjust(
    performer: Performer,
    keyframes: list[Keyframe],
    prior: ShapePrior,
    schedule: tuple[float, ...],
    pose_prior: PosePrior = ANY_POSE,
    keep_skeleton: bool = False,
    progress: Progress = unreported,
) -> tuple[Performer, list[Keyframe]]:
    """One Gauss-Newton step for each looseness in `schedule`, with the postures eliminated."""
    free = slice(_LINKS if keep_skeleton else 0, None)
    for iteration, scale_factor in enumerate(schedule):
        shape = shape_of(performer).ravel()
        information = prior.information(performer) * max(len(keyframes) / _TELLING_FRAMES, 1)
        hessian, gradient = information, information @ (shape_of(prior.layout).ravel() - shape)
        placed, targets = placed_joint_rows(performer)
        hessian, gradient = hessian + placed.T @ placed, gradient + placed.T @ (targets - placed @ shape)
        responses = []
        for index, keyframe in enumerate(keyframes):
            progress((iteration + index / len(keyframes)) / len(schedule))
            responses.append(
                _add_schur_complement(hessian, gradient, performer, keyframe, scale_factor, pose_prior)
            )
        change = np.zeros(len(shape))
        change[free] = Cholesky(hessian[free, free]).solve(gradient[free])
        performer = prior.performer((shape + change).reshape(-1, 3))
        steps = [response @ np.append(-change, 1) for response in responses]
        keyframes = [
            Keyframe(frame.observations, frame.body.moved(step, frame.body.rates))
            for frame, step in zip(keyframes, steps, strict=True)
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
    """Adds a frame to the shape's normal equations. Its posture's step is the result @ (-change, 1)."""
    state, readings = keyframe.body, Readings(keyframe.observations, performer)
    equations = readings.equations(state)
    scale = robust_scale(equations.residuals)
    root_weights = robust_root_weights(equations.residuals, OUTLIER * max(scale, scale_factor)) / scale
    jacobian = equations.jacobian * root_weights[:, None]
    link_screws = np.pad(inverse(state.parent_rotations).reshape(-1, 3), ((0, 0), (0, 3)))
    rows = jacobian @ np.concatenate([equations.screws, link_screws]).T * _MOVED[readings.bones]
    rows = np.column_stack([rows, equations.residuals * root_weights])
    body = rows.T @ rows

    # A site's offset appears only in its own rows.
    sites, planes = performer.sites, slice(readings.plane_count)
    groups = Groups(keyframe.observations.all_planes.sites, len(sites.names))
    site_rows = groups.padded(jacobian[planes, :3]) @ state.rotations[sites.bones]
    mixed = (inverse(site_rows) @ groups.padded(rows[planes])).reshape(-1, rows.shape[1])
    links, own = slice(DOF, -1), np.arange(_LINKS, len(gradient)).reshape(-1, 3)
    hessian[own[..., None], own[:, None]] += inverse(site_rows) @ site_rows
    hessian[:_LINKS, :_LINKS] += body[links, links]
    hessian[_LINKS:, :_LINKS] += mixed[:, links]
    hessian[:_LINKS, _LINKS:] += mixed[:, links].T
    gradient += np.concatenate([body[links, -1], mixed[:, -1]])

    pose_hessian = body[:DOF, :DOF] + _DAMPING * np.eye(DOF)
    pose_gradient = body[:DOF, -1].copy()
    pose_prior.add_to(pose_hessian, pose_gradient, state)
    whitening = Cholesky(pose_hessian).inverse_root()
    coupling = whitening @ np.column_stack([body[:DOF, links], mixed[:, :DOF].T, pose_gradient])
    explained = coupling.T @ coupling
    hessian -= explained[:-1, :-1]
    gradient -= explained[:-1, -1]
    response: Floats = whitening.T @ coupling
    return response

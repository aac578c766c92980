"""A posture straight from the places of sites, with no need of a close guess."""

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import inverse, nearest_rotation, rotate
from second_skin.body.skeleton import ANCESTOR_MASK, PARENTS, to_local
from second_skin.solve.equations import Groups
from second_skin.solve.observations import Observations
from second_skin.solve.performer import Performer, Sites
from second_skin.solve.state import BONES, CHILDREN, DOF, BodyState
from second_skin.solve.triangulation import triangulate

_SLACK = 0.025  # m by which a site may be out of place on its bone
_HABIT = 2e-5  # m^2: the pull of the former pose, which decides only what the places leave open
_JOINT_WEIGHT = 3.0  # of a joint that the next bone has placed, in sites
_FEWEST_FOR_BODY = 8
_DEPTHS = ANCESTOR_MASK.sum(0)
_LEVELS = [np.flatnonzero(depth == _DEPTHS) for depth in np.unique(_DEPTHS)]


def locate_sites(observations: Observations, count: int) -> tuple[Floats, Bools]:
    """The places (count, 3) that the observations give by themselves, and which those are."""
    planes, points = observations.planes, observations.points
    groups = Groups(planes.sites, count)
    positions, found = triangulate(
        groups.padded(planes.normals), groups.padded(planes.distances), groups.padded(planes.sigmas, np.inf)
    )
    positions[points.sites], found[points.sites] = points.positions, True
    return positions, found


def state_from_positions(
    performer: Performer, positions: Floats, found: Bools, former: BodyState
) -> BodyState:
    """Joints from each bone's group of sites, then rotations from the hips outward."""
    sites, links = performer.sites, performer.skeleton.offsets
    members = sites.bones == np.arange(BONES)[:, None]
    weights = _agreement(sites, positions, found)
    deltas, heads, weights = _fit_bones(sites, positions, members, weights, former.rotations)
    certainty = np.clip(members @ weights - 2, 0, 1) * ((members & (weights > 0.3)).sum(1) >= 3)
    if certainty.any():
        hung = _hang_from_best_bone(performer, deltas, heads, certainty * (members @ weights), former)
    else:
        hung = _hang_from_all_sites(performer, positions, found, former)
    # A bone's group places its own joint and those of its children.
    from_parents = heads[PARENTS] + rotate(deltas[PARENTS], links)
    votes = np.stack([certainty, certainty[PARENTS] * (PARENTS >= 0)])
    joints = (votes[0, :, None] * heads + votes[1, :, None] * from_parents) / (votes.sum(0)[:, None] + 1e-12)
    root = joints[0] if certainty[0] > 0 else hung.root
    targets = np.concatenate([positions, joints])
    offsets = np.concatenate([sites.offsets, links])
    pulls = np.concatenate([members * weights, CHILDREN * _JOINT_WEIGHT * certainty], 1)
    rotations, chain = hung.rotations.copy(), np.tile(root, (BONES, 1))
    for level in _LEVELS:
        habit = rotations[level]
        if level[0]:
            above = PARENTS[level]
            chain[level] = chain[above] + rotate(rotations[above], links[level])
            habit = rotations[above] @ hung.local[level]
        arms = (targets - chain[level, None]) * pulls[level, :, None]
        rotations[level] = nearest_rotation(inverse(arms) @ offsets + _HABIT * habit)
    return BodyState(root, to_local(rotations), np.zeros(DOF))


def _agreement(sites: Sites, positions: Floats, found: Bools) -> Floats:
    """(sites,) 0 to 1: how well each keeps its distance from the others on its bone."""
    pairs = (sites.bones[:, None] == sites.bones) & found & found[:, None] & ~np.eye(len(found), dtype=bool)
    first, second = np.nonzero(pairs)
    measured, meant = (np.linalg.norm(p[first] - p[second], axis=1) for p in (positions, sites.offsets))
    fits = 1 / (1 + ((measured - meant) / (_SLACK + 0.1 * meant)) ** 4)
    agreement: Floats = np.minimum(2 * np.bincount(first, fits, len(found)) / np.maximum(pairs.sum(1), 1), 1)
    return agreement**2


def _fit_bones(
    sites: Sites, positions: Floats, members: Bools, weights: Floats, former: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each bone's rotation and head by itself, and the weights that the sites end with."""
    agreement = weights
    for _ in range(3):
        fractions = members * weights
        means = fractions / (fractions.sum(1, keepdims=True) + 1e-12)
        centres, middles = means @ positions, means @ sites.offsets
        products = (positions - centres[sites.bones])[..., None] * sites.offsets[:, None]
        rotations = nearest_rotation(
            (fractions @ products.reshape(-1, 9)).reshape(-1, 3, 3) + _HABIT * former
        )
        heads = centres - rotate(rotations, middles)
        residuals = np.linalg.norm(positions - sites.positions(heads, rotations), axis=1)
        weights = agreement / (1 + (residuals / (1.5 * _SLACK)) ** 4)
    return rotations, heads, weights


def _hang_from_best_bone(
    performer: Performer, rotations: Floats, heads: Floats, support: Floats, former: BodyState
) -> BodyState:
    """The former posture, moved whole onto the placed bone nearest the hips: they may be hidden."""
    bone = int(np.where(support > 0, support - 100 * _DEPTHS, -np.inf).argmax())
    rotation = rotations[bone] @ former.rotations[bone].T
    reach = performer.skeleton.joints(np.zeros(3), former.rotations)[bone]
    local = former.local.copy()
    local[0] = rotation @ local[0]
    return BodyState(heads[bone] - rotation @ reach, local, former.rates)


def _hang_from_all_sites(
    performer: Performer, positions: Floats, found: Bools, former: BodyState
) -> BodyState:
    """The former posture, moved whole onto sites that are too few on any one bone to place it."""
    if found.sum() < _FEWEST_FOR_BODY:
        return former
    joints = performer.skeleton.joints(np.zeros(3), former.rotations)
    ours, theirs = performer.sites.positions(joints, former.rotations)[found], positions[found]
    rotation = nearest_rotation((theirs - theirs.mean(0)).T @ ours + _HABIT * np.eye(3))
    local = former.local.copy()
    local[0] = rotation @ local[0]
    return BodyState(theirs.mean(0) - rotation @ ours.mean(0), local, former.rates)

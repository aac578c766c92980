"""The likeliest mountings of a tree of nodes: a search over each node's twist, then Levenberg-Marquardt."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import (
    about_vertical,
    angle_between,
    from_rotvec,
    heading_of,
    inverse,
    nearest_rotation,
    rotate,
    shortest_arc,
    unit,
)
from second_skin.body.skeleton import BONE_KINDS
from second_skin.sensors.inertial.node_tree import Link, NodeTree
from second_skin.sensors.inertial.posture import (
    MOVING,
    STANDING,
    Layout,
    Levers,
    Tilt,
    bones_between,
    joint_residuals,
)

_Terms: TypeAlias = Sequence[Sequence[Callable[[Floats], Floats]]]  # of each node's own mounting

_TWISTS = about_vertical(np.radians(np.arange(0, 360, 20)))
_ELSEWHERE = np.radians(90)  # from the best mounting, where another is no longer the same answer
_STILL, _PLANTED = 0.3, 0.5  # rad/s: of a standing body's legs and trunk, and of a foot on the floor
_STRAIGHT, _UPRIGHT = np.radians([20, 50])  # of a leg from the vertical: standing, and not seated
_LEAST_TIME = 0.4  # s in a posture
_HEADING_FLOOR = np.radians(2)  # flesh and filters err alike in every block
_STEP = 1e-4  # rad, of the finite differences
_NUDGES = from_rotvec(_STEP * np.eye(4, 3, -1))  # none, then one about each axis
_ITERATIONS, _CONVERGED = 25, 0.02  # the latter of the cost, which is in squared sigmas


@dataclass(frozen=True, eq=False)
class MountingFit:
    mountings: Floats  # (nodes, 3, 3) from each node's axes to its hanging bone's
    offsets: Floats  # (links,) rad to add to each joint's headings
    covariances: Floats  # (nodes, 3, 3) rad2, about the bone's axes
    margins: Floats  # (nodes,) squared sigmas by which the best answer beats any that is twisted far from it


def fit_mountings(tree: NodeTree) -> MountingFit:
    """From the motion alone. The first pass shows when the body stands, which the second then uses."""
    terms = _terms(tree, None)
    mountings, _ = _search(tree, terms, [_candidates(own) for own in terms])
    mountings, offsets, _ = _refine(tree, terms, mountings, np.zeros(len(tree.links)))
    terms = _terms(tree, mountings)
    mountings, margins = _search(tree, terms, list(_TWISTS @ mountings[:, None]))
    return MountingFit(*_refine(tree, terms, mountings, offsets), margins)


def with_layout(tree: NodeTree, fit: MountingFit, given: Floats, trusted: Bools) -> MountingFit:
    """The fit again, near the mountings that are `given` (nodes, 3, 3) for the `trusted` nodes."""
    mountings, offsets = np.where(trusted[:, None, None], given, fit.mountings), fit.offsets.copy()
    for number, link in enumerate(tree.links):
        # Where the motion left a heading open, the bones start by facing as the bones above them do.
        if link.centre.heading_sigma > _UPRIGHT:
            parent, child = link.orientations @ inverse(mountings[[link.parent, link.child], None])
            offsets[number] = heading_of((parent @ inverse(child)).sum(0))
    terms = _terms(tree, mountings)
    for node in np.flatnonzero(trusted):
        terms[node].append(Layout(given[node]))
    mountings, offsets, covariances = _refine(tree, terms, mountings, offsets)
    return MountingFit(mountings, offsets, covariances, fit.margins)


def levers_of(tree: NodeTree, node: int) -> tuple[list[Link], Floats, Floats]:
    """Its links that have a joint, with its lever arms (links, 3) to them and their covariances."""
    links = [link for link in tree.links if node in (link.parent, link.child) and link.skipped >= 0]
    levers = np.array([link.centre.levers[int(link.child == node)] for link in links])
    return links, levers, np.array([link.centre.covariances[int(link.child == node)] for link in links])


def _terms(tree: NodeTree, mountings: Floats | None) -> list[list[Callable[[Floats], Floats]]]:
    kinds, everywhere = BONE_KINDS[tree.bones], np.ones(tree.ups.shape[1], bool)
    standing, upright = ~everywhere, everywhere
    if mountings is not None and (legs := np.isin(kinds, ("UpLeg", "Leg"))).any():
        heights = rotate(mountings[:, None], tree.ups)[legs, :, 2]
        calm = tree.speeds[legs | np.isin(kinds, ("Hips", "Spine", "Spine1"))].max(0) < _STILL
        standing = calm & (heights.min(0) > np.cos(_STRAIGHT))
        upright = heights.mean(0) > np.cos(_UPRIGHT / 1.5)
    terms: list[list[Callable[[Floats], Floats]]] = []
    for node, bone in enumerate(tree.bones):
        own: list[Callable[[Floats], Floats]] = []
        resting = tree.speeds[node] < _PLANTED if kinds[node] == "Foot" else standing
        for (ups, sigmas), frames in ((STANDING, resting), (MOVING, upright & ~standing)):
            if tree.ups[node, frames].any(1).sum() * tree.interval >= _LEAST_TIME:
                own.append(Tilt(unit(tree.ups[node, frames].sum(0)), ups[bone], sigmas[bone]))
        own = own or [Tilt(unit(tree.ups[node].sum(0)), MOVING[0][bone], 2 * MOVING[1][bone])]
        links, levers, covariances = levers_of(tree, node)
        if links:
            joints = np.array([_joint_of(tree, link, node) for link in links])
            own.append(
                Levers.of(bone, joints, np.array([link.skipped for link in links]), levers, covariances)
            )
        terms.append(own)
    return terms


def _joint_of(tree: NodeTree, link: Link, node: int) -> int:
    """The bone at whose head a link turns, as that node sees it."""
    is_sideways = bones_between(*tree.bones[[link.parent, link.child]]).min() < 0
    return int(tree.bones[node if is_sideways else link.child])


def _candidates(terms: Sequence[Callable[[Floats], Floats]]) -> Floats:
    """(candidates, 3, 3): every twist about the axis that gravity suggests, and about the levers' own."""
    tilt, levers = terms[0], terms[-1]
    assert isinstance(tilt, Tilt)
    starts = [shortest_arc(tilt.found, tilt.expected)]
    if isinstance(levers, Levers):
        starts.append(nearest_rotation(levers.expected.T @ levers.found + 1e-4 * starts[0]))
    return np.concatenate([_TWISTS @ start for start in starts])


def _own_residuals(terms: Sequence[Callable[[Floats], Floats]], mountings: Floats) -> Floats:
    return np.concatenate([term(mountings) for term in terms], -1)


def _link_residuals(tree: NodeTree, link: Link, parent: Floats, child: Floats, offset: Floats) -> Floats:
    bones = int(tree.bones[link.parent]), int(tree.bones[link.child])
    return joint_residuals(bones, parent, child, link.relative(offset))


def _search(tree: NodeTree, terms: _Terms, candidates: list[Floats]) -> tuple[Floats, Floats]:
    """The best of all combinations, by min-sum message passing, and the margins."""
    costs = [(_own_residuals(*each) ** 2).sum(-1) for each in zip(terms, candidates, strict=True)]
    tables = []
    for link in tree.links[::-1]:
        pair = candidates[link.parent][:, None], candidates[link.child]
        table = (_link_residuals(tree, link, *pair, np.zeros(())) ** 2).sum(-1) + costs[link.child]
        costs[link.parent] = costs[link.parent] + table.min(1)
        tables.append(table - table.min(1, keepdims=True))
    chosen = [costs[0].argmin()]
    for link, table in zip(tree.links, tables[::-1], strict=True):
        costs[link.child] = (costs[link.parent][:, None] + table).min(0)
        chosen.append(table[chosen[link.parent]].argmin())
    best = np.array([own[index] for own, index in zip(candidates, chosen, strict=True)])
    others = (angle_between(own, each) > _ELSEWHERE for own, each in zip(candidates, best, strict=True))
    return best, np.array([cost[far].min() - cost.min() for cost, far in zip(costs, others, strict=True)])


def _refine(
    tree: NodeTree, terms: _Terms, mountings: Floats, offsets: Floats
) -> tuple[Floats, Floats, Floats]:
    """Also the mountings' covariances."""
    count, damping = len(mountings), 1.0
    cost, gradient, hessian = _normal_equations(tree, terms, mountings, offsets)
    for _ in range(_ITERATIONS):
        step = -np.linalg.solve(hessian + damping * np.eye(len(hessian)), gradient)
        trial = from_rotvec(step[: 3 * count].reshape(-1, 3)) @ mountings, offsets + step[3 * count :]
        equations = _normal_equations(tree, terms, *trial)
        gain, damping = cost - equations[0], damping * (0.3 if equations[0] < cost else 10)
        if gain > 0:
            (mountings, offsets), (cost, gradient, hessian) = trial, equations
        if abs(gain) < _CONVERGED:
            break
    covariance = np.linalg.inv(hessian + np.eye(len(hessian)) / np.pi**2)[: 3 * count, : 3 * count]
    return mountings, offsets, np.einsum("aiaj->aij", covariance.reshape(count, 3, count, 3))


def _normal_equations(
    tree: NodeTree, terms: _Terms, mountings: Floats, offsets: Floats
) -> tuple[float, Floats, Floats]:
    """The unknowns are a small turn of each mounting, then the offsets."""
    nudged, count = _NUDGES @ mountings[:, None], len(mountings)
    own = np.arange(3 * count).reshape(-1, 3)
    blocks = [(own[node], _own_residuals(terms[node], nudged[node])) for node in range(count)]
    for number, link in enumerate(tree.links):
        parent, child = (
            nudged[link.parent, [0, 1, 2, 3, 0, 0, 0, 0]],
            nudged[link.child, [0, 0, 0, 0, 1, 2, 3, 0]],
        )
        offset = offsets[number] + _STEP * (np.arange(8) == 7)
        prior = offset[:, None] / np.hypot(link.centre.heading_sigma, _HEADING_FLOOR)
        residuals = np.hstack([_link_residuals(tree, link, parent, child, offset), prior])
        blocks.append((np.r_[own[link.parent], own[link.child], 3 * count + number], residuals))
    size = 3 * count + len(offsets)
    cost, gradient, hessian = 0.0, np.zeros(size), np.zeros((size, size))
    for unknowns, residuals in blocks:
        jacobian = (residuals[1:] - residuals[0]) / _STEP
        cost += residuals[0] @ residuals[0]
        gradient[unknowns] += jacobian @ residuals[0]
        hessian[np.ix_(unknowns, unknowns)] += jacobian @ jacobian.T
    return cost, gradient, hessian

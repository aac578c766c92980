"""The shape prior: how bodies, and the positions of sensors on them, differ from a layout."""

from dataclasses import dataclass, replace

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import unit
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_INDEX, MIRRORS, PARENTS, Skeleton
from second_skin.solve.equations import Cholesky
from second_skin.solve.performer import Performer
from second_skin.solve.state import BONES

# Sigmas, as fractions of the layout.
_SIZE, _LENGTH, _GIRTH, _BONE_GIRTH, _BREADTH = 0.15, 0.07, 0.08, 0.04, 0.07
# Sigmas, in metres.
_ASYMMETRY, _OFF_AXIS, _TRUNK_JOINT = 0.0015, 1e-4, 0.003
PLACEMENT = 0.007  # of a sensor about its position in the layout
_PLACED = 0.00002  # of a joint that the user placed; far under their aim, as it must outweigh every frame
_STRAY = 3.0  # placements, beyond which a sensor was put somewhere else
_BRANCHING = np.isin(PARENTS, [BONE_INDEX["Hips"], BONE_INDEX["Spine1"]])


@dataclass(frozen=True, eq=False)
class ShapePrior:
    """A shape is (bones + sites, 3): each joint's offset from its parent, then each site's."""

    layout: Performer
    covariance: Floats  # (shape.size, shape.size) the part that comes of the body's proportions
    placement: float  # m, the sigma of each site about where that body would have it

    @classmethod
    def around(cls, layout: Performer, placement: float = PLACEMENT) -> "ShapePrior":
        modes = np.array([mode.ravel() for mode in _modes(layout)])
        sites = len(layout.sites.names)
        # A limb bone's axes are defined by the next joint, which can therefore only lie along it.
        joints = _ASYMMETRY * np.abs(unit(layout.skeleton.offsets)) + _OFF_AXIS
        covariance = modes.T @ modes + np.diag(np.concatenate([joints.ravel(), np.zeros(3 * sites)]) ** 2)
        return cls(layout, covariance, placement)

    def information(self, performer: Performer) -> Floats:
        """The inverse covariance. A stray sensor's variance is inflated, lest it drag the body along."""
        deviation = (shape_of(performer) - shape_of(self.layout)).ravel()
        variances = np.full(len(self.layout.sites.names), self.placement**2)
        for _ in range(3):
            diagonal = np.concatenate([np.zeros(3 * BONES), variances.repeat(3)])
            factor = Cholesky(self.covariance + np.diag(diagonal))
            strays = ((diagonal * factor.solve(deviation)).reshape(-1, 3)[BONES:] ** 2).sum(1)
            variances = self.placement**2 * np.maximum(strays / (_STRAY * self.placement) ** 2, 1) ** 2
        return factor.inverse()

    def as_laid_out(self, performer: Performer) -> Performer:
        """The same body with every sensor just where the layout would put it."""
        mean = shape_of(self.layout).ravel()
        deviation = self.covariance @ (self.information(performer) @ (shape_of(performer).ravel() - mean))
        return self.performer((mean + deviation).reshape(-1, 3))

    def performer(self, shape: Floats) -> Performer:
        """The layout in this shape, with its feet on the floor."""
        standard, sites = self.layout.skeleton, self.layout.sites
        links = shape[:BONES] * (PARENTS >= 0)[:, None]
        size = np.linalg.norm(links, axis=1).sum() / np.linalg.norm(standard.offsets, axis=1).sum()
        heads = ANCESTOR_MASK.T @ links
        tails = heads + size * (standard.tails - standard.heads)
        bones, children = np.nonzero((standard.tails[:, None] == standard.heads).all(2))
        tails[bones] = heads[children]
        lift = np.array([0, 0, size * standard.heads[:, 2].min() - heads[:, 2].min()])
        skeleton = Skeleton(heads + lift, tails + lift)
        return replace(self.layout, skeleton=skeleton, sites=replace(sites, offsets=shape[BONES:]))


def shape_of(performer: Performer) -> Floats:
    return np.concatenate([performer.skeleton.offsets, performer.sites.offsets])


def _modes(layout: Performer) -> list[Floats]:
    """Independent ways in which bodies vary, each one sigma large and symmetric."""
    shape, skeleton = shape_of(layout), layout.skeleton
    owners = np.concatenate([PARENTS, layout.sites.bones])
    is_site = (np.arange(len(shape)) >= BONES)[:, None]
    axes = unit(skeleton.tails - skeleton.heads)[owners]
    along = axes * (shape * axes).sum(1, keepdims=True)
    girth = (shape - along) * is_site
    modes = [_SIZE * shape, _GIRTH * girth]
    for bone in np.flatnonzero(np.arange(BONES) <= MIRRORS):
        pair = [bone, MIRRORS[bone]]
        owned = np.isin(owners, pair)[:, None]
        modes += [_LENGTH * along * owned, _BONE_GIRTH * girth * owned]
        if _BRANCHING[bone]:
            joint = np.isin(np.arange(len(shape)), pair)[:, None]
            modes += [_BREADTH * shape * joint * (1, 0, 0), *(_TRUNK_JOINT * joint * np.eye(3)[1:, None])]
    return modes


def placed_joint_rows(performer: Performer) -> tuple[Floats, Floats]:
    """The joints that the user placed, as rows @ shape = targets, in sigmas."""
    sites, rows, beyond = performer.sites, [], []
    for joint in performer.placed:
        bone, row = BONE_INDEX[joint.bone], np.zeros(BONES + len(sites.names))
        members = [sites.names.index(name) for name in joint.sites if name in sites.names]
        owners = set(sites.bones[members].tolist())
        # Another suit, or a swap found since, can leave the sites on other bones.
        if len(members) == len(joint.sites) and owners in ({bone}, {PARENTS[bone]}):
            row[BONES + np.array(members)] = joint.weights
            row[bone] = -float(owners != {bone})
            rows.append(row)
            beyond.append(joint.beyond)
    matrix = np.kron(np.reshape(rows, (-1, BONES + len(sites.names))), np.eye(3))
    return matrix / _PLACED, -np.ravel(beyond) / _PLACED

"""One person's proportions, and where the sensors really sit on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.rotations import rotate
from second_skin.body.skeleton import BONE_NAMES, STANDARD_SKELETON, Skeleton


@dataclass(frozen=True, eq=False)
class Sites:
    """Points fixed to bones, at which a sensor sees the body: detectors, for an optical suit."""

    names: tuple[str, ...]
    bones: Ints  # (sites,) into BONE_NAMES
    offsets: Floats  # (sites, 3) m from the bone's head, in the T-pose

    def positions(self, joints: Floats, rotations: Floats) -> Floats:
        """(..., sites, 3) m, on a body with joints (..., bones, 3) and world rotations."""
        offsets = rotate(rotations[..., self.bones, :, :], self.offsets)
        return np.asarray(joints[..., self.bones, :] + offsets)


NO_SITES = Sites((), np.zeros(0, int), np.zeros((0, 3)))


@dataclass(frozen=True)
class Fit:
    """How a calibration went."""

    method: str = "layout"  # layout (not calibrated), t-pose or warm-up
    residual_mm: float = 0.0  # RMS distance of the readings from the fitted body
    dead: tuple[str, ...] = ()  # sites that saw nothing
    swapped: tuple[tuple[str, str], ...] = ()  # pairs of sites found in each other's place
    notes: tuple[str, ...] = ()  # advice for the user, a sentence each


@dataclass(frozen=True)
class PlacedJoint:
    """The user's word that a joint lies at a weighted mean of sites, all of one bone beside it."""

    bone: str  # whose head the joint is
    sites: tuple[str, ...]
    weights: tuple[float, ...]  # they sum to one
    beyond: tuple[float, ...]  # (3,) m from that mean to the joint, which sites in one plane cannot reach


@dataclass(frozen=True, eq=False)
class Performer:
    name: str
    skeleton: Skeleton
    sites: Sites
    fit: Fit
    placed: tuple[PlacedJoint, ...] = ()

    @property
    def is_fitted(self) -> bool:
        return self.fit.method != Fit.method

    @classmethod
    def carrying(cls, layouts: Sequence[Sites], known: "Performer | None") -> "Performer":
        """With just these sites: where `known` has them, and otherwise as laid out, scaled to its bones."""
        names = tuple(name for layout in layouts for name in layout.names)
        bones = np.concatenate([layout.bones for layout in layouts])
        offsets = np.concatenate([layout.offsets for layout in layouts])
        if known is None:
            return cls("", STANDARD_SKELETON, Sites(names, bones, offsets), Fit())
        own, standard = (
            np.linalg.norm(body.tails - body.heads, axis=1) for body in (known.skeleton, STANDARD_SKELETON)
        )
        offsets = offsets * (own / standard)[bones, None]
        for site, name in enumerate(known.sites.names):
            if name in names:
                index = names.index(name)
                bones[index], offsets[index] = known.sites.bones[site], known.sites.offsets[site]
        return replace(known, sites=Sites(names, bones, offsets))


def describe_fit(performer: Performer) -> list[str]:
    fit, sites = performer.fit, performer.sites
    bones = {name: BONE_NAMES[bone] for name, bone in zip(sites.names, sites.bones, strict=True)}
    lines = [f"Fitted to {fit.residual_mm:.1f} mm from a {fit.method.replace('t-pose', 'T-pose')}."]
    if fit.dead:
        dead = ", ".join(f"{name} ({bones.get(name, 'unknown')})" for name in fit.dead)
        lines.append(f"These detectors look dead: {dead}.")
    lines += [
        f"Detectors {first} and {second} are swapped, which is allowed for." for first, second in fit.swapped
    ]
    return lines + list(fit.notes)

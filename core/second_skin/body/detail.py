"""What a pose may carry beyond the solver's bones: more bones, and the weights of face shapes.

A detail bone is one of DETAIL_BONES, or a link: one of the source's own bones along our Spine or Neck, which
are the chords of those chains. What is absent is unknown, not at rest.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.bones import BONE_INDEX, HUMANOID
from second_skin.body.rotations import identity, rotate, slerp

CHAINS = {"Spine": "Spine1", "Neck": "Head"}  # each bone that may have links, and the one that they lead to
_LINK = "Link"


def link_name(chain: str, number: int) -> str:
    """Link 0 starts at the head of the chain's own bone, and is its child."""
    return f"{chain}{_LINK}{number}"


def parent_of(name: str) -> str:
    chain, is_link, number = name.partition(_LINK)
    if not is_link:
        return HUMANOID[name].parent
    return link_name(chain, int(number) - 1) if int(number) else chain


def carrier_of(name: str) -> str:
    """The solved bone that a detail bone hangs from."""
    return name if name in BONE_INDEX else carrier_of(parent_of(name))


@dataclass(frozen=True, eq=False)
class DetailSkeleton:
    """Detail bones in the T-pose, in which each lies as HUMANOID has it and its rotation is the identity."""

    names: tuple[str, ...]  # parents first
    heads: Floats  # (bones, 3) m from the head of the solved bone that carries it
    tails: Floats  # (bones, 3) likewise

    @classmethod
    def standard(cls, names: Sequence[str]) -> "DetailSkeleton":
        """Of some of DETAIL_NAMES, for a source that does not show where they are."""
        ends = np.array([(HUMANOID[name].head, HUMANOID[name].tail) for name in names]).reshape(-1, 2, 3)
        ends = ends - np.array([HUMANOID[carrier_of(name)].head for name in names]).reshape(-1, 1, 3)
        return cls(tuple(names), ends[:, 0], ends[:, 1])

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    @cached_property
    def parents(self) -> tuple[int, ...]:
        """Each one's nearest ancestor among them, or -1 where that is its carrier."""

        def nearest(name: str) -> int:
            return -1 if name in BONE_INDEX else self.index.get(name, nearest(parent_of(name)))

        return tuple(nearest(parent_of(name)) for name in self.names)

    @cached_property
    def carriers(self) -> Ints:
        """(bones,) into BONE_NAMES."""
        return np.array([BONE_INDEX[carrier_of(name)] for name in self.names], int)

    def links(self, chain: str) -> list[int]:
        return [number for number, name in enumerate(self.names) if name.startswith(chain + _LINK)]


NO_BONES = DetailSkeleton.standard(())


@dataclass(frozen=True, eq=False)
class Detail:
    """Of one pose, or with a leading axis of frames of a clip."""

    skeleton: DetailSkeleton
    rotations: Floats  # (..., bones, 3, 3) as each bone's parent sees it
    shapes: tuple[str, ...]  # as the source spells them
    weights: Floats  # (..., shapes) 0 to 1

    @classmethod
    def of_bones(cls, skeleton: DetailSkeleton, rotations: Floats) -> "Detail":
        return cls(skeleton, rotations, (), np.zeros((*rotations.shape[:-3], 0)))

    @classmethod
    def of_face(cls, shapes: Sequence[str], weights: Floats) -> "Detail":
        return cls(NO_BONES, identity(*weights.shape[:-1], 0), tuple(shapes), weights)

    @classmethod
    def stack(cls, frames: Sequence["Detail | None"]) -> "Detail | None":
        """A clip's from its poses'. What some lack is held from the pose before, or else the first."""
        kinds: dict[tuple[tuple[str, ...], tuple[str, ...]], list[tuple[int, Detail]]] = {}
        for number, each in enumerate(frames):
            if each:
                kinds.setdefault((each.skeleton.names, each.shapes), []).append((number, each))
        whole = merged(alike[-1][1] for alike in kinds.values())
        if whole is None:
            return None
        rotations = np.full((len(frames), *whole.rotations.shape), np.nan)
        weights = np.full((len(frames), len(whole.shapes)), np.nan)
        for (names, shapes), alike in kinds.items():
            rows = np.array([number for number, _ in alike])[:, None]
            bones = np.array([whole.skeleton.index[name] for name in names], int)
            rotations[rows, bones] = [each.rotations for _, each in alike]
            weights[rows, np.array([*map(whole.shapes.index, shapes)], int)] = [e.weights for _, e in alike]
        return cls(whole.skeleton, _held(rotations), whole.shapes, _held(weights))

    def frames(self, which: Any) -> "Detail":
        """Indexed as numpy would: an integer gives a pose's, and None makes a pose's a clip's."""
        return replace(self, rotations=self.rotations[which], weights=self.weights[which])

    def toward(self, other: "Detail", fraction: Floats | float) -> "Detail":
        """`other` has the same bones and shapes. `fraction` is one number, or (frames, 1)."""
        rotations = slerp(self.rotations, other.rotations, fraction)
        weights = self.weights + fraction * (other.weights - self.weights)
        return replace(self, rotations=rotations, weights=weights)

    def world(self, body: Floats) -> Floats:
        """World rotations (..., bones, 3, 3), on a body with these (..., 19, 3, 3)."""
        world: Floats = body[..., self.skeleton.carriers, :, :]
        for bone, parent in enumerate(self.skeleton.parents):
            above = world[..., bone if parent < 0 else parent, :, :]
            world[..., bone, :, :] = above @ self.rotations[..., bone, :, :]
        return world

    def posed(self, joints: Floats, body: Floats) -> tuple[Floats, Floats]:
        """Heads and tails (..., bones, 3) m, on a body with these joints and world rotations."""
        rest, world = self.skeleton, self.world(body)
        heads = joints[..., rest.carriers, :] + rotate(body[..., rest.carriers, :, :], rest.heads)
        for bone, parent in enumerate(rest.parents):
            if parent >= 0:
                link = rest.heads[bone] - rest.heads[parent]
                heads[..., bone, :] = heads[..., parent, :] + world[..., parent, :, :] @ link
        return heads, heads + rotate(world, rest.tails - rest.heads)


def merged(details: Iterable[Detail | None]) -> Detail | None:
    """Of the same frames. Where several have a bone or a shape, the first one's counts."""
    given = [each for each in details if each]
    if len(given) < 2:
        return given[0] if given else None
    names = [name for each in given for name in each.skeleton.names]
    shapes = [name for each in given for name in each.shapes]
    bones = [names.index(name) for name in sorted(dict.fromkeys(names), key=_depth)]
    kept = [shapes.index(name) for name in dict.fromkeys(shapes)]
    return Detail(
        DetailSkeleton(
            tuple(names[bone] for bone in bones),
            np.concatenate([each.skeleton.heads for each in given])[bones],
            np.concatenate([each.skeleton.tails for each in given])[bones],
        ),
        np.concatenate([each.rotations for each in given], -3)[..., bones, :, :],
        tuple(shapes[shape] for shape in kept),
        np.concatenate([each.weights for each in given], -1)[..., kept],
    )


def _depth(name: str) -> int:
    return 0 if name in BONE_INDEX else 1 + _depth(parent_of(name))


def _held(values: Floats) -> Floats:
    """(frames, columns, ...) with each NaN replaced by its column's last value before, or else its first."""
    known = ~np.isnan(values).any(tuple(range(2, values.ndim)))
    rows = np.maximum.accumulate(np.where(known, np.arange(len(values))[:, None], known.argmax(0)))
    held: Floats = values[rows, np.arange(values.shape[1])]
    return held

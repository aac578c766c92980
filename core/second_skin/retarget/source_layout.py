"""Which rotations a source has, and the blend of them that suits a bone of a chain with other joints."""

from collections.abc import Container
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import BONE_INDEX, BONE_NAMES
from second_skin.body.detail import CHAINS, DetailSkeleton
from second_skin.body.skeleton import Skeleton

_LAST_OF_TWO = 0.45  # of a finger's last two phalanges, the fraction of their length that the last has
_DECIMALS = 3  # of a position along a chain, so that a live source's rounding changes no layout


class Blend(NamedTuple):
    """A rotation, `fraction` of the way from one of the source's to another."""

    source: int
    toward: int = 0
    fraction: float = 0.0


@dataclass(frozen=True)
class SourceLayout:
    """The source's world rotations are those of the solved bones, then those of its detail."""

    names: tuple[str, ...] = BONE_NAMES
    # For each of CHAINS, its links' numbers, and their middles as fractions of its length.
    chains: tuple[tuple[tuple[int, ...], tuple[float, ...]], ...] = (((), ()),) * len(CHAINS)

    @staticmethod
    @lru_cache(maxsize=8)
    def of(skeleton: Skeleton, detail: DetailSkeleton) -> "SourceLayout":
        chains = tuple(_chain(skeleton, detail, chain) for chain in CHAINS)
        return SourceLayout(BONE_NAMES + detail.names, chains)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def along(self, chain: str, joints: Floats) -> list[Blend]:
        """For each bone of a rig's spine or neck. A spine's `joints` go on past its chest to the neck."""
        count, own = len(joints) - 1 - (chain == "Spine"), BONE_INDEX[chain]
        links, middles = self.chains[list(CHAINS).index(chain)]
        if not links or (chain == "Neck" and count == 1):
            # With no more to go by, the bones share the bend evenly.
            return [Blend(own, BONE_INDEX[CHAINS[chain]], step / count) for step in range(count)]
        if len(links) == len(joints) - 1:
            return [Blend(link) for link in links[:count]]
        positions = np.interp(_middles(joints)[:count], middles, np.arange(len(links))).tolist()
        return [Blend(links[int(at)], links[min(int(at) + 1, len(links) - 1)], at % 1) for at in positions]

    def phalanx(self, name: str, matched: Container[str]) -> Blend:
        """For any detail bone. The last bone of a finger with fewer joints lies along the rest of it."""
        own = self.index[name]
        if name[-1] in "12" and (following := f"{name[:-1]}{int(name[-1]) + 1}") not in matched:
            fraction = _LAST_OF_TWO if name[-1] == "2" else 1.0
            return Blend(own, self.index.get(following, own), fraction)
        return Blend(own)


def _chain(
    skeleton: Skeleton, detail: DetailSkeleton, chain: str
) -> tuple[tuple[int, ...], tuple[float, ...]]:
    if not (links := detail.links(chain)):
        return (), ()
    numbers, end = [len(BONE_NAMES) + link for link in links], BONE_INDEX[CHAINS[chain]]
    joints = [*detail.heads[links], skeleton.offsets[end]]
    # The chest takes more of the trunk in one skeleton than in another, so the whole trunk is measured.
    if chain == "Spine":
        numbers, joints = [*numbers, end], [*joints, joints[-1] + skeleton.offsets[BONE_INDEX["Neck"]]]
    return tuple(numbers), tuple(_middles(np.array(joints)).tolist())


def _middles(joints: Floats) -> Floats:
    lengths = np.linalg.norm(np.diff(joints, axis=0), axis=1)
    middles: Floats = ((np.cumsum(lengths) - lengths / 2) / max(lengths.sum(), 1e-12)).round(_DECIMALS)
    return middles

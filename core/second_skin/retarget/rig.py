"""Someone else's skeleton at rest, in its own space and units."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from second_skin.arrays import Floats
from second_skin.retarget.skin import Skin


@dataclass(frozen=True, eq=False)
class Rig:
    name: str  # for messages
    names: tuple[str, ...]
    parents: tuple[int, ...]  # -1 for none
    heads: Floats  # (bones, 3)
    tails: Floats  # (bones, 3); importers make these up, so only a last resort
    axes: Floats  # (bones, 3, 3) each bone's own axes, as columns
    to_world: Floats = field(default_factory=lambda: np.eye(4))
    connected: frozenset[str] = frozenset()  # bones that ignore a location
    hinged: frozenset[str] = frozenset()  # bones that do not turn with their parent
    parent_located: frozenset[str] = frozenset()  # bones whose location is along the parent's axes
    virtual: frozenset[str] = frozenset()  # stand for joints that a simple character lacks
    skin: Skin | None = None

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: bone for bone, name in enumerate(self.names)}

    @cached_property
    def children(self) -> list[list[int]]:
        children: list[list[int]] = [[] for _ in self.names]
        for bone, parent in enumerate(self.parents):
            if parent >= 0:
                children[parent].append(bone)
        return children

    def lineage(self, bone: int) -> list[int]:
        """From the top of the hierarchy down to `bone` itself."""
        line = []
        while bone >= 0:
            line.append(bone)
            bone = self.parents[bone]
        return line[::-1]

    def between(self, ancestor: int, bone: int) -> list[int]:
        """The bones below `ancestor` and above `bone`; none if they are not of one line."""
        line = self.lineage(bone)
        return line[line.index(ancestor) + 1 : -1] if ancestor in line else []

    def family(self, bone: int) -> list[int]:
        """`bone` and everything below it, parents first."""
        family = [bone]
        for member in family:
            family.extend(self.children[member])
        return family

    def common_ancestor(self, *bones: int) -> int:
        """The lowest bone whose family holds all of `bones`, or -1."""
        shared = [line[0] for line in zip(*map(self.lineage, bones), strict=False) if len(set(line)) == 1]
        return shared[-1] if shared else -1

    def distance(self, first: int, second: int) -> float:
        return float(np.linalg.norm(self.heads[first] - self.heads[second]))

"""Whether the bones that deform a character went where its keys were meant to put them."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np

from second_skin.arrays import Bools, Floats, Ints
from second_skin.body.rotations import angle_between, inverse, rotate, unit
from second_skin.retarget.figure import Transforms
from second_skin.retarget.rig import Rig

_FRAMES = 5
_ASTRAY = np.radians(6)
_MISPLACED = 0.05  # of the leg's length
_ERRORS_ADDED = 5  # of reduced keys, along a chain of bones


@dataclass(frozen=True, eq=False)
class MeantPoses:
    """A few frames of a bake, in the rig's space."""

    names: list[str]
    frames: Ints
    heads: Floats  # (frames, bones, 3)
    axes: Floats  # (frames, bones, 3, 3)
    rolls_freely: Bools  # (bones,) the rig spreads its roll, so only its direction counts

    @classmethod
    def of(cls, rig: Rig, parts: Mapping[str, int], free: set[str], transforms: Transforms) -> "MeantPoses":
        frames = np.unique(np.linspace(0, len(transforms.rotations) - 1, _FRAMES).astype(int))
        bones, chosen = [rig.index[name] for name in parts], np.ix_(frames, np.array([*parts.values()], int))
        rotations = transforms.rotations[chosen]
        heads = rotate(rotations, rig.heads[bones]) + transforms.translations[chosen]
        return cls(list(parts), frames, heads, rotations @ rig.axes[bones], np.isin(list(parts), list(free)))

    def strays(self, matrices: Floats, leg: float, reduced: float) -> list[str]:
        """The bones whose `matrices` (frames, bones, 4, 4) are off by more than `reduced` degrees explain."""
        axes, slack = inverse(unit(inverse(matrices[..., :3, :3]))), _ERRORS_ADDED * np.radians(reduced)
        swings = np.arccos((axes[..., 1] * self.axes[..., 1]).sum(-1).clip(-1, 1))
        angles = np.where(self.rolls_freely, swings, angle_between(axes, self.axes))
        gaps = np.linalg.norm(matrices[..., :3, 3] - self.heads, axis=-1) / leg
        rotated = ~(angles <= _ASTRAY + slack).all(0)
        # A bone that is only out of place is mostly carried there by one that is turned wrong.
        moved = ~(gaps <= _MISPLACED + slack).all(0) & ~rotated
        return [*compress(self.names, rotated), *compress(self.names, moved)]

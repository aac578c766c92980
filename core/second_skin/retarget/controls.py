"""The bones to key, and the values that give each the move of its part."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import inverse, rotate
from second_skin.retarget.figure import STILL, Transforms
from second_skin.retarget.following import MeantPoses
from second_skin.retarget.reframing import Reframing
from second_skin.retarget.rig import Rig


@dataclass(frozen=True)
class Control:
    name: str
    part: int  # turns with this part
    parent: int  # the part that its parent in the rig moves with
    anchor: int | None = None  # its head goes with this part; None if the rig already puts it there
    hinge: int | None = None  # the part that its parent turns with, if that is not `parent`


@dataclass(frozen=True, eq=False)
class Channels:
    """The values of a rig's pose bones."""

    names: list[str]  # of the controls
    located: list[str]
    rotations: Floats  # (frames, controls, 3, 3) from rest, in each bone's own axes
    locations: Floats  # (frames, located controls, 3)
    meant: MeantPoses | None = None  # of a clip


class Controls:
    def __init__(self, rig: Rig, controls: Sequence[Control]) -> None:
        self.names = [control.name for control in controls]
        bones = [rig.index[name] for name in self.names]
        self._to_own_axes = Reframing(inverse(rig.axes[bones]), rig.axes[bones])
        self._parts = np.array([control.part for control in controls], int)
        rotating = {c.name: c.parent if c.hinge is None else c.hinge for c in controls}
        self._parents = np.array([STILL if c.name in rig.hinged else rotating[c.name] for c in controls], int)
        located = [c for c in controls if c.anchor is not None and c.name not in rig.connected]
        self.located = [control.name for control in located]
        self._anchors = np.array([control.anchor for control in located], int)
        self._carriers = np.array([control.parent for control in located], int)
        self._hinges = np.array([rotating[name] for name in self.located], int)
        self._heads = rig.heads[[rig.index[name] for name in self.located]]
        self._location_axes = np.array([_location_axes(rig, name) for name in self.located]).reshape(-1, 3, 3)

    def channels(self, transforms: Transforms) -> Channels:
        orientations, translations = transforms.rotations, transforms.translations
        rotations = self._to_own_axes(inverse(orientations[:, self._parents]) @ orientations[:, self._parts])
        heads = rotate(orientations[:, self._anchors], self._heads) + translations[:, self._anchors]
        carried = rotate(orientations[:, self._carriers], self._heads) + translations[:, self._carriers]
        moved = rotate(inverse(orientations[:, self._hinges]), heads - carried)
        return Channels(self.names, self.located, rotations, rotate(inverse(self._location_axes), moved))


def _location_axes(rig: Rig, name: str) -> Floats:
    bone = rig.parents[rig.index[name]] if name in rig.parent_located else rig.index[name]
    axes: Floats = rig.axes[bone] if bone >= 0 else np.eye(3)
    return axes


def carrier(rig: Rig, bone: int, parts: Mapping[int, int]) -> int:
    """The part that a bone's parent moves with, given the part of each keyed bone."""
    return next((parts[above] for above in rig.lineage(bone)[-2::-1] if above in parts), STILL)

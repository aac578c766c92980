"""The bones to key, and the values that give each the move of its part."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import inverse, rotate
from second_skin.errors import SecondSkinError
from second_skin.retarget.figure import STILL, TRAVEL, Figure, Transforms
from second_skin.retarget.following import MeantPoses
from second_skin.retarget.reframing import Reframing
from second_skin.retarget.rig import Rig


@dataclass(frozen=True)
class Control:
    name: str
    part: int  # turns with this part
    parent: int  # the part that its parent in the rig moves with
    anchor: int | None = None  # its head goes with this part; None if the rig already puts it there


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
        self._parents = np.array([STILL if c.name in rig.hinged else c.parent for c in controls], int)
        located = [c for c in controls if c.anchor is not None and c.name not in rig.connected]
        self.located = [control.name for control in located]
        self._anchors = np.array([control.anchor for control in located], int)
        self._carriers = np.array([control.parent for control in located], int)
        self._heads = rig.heads[[rig.index[name] for name in self.located]]
        self._location_axes = np.array([_location_axes(rig, name) for name in self.located]).reshape(-1, 3, 3)

    def channels(self, transforms: Transforms) -> Channels:
        orientations, translations = transforms.rotations, transforms.translations
        rotations = self._to_own_axes(inverse(orientations[:, self._parents]) @ orientations[:, self._parts])
        heads = rotate(orientations[:, self._anchors], self._heads) + translations[:, self._anchors]
        moved = (
            rotate(inverse(orientations[:, self._carriers]), heads - translations[:, self._carriers])
            - self._heads
        )
        return Channels(self.names, self.located, rotations, rotate(inverse(self._location_axes), moved))


def _location_axes(rig: Rig, name: str) -> Floats:
    bone = rig.parents[rig.index[name]] if name in rig.parent_located else rig.index[name]
    axes: Floats = rig.axes[bone] if bone >= 0 else np.eye(3)
    return axes


def carrier(rig: Rig, bone: int, parts: Mapping[int, int]) -> int:
    """The part that a bone's parent moves with, given the part of each keyed bone."""
    return next((parts[above] for above in rig.lineage(bone)[-2::-1] if above in parts), STILL)


def direct_controls(figure: Figure, root_bone: str | None) -> list[Control]:
    """For a rig whose bones are keyed themselves. `root_bone` is None where none takes the travel."""
    rig, parts, hips = figure.rig, dict(figure.part_of), figure.hips
    # Connected hips cannot be moved, so the bone that they are fixed to moves for them.
    while hips >= 0 and rig.names[hips] in rig.connected and rig.parents[hips] >= 0:
        hips = rig.parents[hips]
        parts[hips] = parts[figure.hips]
    if root_bone is not None:
        parts[_root(rig, hips, root_bone)] = TRAVEL
    parts = {bone: part for bone, part in parts.items() if rig.names[bone] not in rig.virtual}
    controls = []
    for bone, part in parts.items():
        parent = carrier(rig, bone, parts)
        in_place = bone != hips and parent == figure.hangs_from.get(bone)
        controls.append(Control(rig.names[bone], part, parent, None if in_place else part))
    return controls


def _root(rig: Rig, hips: int, name: str) -> int:
    above = [bone for bone in rig.lineage(hips)[:-1] if rig.names[bone] not in rig.connected]
    if not above:
        raise SecondSkinError(
            f"{rig.name}: no bone above the hips can take the travel. "
            "Add a root bone as their parent, or leave the travel on the hips."
        )
    if name and rig.index.get(name) not in above:
        raise SecondSkinError(
            f"{rig.name}: '{name}' is not a free bone above the hips, so it cannot take the travel. "
            f"Choose '{rig.names[above[0]]}'."
        )
    return rig.index[name] if name else above[0]

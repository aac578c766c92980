"""Motion sampled in the world, as keys on the nodes of an exported file.

Whatever axes and units an exporter gave a node, it is rigid with the object or bone that it stands for:
node(t) = C part(t) part(rest)^-1 C^-1 node(rest), where C takes Blender's world to the file's.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.rotations import unit
from second_skin.retarget.curves import from_curves, to_curves
from second_skin.retarget.reduction import PINNED_DEGREES, euler_keys, rotation_keys, sampled_vector_keys

# The number of an object, and the name of its bone or shape key, or "" for the object itself.
Part: TypeAlias = tuple[int, str]
Channel: TypeAlias = Literal["translation", "rotation", "scale"]
CHANNELS: tuple[Channel, ...] = ("translation", "rotation", "scale")
TO_Y_UP = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])
# An exporter may number a mesh that it derives from ours.
_PLACEHOLDER = re.compile(r"#part(\d+)#(?:\.\d+)?")
_NOISE = 1e-4  # what Blender's single precision leaves in a quaternion, a scale or a metre
_LONGEST_CHORD = 0.65  # between unit quaternions; beyond it an engine's arc leaves Blender's line by 0.6 deg
_SMALLEST_SCALE = 1e-6  # a node scaled to nothing must still have an inverse


@dataclass(frozen=True, eq=False)
class Motion:
    name: str
    times: Floats  # (frames,) s from 0
    poses: dict[Part, Floats]  # (frames, 4, 4) in Blender's world
    weights: dict[Part, Floats]  # (frames,) of each shape key
    keyed: dict[tuple[Part, Channel], Ints]  # the frames on which the animator has keys
    pinned: frozenset[Part] = frozenset()  # what carries locked feet, and so bears little reduction


@dataclass(frozen=True, eq=False)
class Transform:
    translation: Floats  # (..., 3)
    rotation: Floats  # (..., 3, 3)
    scale: Floats  # (..., 3)

    @property
    def matrix(self) -> Floats:
        matrix = np.tile(np.eye(4), (*self.translation.shape[:-1], 1, 1))
        scale = np.where(abs(self.scale) < _SMALLEST_SCALE, _SMALLEST_SCALE, self.scale)
        matrix[..., :3, :3], matrix[..., :3, 3] = self.rotation * scale[..., None, :], self.translation
        return matrix


@dataclass(frozen=True, eq=False)
class Node:
    name: str
    parent: int  # -1 for none
    rest: Transform  # in its parent
    is_fixed: bool = False  # takes no keys, as a skinned mesh


@dataclass(frozen=True, eq=False)
class Track:
    """One channel of one node at every frame. A rotation is a quaternion, w first."""

    node: int
    channel: Channel
    values: Floats  # (frames, 3 or 4)
    rest: Floats  # (3 or 4,)
    unit: float  # a metre, or a scale of one, in these values
    keyed: Ints | None
    is_pinned: bool = False

    @property
    def is_constant(self) -> bool:
        return self._matches(self.values[0])

    @property
    def is_at_rest(self) -> bool:
        return self._matches(self.rest) or (self.channel == "rotation" and self._matches(-self.rest))

    def own_keys(self) -> Ints | None:
        """The animator's keys, if straight lines through them give every frame and save some."""
        if self.keyed is None or len(self.keyed) == len(self.values):
            return None
        keys, every = self.values[self.keyed], np.arange(len(self.values))
        lines = np.column_stack([np.interp(every, self.keyed, column) for column in keys.T])
        if self.channel == "rotation":
            chords = np.linalg.norm(np.diff(keys, axis=0), axis=1)[np.diff(self.keyed) > 1]
            if (chords > _LONGEST_CHORD).any():
                return None
            lines = unit(lines)
        return self.keyed if self._matches(lines) else None

    def keys(self, degrees: float, as_euler: bool = False) -> tuple[Ints, Floats]:
        """Frames and values within `degrees` of the motion. Euler angles are XYZ, in degrees."""
        is_rotation = self.channel == "rotation"
        degrees = min(degrees, PINNED_DEGREES) if self.is_pinned else degrees
        values = self.values[:1] if self.is_constant else self.values
        frames = np.arange(len(values))
        if is_rotation and as_euler:
            values = to_curves(from_curves(values, "QUATERNION"), "XYZ")
            frames, values = euler_keys(values, "XYZ", degrees) if degrees else (frames, values)
            return frames, np.degrees(values)
        if not degrees or len(values) < 3:
            return frames, self.rest[None] if self.is_at_rest else values
        if is_rotation:
            return rotation_keys(values, "QUATERNION", degrees)
        frames, values = sampled_vector_keys(values / self.unit, degrees, self.channel == "scale")
        return frames, values * self.unit

    def _matches(self, values: Floats) -> bool:
        return bool(abs(self.values - values).max() <= _NOISE * self.unit)


def changing_frames(values: Floats) -> Ints:
    """The frames of `values` (frames, width) that are not inside a run of equal ones."""
    changes = np.diff(values, axis=0).any(axis=1)
    return np.flatnonzero(np.append(True, changes) | np.append(changes, True))


def placeholder(number: int) -> str:
    """The name under which something passes through an exporter: no bone has it, and it is never taken."""
    return f"#part{number}#"


class NodeTree:
    """The nodes of a file that holds a character at rest, and the part that each stands for."""

    def __init__(
        self, nodes: Sequence[Node], rest: dict[Part, Floats], names: Sequence[str], units: float = 1.0
    ) -> None:
        """`names` are what the placeholders stand for, and `units` the file's in one of Blender's."""
        self._nodes, self._rest, self._names, self._units = nodes, rest, names, units
        self._to_file = np.eye(4)
        self._to_file[:3, :3] = units * TO_Y_UP
        self.parts: dict[int, Part] = {}
        self._worlds: dict[int, Floats] = {-1: np.eye(4)}
        self._order = [number for number, node in enumerate(nodes) if node.parent < 0]
        owners = {-1: -1}
        for number in self._order:
            node = nodes[number]
            self._order += [child for child, each in enumerate(nodes) if each.parent == number]
            self._worlds[number] = self._worlds[node.parent] @ node.rest.matrix
            found = _PLACEHOLDER.fullmatch(node.name)
            owners[number] = int(found[1]) if found else owners[node.parent]
            if (part := (owners[number], "" if found else node.name)) in rest:
                self.parts[number] = part

    def renamed(self, name: str) -> str:
        return _PLACEHOLDER.sub(lambda found: self._names[int(found[1])], name)

    def tracks(self, motion: Motion) -> Iterator[Track]:
        worlds = {-1: np.eye(4)}
        for number in self._order:
            node, part = self._nodes[number], self.parts.get(number)
            if part is None or node.is_fixed:
                worlds[number] = worlds[node.parent] @ node.rest.matrix
                continue
            offset = np.linalg.pinv(self._to_file @ self._rest[part]) @ self._worlds[number]
            # Under the parent as the file will have it, so that shear, which no node holds, moves no joint.
            matrices = np.linalg.inv(worlds[node.parent]) @ self._to_file @ motion.poses[part] @ offset
            local = _decomposed(matrices, node.rest)
            worlds[number] = worlds[node.parent] @ local.matrix
            metre = self._units / float(np.linalg.norm(self._worlds[node.parent][:3, :3], axis=0).max())
            sizes = {"translation": metre, "rotation": 1.0, "scale": float(abs(node.rest.scale).max())}
            for channel in CHANNELS:
                values, rest = getattr(local, channel), getattr(node.rest, channel)
                if channel == "rotation":
                    values, rest = to_curves(values, "QUATERNION"), to_curves(rest[None], "QUATERNION")[0]
                keyed = motion.keyed.get((part, channel))
                yield Track(number, channel, values, rest, sizes[channel], keyed, part in motion.pinned)


def _decomposed(matrices: Floats, rest: Transform) -> Transform:
    """Keeps Y, along which a bone lies, and the axes that are mirrored at rest."""
    signs = np.where(rest.scale < 0, -1, 1)
    columns = matrices[:, :3, :3] * signs
    y = unit(columns[..., 1])
    z = unit(np.cross(unit(columns[..., 0]), y))
    rotation = np.stack([np.cross(y, z), y, z], axis=-1)
    rotation[np.linalg.det(rotation) < 0.5] = rest.rotation
    return Transform(matrices[:, :3, 3], rotation, (rotation * columns).sum(1) * signs)

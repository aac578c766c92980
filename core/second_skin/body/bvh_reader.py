"""A BVH file as it is written: its joints and channels, in its own axes and units."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import from_rotvec, identity, rotate
from second_skin.errors import SecondSkinError
from second_skin.files.disk import MEGABYTE, read_decoded

_LIMIT = 1024 * MEGABYTE
_MOST_JOINTS = 2000
_LARGEST = 1e9
_FRAME_TIMES = (1e-4, 10.0)  # s
_CHANNEL = re.compile(r"[xyz](position|rotation|scale)")
_KEYWORDS = ("{", "}", "offset", "channels")


@dataclass(frozen=True, eq=False)
class Bvh:
    names: tuple[str, ...]
    parents: tuple[int, ...]  # -1 for a root; parents come first
    offsets: Floats  # (joints, 3)
    ends: Floats  # (joints, 3) to the End Site, or zero
    channels: tuple[tuple[int, str], ...]  # for each column, its joint and a name such as "xrotation"
    values: Floats  # (frames, columns)
    frame_time: float  # s

    def __len__(self) -> int:
        return len(self.values)

    def rest(self) -> tuple[Floats, Floats]:
        """Positions (joints, 3) and rotations with every angle at zero."""
        usual = np.median(self.values[:: max(len(self) // 100, 1)], axis=0)
        positions, rotations = self._posed(usual[None] * ["position" in name for _, name in self.channels])
        return positions[0] - positions[0, 0], rotations[0]

    def posed(self, frames: slice) -> tuple[Floats, Floats]:
        """World positions (frames, joints, 3) and rotations (frames, joints, 3, 3)."""
        return self._posed(self.values[frames])

    def _posed(self, values: Floats) -> tuple[Floats, Floats]:
        positions, rotations = (
            np.tile(self.offsets, (len(values), 1, 1)),
            identity(len(values), len(self.names)),
        )
        for (joint, name), column in zip(self.channels, values.T, strict=True):
            axis = "xyz".index(name[0])
            # A position replaces the offset, but some writers fill those of inner joints with zeros.
            if name.endswith("position") and (self.parents[joint] < 0 or column.any()):
                positions[:, joint, axis] = column
            elif name.endswith("rotation") and column.any():
                rotations[:, joint] = rotations[:, joint] @ from_rotvec(
                    np.outer(np.radians(column), np.eye(3)[axis])
                )
        for joint, parent in enumerate(self.parents):
            if parent >= 0:
                positions[:, joint] = positions[:, parent] + rotate(rotations[:, parent], positions[:, joint])
                rotations[:, joint] = rotations[:, parent] @ rotations[:, joint]
        return positions, rotations


@dataclass
class _Joint:
    name: str
    parent: int
    offset: list[float] = field(default_factory=lambda: [0.0] * 3)
    end: list[float] = field(default_factory=lambda: [0.0] * 3)


class _Words:
    """The words of the hierarchy, with the line that each is on."""

    def __init__(self, path: Path, text: str) -> None:
        self._path, self.line = path, 1
        lines = enumerate(text.split("\n"), 1)
        self._left: list[tuple[int, str]] = [
            (n, word) for n, line in lines for word in re.findall(r"[{}]|[^\s{}]+", line)
        ][::-1]

    def __iter__(self) -> Iterator[str]:
        while self._left:
            yield self.take()

    def error(self, cause: str) -> SecondSkinError:
        return SecondSkinError(f"{self._path}, line {self.line}: {cause}. Export the BVH again.")

    def take(self) -> str:
        if not self._left:
            raise self.error("the hierarchy is cut short")
        self.line, word = self._left.pop()
        return word

    def name(self) -> str:
        """The rest of the line, since names may hold spaces."""
        words = []
        while self._left and self._left[-1][0] == self.line and self._left[-1][1] not in _KEYWORDS:
            words.append(self.take())
        return " ".join(words)

    def number(self) -> float:
        if (value := _number(word := self.take())) is None:
            raise self.error(f"'{word[:40]}' is not a usable number")
        return value


def _number(word: str) -> float | None:
    try:
        value = float(word.replace(",", "."))
    except ValueError:
        return None
    return value if abs(value) < _LARGEST else None


def read_bvh(path: Path | str) -> Bvh:
    path = Path(path)
    decoded = read_decoded(path, _LIMIT)
    text = decoded.text
    if not (start := re.search(r"(?im)^[^\S\n]*HIERARCHY\b", text[:MEGABYTE])):
        raise SecondSkinError(f"{path}: not a BVH file: it does not start with HIERARCHY.")
    motion = re.search(r"(?i)\bMOTION\s+Frames\s*:?\s*(\S+)\s+Frame\s*Time\s*:?\s*(\S+)", text)
    if not motion:
        raise SecondSkinError(
            f"{path}: no MOTION section with 'Frames:' and 'Frame Time:'. Export the BVH with its animation."
        )
    blank = "\n" * text.count("\n", 0, start.end())
    joints, channels = _hierarchy(_Words(path, blank + text[start.end() : motion.start()]))
    line = text.count("\n", 0, motion.end()) + 1
    frame_time = _number(motion[2])
    if frame_time is None or not _FRAME_TIMES[0] <= frame_time <= _FRAME_TIMES[1]:
        raise SecondSkinError(
            f"{path}, line {line}: the frame time is '{motion[2][:40]}'. Give the seconds that one frame "
            "lasts, such as 0.033333."
        )
    values = _values(path, text[motion.end() :], line, len(channels))
    promised = _number(motion[1])
    # Several exporters count one frame too many.
    if promised is None or len(values) < promised - 1:
        raise SecondSkinError(
            f"{path}: 'Frames:' says {motion[1][:40]}, and {len(values)} follow. The file may be cut short: "
            "copy it again, or correct the count."
        )
    decoded.report((joint.name for joint in joints), path)
    return Bvh(
        tuple(joint.name for joint in joints),
        tuple(joint.parent for joint in joints),
        np.array([joint.offset for joint in joints]),
        np.array([joint.end for joint in joints]),
        tuple(channels),
        values,
        frame_time,
    )


def _hierarchy(words: _Words) -> tuple[list[_Joint], list[tuple[int, str]]]:
    joints: list[_Joint] = []
    channels: list[tuple[int, str]] = []
    inside: list[int] = []
    in_end = False
    for word in words:
        keyword = word.lower()
        if keyword in ("root", "joint") and not in_end:
            joints.append(_Joint(words.name(), inside[-1] if inside else -1))
            inside.append(len(joints) - 1)
            if len(joints) > _MOST_JOINTS:
                raise words.error(f"more than {_MOST_JOINTS} joints")
        elif not inside:
            raise words.error(f"'{word[:40]}' is outside any joint")
        elif keyword == "end":
            words.name()
            in_end = True
        elif keyword == "offset":
            (joints[inside[-1]].end if in_end else joints[inside[-1]].offset)[:] = [
                words.number() for _ in range(3)
            ]
        elif keyword == "channels":
            for _ in range(int(words.number())):
                if not _CHANNEL.fullmatch(name := words.take().lower()):
                    raise words.error(f"'{name[:40]}' is not a channel such as Xrotation")
                channels.append((inside[-1], name))
        elif word == "}":
            inside, in_end = inside if in_end else inside[:-1], False
        elif word != "{":
            raise words.error(f"'{word[:40]}' is not a BVH keyword")
    if inside or not channels:
        raise words.error("a joint's { is never closed" if inside else "no joint has channels")
    return joints, channels


def _values(path: Path, text: str, first_line: int, columns: int) -> Floats:
    if not text.strip():
        raise SecondSkinError(f"{path}: no frames. Export the BVH with its animation.")
    lines = text.replace(",", ".").split("\n")
    try:
        values = np.loadtxt(lines, ndmin=2)
        if values.shape[1] == columns and (np.abs(values) < _LARGEST).all():
            return values
    except ValueError:
        pass
    # The slow way finds the fault, or reads frames that are wrapped over several lines.
    rows, row = [], []
    for line, words in enumerate(map(str.split, lines), first_line):
        for word in words:
            if (value := _number(word)) is None:
                raise SecondSkinError(
                    f"{path}, line {line}: '{word[:40]}' is not a usable number. Correct it, or export again."
                )
            row.append(value)
        if not row or len(row) == len(words):
            first_line = line if words else first_line
        if len(row) == columns:
            rows.append(np.array(row))
            row = []
        elif len(row) > columns:
            break
    if row:
        raise SecondSkinError(
            f"{path}, line {first_line}: this frame does not have the {columns} numbers that the hierarchy "
            "asks for. The file may be cut short: copy it again, or delete the line."
        )
    return np.array(rows)

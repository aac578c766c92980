"""Named points over time, as a marker file holds them, and their export as BVH."""

import re
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.motion import Clip
from second_skin.body.skeleton import BONE_NAMES
from second_skin.errors import SecondSkinError
from second_skin.files.disk import replacing
from second_skin.solve.performer import Performer

METRES = {"mm": 0.001, "cm": 0.01, "dm": 0.1, "m": 1.0, "in": 0.0254, "ft": 0.3048}
MOST_POINTS = 2000
MOST_POSITIONS = 50_000_000  # frames times points
_RATES = (0.5, 20_000.0)  # Hz
_SPELLINGS = {"mil": "mm", "cen": "cm", "dec": "dm", "met": "m", "inc": "in", "fee": "ft", "foo": "ft"}
_FURTHEST = 9e5  # in any unit; some systems write 9999999 for a gap
_CHANNELS = "CHANNELS 6 Xposition Yposition Zposition Yrotation Zrotation Xrotation"


@dataclass(frozen=True, eq=False)
class Trial:
    labels: tuple[str, ...]
    positions: Floats  # (frames, points, 3), NaN where a point was not seen
    rate: float  # Hz
    unit: float | None = 1.0  # m, if the file says
    up: str = "+Z"  # the axis that the file, or its format's custom, says is up

    def __len__(self) -> int:
        return len(self.positions)

    @classmethod
    def of_file(cls, labels: list[str], positions: Floats, rate: float, unit: str, up: str) -> "Trial":
        """With every way of writing a gap made NaN."""
        if not _RATES[0] <= rate <= _RATES[1]:
            raise SecondSkinError(f"its frame rate is {rate:g} Hz, which no camera has. Export it again.")
        seen = (np.abs(positions) < _FURTHEST).all(2) & (positions != 0).any(2)
        if not seen.any():
            raise SecondSkinError("no marker is seen in any frame. Export it again, with its trajectories.")
        metres = METRES.get(_SPELLINGS.get(unit.lower()[:3], unit.lower()))
        return cls(_distinct(labels), np.where(seen[..., None], positions, np.nan), rate, metres, up)

    @classmethod
    def of_clip(cls, clip: Clip, performer: Performer | None) -> "Trial":
        """Where the solved body carries its detectors or markers; its joints, if it has none."""
        if performer is None or not performer.sites.names:
            return cls(BONE_NAMES, clip.joints(), 1 / clip.frame_time)
        labels = tuple(map(_label, performer.sites.names))
        return cls(labels, performer.sites.positions(clip.joints(), clip.rotations), 1 / clip.frame_time)


def require_size(frames: int, points: int) -> None:
    if points > MOST_POINTS or frames * points > MOST_POSITIONS:
        raise SecondSkinError(
            f"{frames} frames of {points} points are over the limit of {MOST_POINTS} points, and "
            f"{MOST_POSITIONS // 10**6} million in all frames. Export a part of it."
        )


def _distinct(labels: list[str]) -> tuple[str, ...]:
    """A label that is repeated gets a number, as the pieces of one of Vicon's trajectories do."""
    distinct: dict[str, str] = {}
    for label in labels:
        names = chain([label], (f"{label}-{number}" for number in count(1)))
        name = next(name for name in names if name.lower() not in distinct)
        distinct[name.lower()] = name
    return tuple(distinct.values())


def _label(site: str) -> str:
    """Other programs take what stands before a colon for a subject's name."""
    kind, _, name = site.partition(":")
    if kind.isdigit():
        return f"T{kind}_{name.zfill(2)}"
    return name if kind == "markers" else site.replace(":", "_")


def write_points_bvh(path: Path, trial: Trial) -> None:
    """From metres with Z up. BVH has no gaps, so a point crosses each in a straight line."""
    names = ["Points"]
    lines = ["HIERARCHY", "ROOT Points", "{", "\tOFFSET 0 0 0", f"\t{_CHANNELS}"]
    frames, values = np.arange(len(trial)), np.zeros((len(trial), len(trial.labels) + 1, 6))
    for point, label in enumerate(trial.labels):
        name = re.sub(r"[^\w.-]", "_", label)
        names.append(f"{name}_{point}" if name in names else name)
        lines += [f"\tJOINT {names[-1]}", "\t{", "\t\tOFFSET 0 0 0", f"\t\t{_CHANNELS}"]
        lines += ["\t\tEnd Site", "\t\t{", "\t\t\tOFFSET 0 2 0", "\t\t}", "\t}"]
        seen = np.isfinite(trial.positions[:, point, 0])
        if seen.any():
            x, y, z = (np.interp(frames, frames[seen], axis) for axis in trial.positions[seen, point].T)
            values[:, point + 1, :3] = 100 * np.column_stack([x, z, -y])
    lines += ["}", "MOTION", f"Frames: {len(trial)}", f"Frame Time: {1 / trial.rate:.9g}"]
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.write("\n".join(lines) + "\n")
        np.savetxt(file, values.reshape(len(trial), -1), fmt="%.4f")

"""A take's joint angles as files: the table, its plot, and the range of motion against another take."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from second_skin.analysis.angles_svg import Plotted, format_plot
from second_skin.analysis.denavit_hartenberg import TABLE, UpperBody, upper_body
from second_skin.analysis.joint_angles import Angle, anatomical_angles, performed_frames
from second_skin.body.motion import Clip
from second_skin.errors import SecondSkinError
from second_skin.files.disk import write_text
from second_skin.files.table import format_table

_ANATOMICAL, _ROBOT = "Anatomical angles", "Denavit-Hartenberg angles of the upper body"
_RANGE_HEADER = ("angle", "min", "max", "range", "other_min", "other_max", "other_range", "change")


@dataclass(frozen=True)
class AnglesReport:
    residual: float  # m, the largest of any joint under forward kinematics
    rigid_residual: float  # the same with every link at its median length
    changes: list[tuple[str, float]]  # degrees of range that the other take gains, the greatest change first


def angle_files(path: Path, compares: bool) -> list[Path]:
    """The table, the plot, and for a comparison the ranges."""
    if path.suffix.lower() in (".svg", ".bvh", ".take") or not path.name:
        raise SecondSkinError(f"{path}: the angles are a table. Give it a name that ends in .csv.")
    return [path, path.with_suffix(".svg"), path.with_name(f"{path.stem}-range.csv")][: 2 + compares]


def write_angles(path: Path, takes: Sequence[tuple[str, Clip]]) -> AnglesReport:
    """Of the first of one or two named takes; the second is the one to compare it with."""
    files, bodies = angle_files(path, len(takes) > 1), [upper_body(clip) for _, clip in takes]
    plotted = [
        Plotted(
            name, clip.frame_time, {_ANATOMICAL: anatomical_angles(clip), _ROBOT: _robot_angles(body, clip)}
        )
        for (name, clip), body in zip(takes, bodies, strict=True)
    ]
    anatomical = (take.sections[_ANATOMICAL] for take in plotted)
    pairs = list(zip(*anatomical, strict=True)) if len(takes) > 1 else []
    texts = [_format_angles(plotted[0], bodies[0]), format_plot(plotted), _format_ranges(pairs)]
    for file, text in zip(files, texts, strict=False):
        write_text(file, text)
    changes = [(f"{a.joint} {a.motion}", change) for a, b in pairs if (change := _change(a, b)) is not None]
    body = bodies[0]
    return AnglesReport(
        body.residual(body.lengths),
        body.residual(np.median(body.lengths, 0)),
        sorted(changes, key=lambda each: -abs(each[1])),
    )


def _robot_angles(body: UpperBody, clip: Clip) -> list[Angle]:
    performed = performed_frames(clip)
    return [
        Angle(f"θ{number}", name, degrees, (float(degrees[performed].min()), float(degrees[performed].max())))
        for number, ((name, *_), degrees) in enumerate(zip(TABLE, np.degrees(body.angles).T, strict=True), 1)
    ]


def _format_angles(take: Plotted, body: UpperBody) -> str:
    columns = {
        "time": (np.arange(len(body.angles)) * take.frame_time).round(6),
        **{f"theta{n}": angle.degrees.round(3) for n, angle in enumerate(take.sections[_ROBOT], 1)},
        **{angle.name: angle.degrees.round(3) for angle in take.sections[_ANATOMICAL]},
        **{f"L{n}": lengths.round(5) for n, lengths in enumerate(body.lengths.T, 1)},
    }
    # Adding zero clears the sign of -0.0.
    return format_table(list(columns), (np.column_stack(list(columns.values())) + 0.0).tolist())


def _change(own: Angle, other: Angle) -> float | None:
    return None if own.range is None or other.range is None else other.range - own.range


def _format_ranges(pairs: Sequence[tuple[Angle, ...]]) -> str:
    rows = []
    for own, other in pairs:
        figures = [each for one in (own, other) for each in (*(one.extremes or (None, None)), one.range)]
        cells = ("" if each is None else round(each, 1) + 0.0 for each in (*figures, _change(own, other)))
        rows.append([own.name, *cells])
    return format_table(_RANGE_HEADER, rows)

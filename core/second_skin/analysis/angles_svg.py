"""Joint angles over time as one SVG picture: a small plot for each, with its range of motion."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from second_skin.analysis.joint_angles import Angle
from second_skin.arrays import Floats

_COLUMNS = 4
_WIDTH, _HEIGHT = 240, 72  # of a plot, in SVG units
_CELL = 320, 128
_LEFT, _HEADING = 46, 44
_STEPS = (5, 10, 15, 30, 45, 90, 180, 360)  # degrees, of which a scale's ends are multiples
_WRAP = 270  # degrees between two frames, which are a jump from one end of the circle to the other
_STYLE = (
    "text{font:11px sans-serif;fill:#5c6678}.title{font-size:12px;font-weight:bold;fill:#1b2230}"
    ".heading{font-size:17px;font-weight:bold;fill:#1b2230}path{fill:none;stroke-linejoin:round}"
    ".grid{stroke:#dfe3ea}.zero{stroke:#9aa4b6;stroke-dasharray:2 3}.bar{stroke-width:5}"
    "path.take0{stroke:#1f63c6}path.take1{stroke:#dd6b0d}text.take0,tspan.take0{fill:#1f63c6}"
    "text.take1,tspan.take1{fill:#b85505}"
)


@dataclass(frozen=True, eq=False)
class Plotted:
    name: str  # the take's
    frame_time: float  # s
    sections: dict[str, list[Angle]]  # by their headings


def format_plot(takes: Sequence[Plotted]) -> str:
    """One take, or two drawn over each other."""
    seconds = max(
        take.frame_time * (len(next(iter(take.sections.values()))[0].degrees) - 1) for take in takes
    )
    names = " and ".join(
        f'<tspan class="take{n}">{escape(take.name)}</tspan>' for n, take in enumerate(takes)
    )
    parts = [
        _text(12, 28, f"Joint angles of {names}", "heading"),
        _text(12, 46, "The figure above each plot, and the bar beside it, are the range of motion."),
    ]
    top = 50
    for heading in takes[0].sections:
        parts.append(_text(12, top + 28, escape(heading), "heading"))
        plots = list(zip(*(take.sections[heading] for take in takes), strict=True))
        for index, angles in enumerate(plots):
            row, column = divmod(index, _COLUMNS)
            transform = f"translate({_LEFT + column * _CELL[0]} {top + _HEADING + 18 + row * _CELL[1]})"
            parts.append(f'<g transform="{transform}">{_plot(angles, takes, max(seconds, 1e-3))}</g>')
        top += _HEADING + -(-len(plots) // _COLUMNS) * _CELL[1]
    width = _COLUMNS * _CELL[0] + 8
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {top}" role="img">\n'
        f"<title>Joint angles</title><style>{_STYLE}</style>"
        f'<rect width="{width}" height="{top}" fill="#fff"/>\n' + "\n".join(parts) + "\n</svg>\n"
    )


def _plot(angles: Sequence[Angle], takes: Sequence[Plotted], seconds: float) -> str:
    low, high = _scale(np.concatenate([angle.degrees for angle in angles]))

    def height(degrees: Floats | float) -> Floats:
        return np.asarray((high - degrees) / (high - low) * _HEIGHT)

    ranges = " ".join(
        f'<tspan class="take{n}">{"unseen" if angle.range is None else f"{angle.range:.0f}°"}</tspan>'
        for n, angle in enumerate(angles)
    )
    parts = [
        _text(0, -7, f"{angles[0].joint} {angles[0].motion}", "title"),
        _text(_WIDTH + 22, -7, ranges, anchor="end"),
        f'<path class="grid" d="M0 0h{_WIDTH}v{_HEIGHT}H0z"/>',
        f'<path class="zero" d="M0 {height(0):.1f}h{_WIDTH}"/>' * bool(low < 0 < high),
        _text(-5, 8, f"{high}°", anchor="end"),
        _text(-5, _HEIGHT, f"{low}°", anchor="end"),
        _text(0, _HEIGHT + 14, "0"),
        _text(_WIDTH / 2, _HEIGHT + 14, f"{seconds / 2:.1f}", anchor="middle"),
        _text(_WIDTH, _HEIGHT + 14, f"{seconds:.1f} s", anchor="end"),
    ]
    for n, (angle, take) in enumerate(zip(angles, takes, strict=True)):
        xs = np.arange(len(angle.degrees)) * take.frame_time / seconds * _WIDTH
        parts.append(f'<path class="take{n}" d="{_line(xs, height(angle.degrees), angle.degrees)}"/>')
        if angle.extremes:
            start, end = height(np.array(angle.extremes))
            parts.append(f'<path class="bar take{n}" d="M{_WIDTH + 8 + 8 * n} {start:.1f}V{end:.1f}"/>')
    return "".join(parts)


def _scale(degrees: Floats) -> tuple[int, int]:
    step = next((step for step in _STEPS if np.ptp(degrees) <= 6 * step), _STEPS[-1])
    low, high = int(np.floor(degrees.min() / step + 1e-6)), int(np.ceil(degrees.max() / step - 1e-6))
    return (low - (low == high)) * step, (high + (low == high)) * step


def _line(xs: Floats, ys: Floats, degrees: Floats) -> str:
    """Through each column's highest and lowest frames, so that a long take is small and hides no peak."""
    order = np.lexsort((ys, xs.astype(int)))
    firsts = np.flatnonzero(np.diff(xs.astype(int), prepend=-1))
    kept = np.unique(order[np.r_[firsts, firsts - 1]])
    joined = np.r_[False, np.abs(np.diff(degrees[kept])) < _WRAP]
    points = zip(joined, xs[kept], ys[kept], strict=True)
    return "".join(f"{'L' if join else 'M'}{x:.1f} {y:.1f}" for join, x, y in points)


def _text(x: float, y: float, words: str, style: str = "", anchor: str = "start") -> str:
    return f'<text x="{x:g}" y="{y:g}" class="{style}" text-anchor="{anchor}">{words}</text>'

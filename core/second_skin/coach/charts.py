"""The report's charts, as inline SVG."""

from collections.abc import Sequence

import numpy as np

from second_skin.arrays import Bools, Floats

_WIDTH, _HEIGHT = 300, 96  # of a joint's plot, in SVG units
_LEFT, _TOP = 32, 8
_GAP = 0.5  # s between cycles, over which a line is broken
_MOST_MARKS = 30  # repetitions that are marked


def error_chart(
    times: Floats, errors: Floats, cued: Bools, starts: Sequence[float], dead_band: float, top: float
) -> str:
    """One joint over time. Each column shows its worst cycle, so a long attempt hides no peak."""
    span = max(float(times[-1]), 1e-3)
    columns = np.rint(times / span * _WIDTH).astype(int)
    firsts = np.flatnonzero(np.diff(columns, prepend=-1))
    xs, peaks = columns[firsts] + _LEFT, np.fmax.reduceat(errors, firsts)
    joined = np.isfinite(np.r_[np.nan, peaks[:-1]]) & (np.diff(times, prepend=0)[firsts] < _GAP)
    floor = _TOP + _HEIGHT
    line = "".join(
        f"L{x} {y:.1f}" if join else f"M{x} {y:.1f}h0"
        for x, y, join in zip(xs, floor - peaks / top * _HEIGHT, joined, strict=True)
        if np.isfinite(y)
    )
    widths = np.where(np.r_[joined[1:], False], np.diff(xs, append=0), 1)
    felt = np.logical_or.reduceat(cued, firsts)
    cues = "".join(f"M{x} {floor + 5}h{width}" for x, width in zip(xs[felt], widths[felt], strict=True))
    marked = starts[1:] if len(starts) <= _MOST_MARKS else ()
    marks = "".join(f"M{_LEFT + start / span * _WIDTH:.1f} {_TOP}V{floor}" for start in marked)
    band = min(dead_band / top, 1) * _HEIGHT
    return (
        f'<svg viewBox="0 0 {_LEFT + _WIDTH + 4} {floor + 24}" role="img" aria-label="Error over time">'
        f'<path class="band" d="M{_LEFT} {floor}h{_WIDTH}v-{band:.1f}H{_LEFT}z"/>'
        f"{_scale(_WIDTH, _HEIGHT, top, '°')}"
        f'<path class="mark" d="{marks}"/><path class="line" d="{line}"/><path class="cue" d="{cues}"/>'
        f"{_text(_LEFT, floor + 20, '0', 'start')}"
        f"{_text(_LEFT + _WIDTH / 2, floor + 20, f'{span / 2:.1f}', 'middle')}"
        f"{_text(_LEFT + _WIDTH, floor + 20, f'{span:.1f} s', 'end')}</svg>"
    )


def score_chart(scores: Sequence[float], faint: Sequence[bool]) -> str:
    """A numbered bar for each score from 0 to 100; NaN leaves its place empty."""
    width, height = 460, 120
    pitch = min(width / len(scores), 58)
    every = int(np.ceil(24 / pitch))  # bars to a label
    parts = []
    for index, (score, is_faint) in enumerate(zip(scores, faint, strict=True)):
        middle, rise = _LEFT + (index + 0.5) * pitch, score / 100 * height
        if index % every == 0:
            parts.append(_text(middle, _TOP + height + 15, str(index + 1), "middle"))
        if np.isfinite(score):
            parts.append(
                f'<rect class="bar{" faint" * is_faint}" x="{middle - 0.36 * pitch:.1f}" '
                f'y="{_TOP + height - rise:.1f}" width="{0.72 * pitch:.2f}" height="{rise:.1f}"/>'
            )
    return (
        f'<svg viewBox="0 0 {_LEFT + width + 4} {_TOP + height + 20}" role="img" aria-label="Scores">'
        f"{_scale(width, height, 100, '')}{''.join(parts)}</svg>"
    )


def _scale(width: int, height: int, top: float, unit: str) -> str:
    parts = []
    for fraction in (0, 0.5, 1):
        y = _TOP + height * (1 - fraction)
        parts.append(f'<path class="grid" d="M{_LEFT} {y:g}h{width}"/>')
        parts.append(_text(_LEFT - 5, y + 4, f"{top * fraction:g}{unit}", "end"))
    return "".join(parts)


def _text(x: float, y: float, words: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{words}</text>'

"""Attempts as one HTML file, with no script and nothing to fetch."""

import math
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from pathlib import Path

import numpy as np

from second_skin.body.labels import joint_label
from second_skin.body.skeleton import BONE_NAMES
from second_skin.coach.attempt import HALVING, Attempt, Summary, seen_mean
from second_skin.coach.charts import error_chart, score_chart
from second_skin.coach.options import CoachOptions
from second_skin.errors import SecondSkinError
from second_skin.files.disk import write_text

_FIGURES = ("Score", "Error", "Worst joint", "Time cued")
_SCALE_STEP = 20  # degrees


def write_report(path: Path, attempts: Sequence[Attempt], learner: str, reference: str) -> None:
    """Shows the last attempt in full, and the progress through all of them in the order given."""
    attempts = [attempt for attempt in attempts if len(attempt)]
    if not attempts:
        raise SecondSkinError(
            f"{path}: there is nothing to report yet. Make an attempt with the coach first."
        )
    last = attempts[-1]
    summary = last.summary()
    cards = zip(_figures(summary), _FIGURES, strict=True)
    page = f"""<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{_as_text(learner)}: coach report</title>
<style>{files("second_skin.coach").joinpath("report.css").read_text("utf-8")}</style>
<h1><bdi>{_as_text(learner)}</bdi> against <bdi>{_as_text(reference)}</bdi></h1>
<p>{_when(last)} · {summary.seconds:.1f} s · {_mode(last.options)} · dead band {last.options.dead_band:g}°</p>
<div class="cards">{"".join(f"<div><span>{name}</span><b>{value}</b></div>" for value, name in cards)}</div>
{_repetitions(last)}
{_progress(attempts)}
{_joints(last)}
<h2>How it is measured</h2>
<p>A joint's error is its angle from the reference's, whatever the body's size, place and heading. The error
of the body is the root mean square over the joints that were seen, averaged over time. The score is 100 for
no error, and halves with every {HALVING:g}°. It measures likeness to the reference, not learning.</p>
</html>
"""
    write_text(path, page)


def _repetitions(attempt: Attempt) -> str:
    summaries = attempt.repetitions()
    partial = [not each.whole and attempt.options.mode != "hold" for each in summaries]
    rows = [
        (f"{each.seconds:.1f} s{', partial' * is_partial}", *_figures(each))
        for each, is_partial in zip(summaries, partial, strict=True)
    ]
    return f"<h2>Score for each repetition</h2>{_scores(summaries, partial, ('Length', *_FIGURES), rows)}"


def _progress(attempts: Sequence[Attempt]) -> str:
    summaries = [attempt.summary() for attempt in attempts]
    unlike = [_task(attempt) != _task(attempts[-1]) for attempt in attempts]
    rows = [
        (_when(attempt), _mode(attempt.options), *_figures(summary)[:2])
        for attempt, summary in zip(attempts, summaries, strict=True)
    ]
    scores = [s.score for s, other in zip(summaries, unlike, strict=True) if not other and s.score >= 0]
    note = "There is no earlier attempt like this one."
    if len(scores) > 1:
        note = f"The score went from {scores[0]:.0f} to {scores[-1]:.0f} over {len(scores)} attempts."
    if any(unlike):
        note += " Pale bars had another reference, mode or held pose, and do not compare."
    table = _scores(summaries, unlike, ("When", "Mode", *_FIGURES[:2]), rows)
    return f"<h2>Progress across attempts</h2><p>{note}</p>{table}"


def _joints(attempt: Attempt) -> str:
    times, errors, cued = attempt.times, attempt.errors, attempt.intensities > 0
    means = seen_mean(errors, 0)
    starts = [summary.start for summary in attempt.repetitions()]
    dead_band = attempt.options.dead_band
    top = _SCALE_STEP * math.ceil(np.nanmax(errors, initial=1.5 * dead_band) / _SCALE_STEP)
    figures = [
        f"<figure><figcaption><b>{joint_label(BONE_NAMES[bone])}</b>"
        f"<span>mean {means[bone]:.1f}°, peak {np.nanmax(errors[:, bone]):.0f}°</span></figcaption>"
        f"{error_chart(times, errors[:, bone], cued[:, bone], starts, dead_band, top)}</figure>"
        for bone in np.argsort(-means.round(1), kind="stable")
        if np.isfinite(means[bone])
    ]
    unseen = [joint_label(BONE_NAMES[bone]) for bone in np.flatnonzero(np.isnan(means)) if bone]
    return (
        "<h2>Error for each joint over time</h2><p>Worst first. Green is the dead band, orange marks cues, "
        "dashes part the repetitions, and the line breaks where the joint was not seen.</p>"
        f'<div class="joints">{"".join(figures)}</div>'
        + (f"<p>Never seen: {', '.join(unseen)}.</p>" if unseen else "")
    )


def _scores(
    summaries: Sequence[Summary], faint: Sequence[bool], header: Sequence[str], rows: Sequence[Sequence[str]]
) -> str:
    head = "".join(f"<th>{name}</th>" for name in ("No.", *header))
    body = "".join(f"<tr><td>{'</td><td>'.join((str(n), *row))}</td></tr>" for n, row in enumerate(rows, 1))
    chart = score_chart([summary.score for summary in summaries], faint)
    return f'<div class="pair">{chart}<div class="rows"><table><tr>{head}</tr>{body}</table></div></div>'


def _figures(summary: Summary) -> tuple[str, ...]:
    if math.isnan(summary.error):
        return ("not seen",) * len(_FIGURES)
    worst = "none" if summary.worst is None else joint_label(BONE_NAMES[summary.worst])
    return f"{summary.score:.0f}", f"{summary.error:.1f}°", worst, f"{summary.cued:.0%}"


def _task(attempt: Attempt) -> tuple[object, ...]:
    options = attempt.options
    return attempt.reference, options.mode, options.hold_at * (options.mode == "hold")


def _mode(options: CoachOptions) -> str:
    return {"hold": f"hold at {options.hold_at:g} s", "time": "in time", "pace": "own pace"}[options.mode]


def _when(attempt: Attempt) -> str:
    return f"{attempt.began:%Y-%m-%d %H:%M}"


def _as_text(name: str) -> str:
    """A file's name may hold bytes that are not text."""
    return escape(name.encode("utf-8", "replace").decode())

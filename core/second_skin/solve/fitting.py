"""A performer from frames of any motion and any sensor: track, adjust, and do both again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from second_skin.progress import Progress, part, reported, unreported
from second_skin.solve.bundle_adjustment import Keyframe, adjust
from second_skin.solve.observations import Observations
from second_skin.solve.performer import Performer
from second_skin.solve.shape import ShapePrior
from second_skin.solve.smoother import smooth
from second_skin.solve.tracker import Tracker
from second_skin.solve.wiring import find_swaps, with_swaps

FEWEST_READINGS = 20  # in a frame that says anything about a body's shape
_GLIMPSES = 32  # frames for the rough fit
_ATTEMPTS = 3
_STRAYED = 0.025  # m
_KEYFRAMES = 300
_ROUGH, _FINE = (6.0, 4.0, 2.5, 1.5), (2.5, 1.5, 1.0, 1.0)


@dataclass(frozen=True, eq=False)
class TimedObservations:
    observations: Observations
    time: float  # s


@dataclass(frozen=True, eq=False)
class Fitted:
    performer: Performer
    keyframes: list[Keyframe]
    prior: ShapePrior  # its layout has swapped sites put right
    swaps: tuple[tuple[int, int], ...] = ()


def fit_roughly(
    layout: Performer, frames: Sequence[TimedObservations], progress: Progress = unreported
) -> Fitted:
    """From a few of the frames, each posed afresh. Every frame has FEWEST_READINGS."""
    glimpses = [frames[index].observations for index in evenly(len(frames), _GLIMPSES)]
    fitted = _refit(Fitted(layout, [], ShapePrior.around(layout)), glimpses, part(progress, 0, 0.3))
    # Swapped sites skew their bone, which can hide further swaps until they are put right.
    for attempt in range(_ATTEMPTS):
        reporter = part(progress, 0.3 + 0.7 * attempt / _ATTEMPTS, 0.3 + 0.7 * (attempt + 1) / _ATTEMPTS)
        fitted = _refit(fitted, glimpses, reporter)
        tidy = fitted.prior.as_laid_out(fitted.performer)
        swaps = find_swaps(tidy, fitted.keyframes)
        if not swaps or attempt == _ATTEMPTS - 1:
            break
        prior = ShapePrior.around(with_swaps(fitted.prior.layout, swaps))
        fitted = Fitted(with_swaps(tidy, swaps), [], prior, fitted.swaps + swaps)
    # In few poses, one code that stays wrong can lure a site away; a fine fit moves it again if it must.
    sites, meant = fitted.performer.sites, tidy.sites.offsets
    strayed = np.linalg.norm(sites.offsets - meant, axis=1, keepdims=True) > _STRAYED
    sites = replace(sites, offsets=np.where(strayed, meant, sites.offsets))
    return replace(fitted, performer=replace(fitted.performer, sites=sites))


def fit_finely(
    rough: Fitted,
    frames: Sequence[TimedObservations],
    progress: Progress = unreported,
    keep_skeleton: bool = False,
) -> Fitted:
    """Tracks all the frames, for their speeds, and adjusts the body to an even choice of them."""
    tracker, chosen = Tracker(rough.performer), set(evenly(len(frames), _KEYFRAMES))
    intervals = np.diff([frame.time for frame in frames], prepend=frames[0].time - 1)
    steps = map(tracker.update, (frame.observations for frame in frames), intervals)
    keyframes = []
    for index, (body, _) in enumerate(smooth(reported(steps, len(frames), part(progress, 0, 0.5)))):
        if index in chosen:
            keyframes.append(Keyframe(frames[index].observations, body))
    performer, keyframes = adjust(
        rough.performer,
        keyframes,
        rough.prior,
        _FINE,
        keep_skeleton=keep_skeleton,
        progress=part(progress, 0.5, 1),
    )
    return replace(rough, performer=performer, keyframes=keyframes)


def evenly(count: int, most: int) -> list[int]:
    """At most `most` indices, spread over range(count)."""
    return [int(index) for index in np.linspace(0, count - 1, min(count, most)).round()]


def _refit(fitted: Fitted, glimpses: list[Observations], progress: Progress) -> Fitted:
    keyframes = []
    for index, observations in enumerate(glimpses):
        progress(index / len(glimpses) / 2)
        body = Tracker(fitted.performer).update(observations, 1.0).body
        keyframes.append(Keyframe(observations, body))
    performer, keyframes = adjust(
        fitted.performer, keyframes, fitted.prior, _ROUGH, progress=part(progress, 0.5, 1)
    )
    return replace(fitted, performer=performer, keyframes=keyframes)

"""Sorts a file's points into those that may be one person: by their prefix, and by who stays near whom."""

from collections.abc import Sequence

import numpy as np

from second_skin.arrays import Bools, Floats, Ints
from second_skin.sensors.markers.distance_bounds import distances
from second_skin.sensors.markers.labels import Label
from second_skin.sensors.markers.marker_set import FEWEST_MARKERS

_REACH = 0.7  # m, the furthest that a marker ever is from the next on one body
_FIXED, _MOVING = 0.004, 0.1  # m covered by a point that is part of the room, and by most points beside it
_MOST_POINTS = 400
_LASTING = 0.4  # of the time in which most points are seen, from which an unlabelled one may be a marker


def groups_of(labels: Sequence[Label], frames: Floats, seen: Floats) -> list[Ints]:
    """The points of each, from frames (n, points, 3) in metres and the fraction of the trial that each is in.

    The one that is seen best comes first.
    """
    from scipy.sparse.csgraph import connected_components

    points = np.flatnonzero(_may_be_markers(labels, frames, seen))
    points = np.sort(points[np.argsort(-seen[points], kind="stable")[:_MOST_POINTS]])
    is_linked = np.fmax.reduce(distances(frames[:, points], frames[:, points]), axis=0) < _REACH
    # Named markers with no prefix are a subject too.
    owners = np.array([labels[n].subject or (":" if labels[n].hint else "") for n in points], str)
    members = [owners == owner for owner in dict.fromkeys(owners) if owner]
    members = [each for each in members if each.sum() >= FEWEST_MARKERS]
    free = np.flatnonzero(~np.any([np.zeros(len(points), bool), *members], axis=0))
    count, components = connected_components(is_linked[np.ix_(free, free)])
    subjects = [each.copy() for each in members]
    for component in range(count):
        own = np.isin(np.arange(len(points)), free[components == component])
        links = [is_linked[np.ix_(own, subject)].sum() for subject in subjects]
        if any(links):
            members[int(np.argmax(links))] |= own
        elif own.sum() >= FEWEST_MARKERS:
            members.append(own)
    groups = [points[each] for each in members]
    return sorted(groups, key=lambda group: -round(seen[group].sum()))


def _may_be_markers(labels: Sequence[Label], frames: Floats, seen: Floats) -> Bools:
    is_hinted, is_ignored, is_unlabelled = (
        np.array([bool(getattr(label, field)) for label in labels])
        for field in ("hint", "is_ignored", "is_unlabelled")
    )
    usable: Bools = ~is_ignored & (seen > 0)
    if not usable.any():
        return usable
    usable &= ~is_unlabelled | (seen >= _LASTING * np.percentile(seen[usable], 90))
    covered = np.linalg.norm(np.fmax.reduce(frames) - np.fmin.reduce(frames), axis=1)
    is_fixed = (covered < _FIXED) & (np.isfinite(frames[..., 0]).mean(0) > 0.5)
    if np.mean(covered[usable] > _MOVING) > 0.5:
        usable &= is_hinted | ~is_fixed
    return usable

"""Several Kinects' files on one clock."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from second_skin.arrays import Floats
from second_skin.errors import SecondSkinError
from second_skin.sensors.kinect.recording import KinectRecording
from second_skin.sensors.kinect.registration import KinectRegistration
from second_skin.sensors.kinect.stance import shows_trunk

_UNRELATED = 0.12  # m between two files' joints


def views_of(recordings: Sequence[KinectRecording], paths: Sequence[Path]) -> Floats:
    """(frames, Kinects, 25, 4). Files start together or as their stamps say, whichever fits better."""
    period = recordings[0].period
    for path, recording in zip(paths, recordings, strict=True):
        if not np.isclose(recording.period, period, rtol=1e-3):
            raise SecondSkinError(
                f"{path}: {1 / recording.period:.4g} frames a second, and {paths[0].name} has "
                f"{1 / period:.4g}. Solve each alone."
            )
    starts = np.array([each.start for each in recordings])
    stamped = np.round((starts - starts.min()) / period)
    candidates = [_stacked(recordings, [0] * len(paths))]
    if 0 < stamped.max() < min(len(each.frames) for each in recordings):
        candidates.append(_stacked(recordings, stamped.astype(int).tolist()))
    if len(paths) == 1 or not shows_trunk(candidates[0]).any():
        return candidates[0]
    views, (distances, reference) = min(
        ((each, _disagreement(each)) for each in candidates), key=lambda fit: fit[1][0].max()
    )
    for kinect in np.flatnonzero(distances > _UNRELATED):
        raise SecondSkinError(
            f"{paths[kinect]}: it does not show the motion of {paths[reference].name}. Give files of one "
            "performance that start at the same instant or are stamped by one clock, or solve each alone."
        )
    return views


def _stacked(recordings: Sequence[KinectRecording], firsts: list[int]) -> Floats:
    ends = [first + len(each.frames) for first, each in zip(firsts, recordings, strict=True)]
    views = np.zeros((max(ends), len(recordings), *recordings[0].frames.shape[1:]))
    for kinect, recording in enumerate(recordings):
        views[firsts[kinect] : ends[kinect], kinect] = recording.frames
    return views


def _disagreement(views: Floats) -> tuple[Floats, int]:
    """(Kinects,) m from the joints of the reference, and which that is."""
    registration = KinectRegistration.of(views, np.zeros((*views.shape[:2], 4)))
    return np.where(registration.found, registration.disagreement(views), np.inf), registration.reference

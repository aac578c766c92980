"""Where the cameras' rays meet, and which rays are wrong."""

from dataclasses import replace

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import inverse, unit
from second_skin.sensors.camera import lens
from second_skin.sensors.video.landmarks import (
    ANKLES,
    ELBOWS,
    HEELS,
    HIPS,
    KNEES,
    SHOULDERS,
    TOES,
    WRISTS,
    pair,
)
from second_skin.sensors.video.multiview.tracks import BODY, Track, blurred, median_of_known

_GUESS_SIGMA = 0.3  # m, of the network's own 3D. It decides only what the rays leave open
_LINK_SIGMA = 0.12  # m, of the same from one joint to the next
_OUTWARD = (
    (SHOULDERS + HIPS, ELBOWS + KNEES),
    (ELBOWS + KNEES, WRISTS + ANKLES),
    (3 * WRISTS + 2 * ANKLES, pair("pinky") + pair("index") + pair("thumb") + HEELS + TOES),
)
_STEADY_SIGMA = 0.05  # m from where a landmark is just before and after
_STEADY_TIME = 0.15  # s
_WIDTHS = (0.16, 0.08, 0.05, 0.05)  # m at which a ray's weight is a quarter, in each reweighting
_WRONG = 0.2  # m


class Meeting:
    """The planes of several cameras' pixels (n, cameras, landmarks, 2), to be weighted in many ways."""

    def __init__(self, cameras: Floats, pixels: Floats) -> None:
        self._is_known = np.isfinite(pixels[..., 0])
        self._normals, self._distances = map(np.nan_to_num, lens.planes(cameras, pixels))
        self._products = self._normals.swapaxes(-1, -2) @ self._normals
        self._moments = np.einsum("ncpki,ncpk->ncpi", self._normals, self._distances)

    def positions(self, sigmas: Floats, guess: Floats, guess_sigma: float = _GUESS_SIGMA) -> Floats:
        """(n, landmarks, 3) by weighted least squares, and NaN where there is no `guess`."""
        weights = np.nan_to_num((guess_sigma / sigmas) ** 2)
        hessians = np.einsum("ncp,ncpij->npij", weights, self._products) + np.eye(3)
        gradients = np.einsum("ncp,ncpi->npi", weights, self._moments) + guess
        return np.asarray(np.linalg.solve(hessians, gradients[..., None])[..., 0])

    def misses(self, positions: Floats) -> Floats:
        """(n, cameras, landmarks) m from each ray to its position."""
        gaps = np.einsum("ncpki,npi->ncpk", self._normals, positions) - self._distances
        return np.where(self._is_known, np.linalg.norm(gaps, axis=-1), np.nan)


def guessed(cameras: Floats, seen: Track) -> Floats:
    """(n, 33, 3) the median of what each camera makes of it alone."""
    alone = [seen[:, number].placed(camera) for number, camera in enumerate(cameras)]
    return median_of_known(np.stack(alone), 0)


def disagreement(cameras: Floats, seen: Track, guess: Floats) -> Floats:
    """(n, cameras) m by which each camera misses the body that all of them see; NaN if it is alone."""
    meeting, sigmas = Meeting(cameras, seen.pixels[:, :, BODY]), seen.sigmas[:, :, BODY]
    misses = meeting.misses(meeting.positions(sigmas, guess[:, BODY], 10 * _GUESS_SIGMA))
    is_shared = np.isfinite(sigmas) & (np.isfinite(sigmas).sum(1, keepdims=True) > 1)
    return median_of_known(np.where(is_shared, misses, np.nan))


def consensus(cameras: Floats, seen: Track, period: float) -> tuple[Floats, Track]:
    """Positions (n, 33, 3) at instants `period` s apart, and the track with its wrong rays discounted."""
    meeting, sigmas = Meeting(cameras, seen.pixels), seen.sigmas
    guess = guessed(cameras, seen)
    positions, reach = meeting.positions(sigmas, guess), max(round(_STEADY_TIME / period), 1)
    for width in _WIDTHS:
        # Two cameras cannot outvote each other, but the instants on either side can.
        padded = np.pad(positions, ((reach, reach), (0, 0), (0, 0)), "reflect", reflect_type="odd")
        steady = median_of_known(
            np.stack([padded[at : at + len(positions)] for at in range(2 * reach + 1)]), 0
        )
        misses = meeting.misses(meeting.positions(sigmas, steady, _STEADY_SIGMA))
        sigmas = seen.sigmas * (1 + (misses / np.maximum(width, 2 * seen.sigmas)) ** 2)
        positions = meeting.positions(sigmas, guess)
    sigmas = np.where(misses < _WRONG + 2 * seen.sigmas, sigmas, np.nan)
    kept = replace(seen, sigmas=sigmas)
    positions = meeting.positions(sigmas, _anchored(cameras, kept, positions, period))
    return _along_limbs(cameras, meeting, kept, positions), kept


def _along_limbs(cameras: Floats, meeting: Meeting, seen: Track, positions: Floats) -> Floats:
    """Outward from the trunk, with each link guessed from the network's 3D in the cameras that see it."""
    world, guess = seen.world @ inverse(lens.axes(cameras)), positions.copy()
    for starts, ends in _OUTWARD:
        weights = np.nan_to_num(1 / (seen.sigmas[..., starts] ** 2 + seen.sigmas[..., ends] ** 2))
        links = np.nan_to_num(world[:, :, ends] - world[:, :, starts])
        lengths = median_of_known(np.linalg.norm(positions[:, ends] - positions[:, starts], axis=-1), 0)
        reached = positions[:, starts] + unit((weights[..., None] * links).sum(1)) * lengths[:, None]
        guess[:, ends] = np.where(weights.any(1)[..., None], reached, guess[:, ends])
        positions[:, ends] = meeting.positions(seen.sigmas, guess, _LINK_SIGMA)[:, ends]
    return positions


def _anchored(cameras: Floats, seen: Track, positions: Floats, period: float) -> Floats:
    """The guess, with each camera's sense of distance put right by the instants that several saw."""
    shared, alone = seen.is_seen.sum(1) > 1, []
    for number, camera in enumerate(cameras):
        own = seen[:, number].placed(camera) - camera[:3]
        own[~seen.is_seen[:, number]] = np.nan
        true, apparent = (np.linalg.norm(p[:, HIPS].mean(1), axis=1) for p in (positions - camera[:3], own))
        steady = blurred(apparent, _STEADY_TIME / period)
        known = np.flatnonzero(shared & np.isfinite(true + steady))
        ratios = np.interp(np.arange(len(own)), known, (true / steady)[known]) if len(known) else 1.0
        alone.append(camera[:3] + own * (ratios * steady / apparent)[:, None, None])
    return median_of_known(np.stack(alone), 0)

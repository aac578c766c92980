"""Where the cameras' rays meet, and which rays are wrong."""

from dataclasses import replace

import numpy as np

from second_skin.arrays import Floats
from second_skin.sensors.camera import lens
from second_skin.sensors.video.multiview.tracks import BODY, KeypointTrack, median_of_known

_GUESS_SIGMA = 0.3  # m, of the network's own 3D. It decides only what the rays leave open
_STEADY_SIGMA = 0.05  # m from where a landmark is just before and after
_STEADY_TIME = 0.15  # s
_WIDTHS = (0.16, 0.08, 0.05, 0.05)  # m at which a ray's weight is a quarter, in each reweighting
_WRONG = 0.2  # m


class RayBundle:
    """The rays of several cameras' pixels (n, cameras, landmarks, 2), to be weighted in many ways."""

    def __init__(self, cameras: Floats, pixels: Floats) -> None:
        self._places, self._rays = cameras[:, None, : lens.PAN], lens.rays(cameras, pixels)

    def positions(self, sigmas: Floats, guess: Floats, guess_sigma: float = _GUESS_SIGMA) -> Floats:
        """(n, landmarks, 3) by weighted least squares, and NaN where there is no `guess`."""
        weights, rays = np.nan_to_num((guess_sigma / sigmas) ** 2)[..., None], np.nan_to_num(self._rays)
        along = (weights * rays).transpose(0, 2, 3, 1) @ rays.swapaxes(1, 2)
        hessians = (1 + weights.sum(1))[..., None] * np.eye(3) - along
        gradients = (weights * (self._places - rays * (rays * self._places).sum(-1, keepdims=True))).sum(1)
        return np.asarray(np.linalg.solve(hessians, (gradients + guess)[..., None])[..., 0])

    def residuals(self, positions: Floats) -> Floats:
        """(n, cameras, landmarks) m from each ray to its position."""
        return np.asarray(np.linalg.norm(np.cross(self._rays, positions[:, None] - self._places), axis=-1))


def guessed(cameras: Floats, seen: KeypointTrack) -> Floats:
    """(n, 33, 3) the median of what each camera makes of it alone."""
    alone = [seen[:, number].placed(camera) for number, camera in enumerate(cameras)]
    return median_of_known(np.stack(alone), 0)


def disagreement(cameras: Floats, seen: KeypointTrack, guess: Floats) -> Floats:
    """(n, cameras) m by which each camera misses the body that all of them see; NaN if it is alone."""
    bundle, sigmas = RayBundle(cameras, seen.pixels[:, :, BODY]), seen.sigmas[:, :, BODY]
    residuals = bundle.residuals(bundle.positions(sigmas, guess[:, BODY], 10 * _GUESS_SIGMA))
    is_shared = np.isfinite(sigmas) & (np.isfinite(sigmas).sum(1, keepdims=True) > 1)
    return median_of_known(np.where(is_shared, residuals, np.nan))


def consensus(cameras: Floats, seen: KeypointTrack, period: float) -> tuple[Floats, KeypointTrack]:
    """Positions (n, 33, 3) at instants `period` s apart, and the track with its wrong rays discounted."""
    bundle, sigmas, guess = RayBundle(cameras, seen.pixels), seen.sigmas, guessed(cameras, seen)
    positions, reach = bundle.positions(sigmas, guess), max(round(_STEADY_TIME / period), 1)
    for width in _WIDTHS:
        # Two cameras cannot outvote each other, but the instants on either side can.
        padded = np.pad(positions, ((reach, reach), (0, 0), (0, 0)), "reflect", reflect_type="odd")
        around = np.stack([padded[at : at + len(positions)] for at in range(2 * reach + 1)])
        residuals = bundle.residuals(bundle.positions(sigmas, median_of_known(around, 0), _STEADY_SIGMA))
        ratios = residuals / np.maximum(width, 2 * seen.sigmas)
        # A camera that is wrong about most of the body is right about the rest only by chance.
        sigmas = seen.sigmas * (1 + ratios**2 + (1.5 * median_of_known(ratios[..., BODY])[..., None]) ** 4)
        positions = bundle.positions(sigmas, guess)
    sigmas = np.where(residuals < _WRONG + 2 * seen.sigmas, sigmas, np.nan)
    return bundle.positions(sigmas, guess), replace(seen, sigmas=sigmas)

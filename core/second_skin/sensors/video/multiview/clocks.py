"""When a video may have started: by the motion that it shares with another, and by their sound."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import nearest_rotation
from second_skin.sensors.video.multiview.tracks import BODY, Film, blurred
from second_skin.sensors.video.view import Sound

LONGEST_LAG = 12.0  # s between two starts
LEAST_OVERLAP = 0.7  # s
_RATE = 30.0  # Hz
_POSTURE_TIME = 1.0  # s: what changes more slowly is mostly each camera's own bias
_SOUND_RATE = 200.0  # Hz
_ECHO = 0.05  # s within which two peaks are one
_DISTINCT = 1.5  # times the next peak


def starts_by_motion(known: Film, film: Film, most: int) -> list[tuple[float, float]]:
    """The likeliest starts (s), each with the correlation of the two bodies' motions, best first.

    At each lag, the network's 3D in one camera is first turned onto the other's.
    """
    from scipy.signal import find_peaks

    (first, first_seen), (second, second_seen) = _motion(known), _motion(film)
    products = _correlated(first[..., None], second[:, :, None]).sum(1)  # (lags, 3, 3)
    energies = _correlated((first**2).sum((1, 2)), second_seen) * _correlated(
        first_seen, (second**2).sum((1, 2))
    )
    overlaps, lags = (
        _correlated(first_seen, second_seen) / _RATE,
        np.arange(1 - len(second), len(first)) / _RATE,
    )
    correlations = (nearest_rotation(products) * products).sum((1, 2)) / np.sqrt(np.maximum(energies, 1e-9))
    is_allowed = (overlaps >= LEAST_OVERLAP) & (np.abs(lags) <= LONGEST_LAG)
    # Fisher's z, since a short overlap correlates by chance.
    scores = np.where(is_allowed, np.arctanh(correlations.clip(0, 0.99)) * np.sqrt(np.abs(overlaps)), 0)
    peaks = find_peaks(np.pad(scores, 1), distance=0.2 * _RATE)[0] - 1
    best = peaks[np.argsort(-scores[peaks])[:most]]
    return [(known.start + float(lags[peak]), float(correlations[peak])) for peak in best]


def start_by_sound(known: Film, film: Film) -> float | None:
    """None unless one lag stands out: a steady beat, silence or unrelated noise gives none."""
    if known.view.sound is None or film.view.sound is None:
        return None
    first, second = _onsets(known.view.sound), _onsets(film.view.sound)
    if min(len(first), len(second)) < LEAST_OVERLAP * _SOUND_RATE:
        return None
    lags = np.arange(1 - len(second), len(first)) / _SOUND_RATE
    scores = np.where(np.abs(lags) <= LONGEST_LAG, _correlated(first, second), 0)
    lag = lags[scores.argmax()]
    is_distinct = scores.max() > _DISTINCT * scores[np.abs(lags - lag) > _ECHO].max() > 0
    return known.start + float(lag) if is_distinct else None


def _motion(film: Film) -> tuple[Floats, Floats]:
    """(n, BODY, 3), with zeros where it is not seen, and (n,) ones where it is."""
    track = film.at(film.start + np.arange(0, film.view.times[-1] + 1e-6, 1 / _RATE))
    world = track.world[:, BODY]
    return np.nan_to_num(world - blurred(world, _POSTURE_TIME * _RATE)), 1.0 * np.isfinite(world[:, 0, 0])


def _onsets(sound: Sound) -> Floats:
    if not len(sound.onsets):
        return sound.onsets
    own = np.arange(len(sound.onsets)) / sound.rate
    # Microphones at different distances hear each source a few milliseconds apart.
    smooth = blurred(sound.onsets, 0.005 * sound.rate)
    onsets = np.interp(np.arange(0, own[-1], 1 / _SOUND_RATE), own, smooth)
    return np.asarray(onsets - blurred(onsets, 0.25 * _SOUND_RATE))


def _correlated(first: Floats, second: Floats) -> Floats:
    """Along the first axis, for each lag of `second` from 1 - len(second)."""
    from scipy.signal import fftconvolve

    return np.asarray(fftconvolve(first, second[::-1], axes=0))

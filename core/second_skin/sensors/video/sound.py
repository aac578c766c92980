"""The onsets in a video's sound, by which cameras that were started by hand are put in step."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft

from second_skin.arrays import Floats
from second_skin.sensors.video.view import Sound

SAMPLE_RATE = 8000  # a second
_HOP, _WINDOW = 16, 128  # samples
_RISE = 4  # hops over which growth is measured
_SILENCE = 1e-4  # of full scale
_BLOCK = 1 << 14  # hops that are in memory at once


def onset_envelope(samples: Floats) -> Sound | None:
    """The spectral flux of mono sound at SAMPLE_RATE, whatever its gain. None for silence."""
    samples = np.nan_to_num(samples, posinf=0, neginf=0)
    if len(samples) < _WINDOW or (level := samples.std()) < _SILENCE:
        return None
    padded = np.pad(samples / level, (_WINDOW // 2 + _RISE * _HOP, _WINDOW // 2), "reflect")
    windows, taper = sliding_window_view(padded, _WINDOW)[::_HOP], np.hanning(_WINDOW).astype(np.float32)
    flux = []
    for start in range(0, len(windows) - _RISE, _BLOCK):
        loudness = np.log1p(np.abs(rfft(windows[start : start + _BLOCK + _RISE] * taper)))
        flux.append(np.maximum(loudness[_RISE:] - loudness[:-_RISE], 0).mean(1))
    return Sound(np.concatenate(flux).astype(float), SAMPLE_RATE / _HOP)

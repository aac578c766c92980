"""Fingers and a face as detail, from the close-ups of a whole recording or of live frames."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.detail import Detail, DetailSkeleton, merged
from second_skin.sensors.video.close_ups import FACE, CloseUps
from second_skin.sensors.video.expressions import FACE_SHAPES, MEASURES, face_measures, face_weights
from second_skin.sensors.video.fingers import FINGER_BONES, finger_angles, finger_rotations

_PARTS = "left hand", "right hand", "face"
_HANDS = tuple(map(DetailSkeleton.standard, FINGER_BONES))
_SMOOTHING = 0.07, 0.07, 0.02  # s for each part; a blink is over in 0.15
_SPIKE = 0.1  # s for which a hand may be misread without a trace
_GLIMPSE = 0.5  # s: a part that is read for less in all is left unknown
_EASING = 0.4  # s into and out of a held pose; a gap of less than two of these is simply crossed
_PREFERENCE = 6  # the power of clarity: equal views are averaged, and one a third better all but rules
_MOSTLY = 0.5  # of the frames
_SETTLING, _LONGEST_MEMORY = 3.0, 20.0  # mm that the live median moves in the time seen so far, up to this s
_LONGEST_STEP = 0.1  # s

_log = logging.getLogger(__name__)


def video_detail(seen: Sequence[tuple[CloseUps | None, Floats]], times: Floats) -> Detail | None:
    """A clip's at `times`, from each view's close-ups of one person and its frames' times on that clock."""
    from scipy.ndimage import gaussian_filter1d, median_filter

    if len(times) < 2:
        return None
    period, details, patchy = float(np.diff(times).mean()), [], []
    for part, name in enumerate(_PARTS):
        total: Floats | float = 0.0
        weight = np.zeros(len(times))
        for close_ups, own_times in seen:
            if close_ups is None:
                continue
            values, known = _readings(close_ups, part)
            if known.any():
                clarity, values = np.where(known, close_ups.clarity[:, part], 0).astype(float), values[known]
                if part == FACE:  # each view has its own calm face, since the mesh changes with the angle
                    values = face_weights(values, np.median(values, 0))
                else:
                    reach = round(_SPIKE * (len(own_times) - 1) / max(np.ptp(own_times), _SPIKE))
                    values = median_filter(values, 2 * reach + 1, mode="nearest", axes=(0,))
                weights = _at(times, own_times, clarity) ** _PREFERENCE
                total = total + weights[:, None] * _interpolated(times, own_times[known], values)
                weight += weights
        known = weight > 0
        if known.sum() * period >= _GLIMPSE:
            values = _bridged(times, times[known], np.asarray(total)[known] / weight[known, None])
            details.append(
                _detail(part, gaussian_filter1d(values, _SMOOTHING[part] / period, 0, mode="nearest"))
            )
            if known.mean() < _MOSTLY:
                patchy.append(f"the {name} in {known.mean():.0%}")
    if patchy:
        _log.warning(
            f"The networks could read {' and '.join(patchy)} of the frames, and the pose is held in the "
            "others. For fingers and expressions, film closer and in good light."
        )
    return merged(details)


@dataclass
class LiveDetail:
    """Smooths each part with no look ahead, and holds it while it is not seen."""

    values: dict[int, Floats] = field(default_factory=dict)  # by part: finger angles, or the face's weights
    usual: Floats = field(default_factory=lambda: np.zeros(MEASURES))  # the face's running medians
    watched: float = 0.0  # s for which the face has been seen
    last: float = 0.0  # s

    def update(self, close_ups: CloseUps | None, time: float) -> Detail | None:
        """None if the frame shows nothing new."""
        step, self.last = float(np.clip(time - self.last, 1e-3, _LONGEST_STEP)), time
        if not close_ups:
            return None
        for part in range(len(_PARTS)):
            values, is_known = _readings(close_ups, part)
            if is_known:
                now = self._face(values, step) if part == FACE else values
                before = self.values.get(part, now)
                self.values[part] = now + (before - now) * np.exp(-step / _SMOOTHING[part])
        return merged(_detail(part, self.values[part]) for part in sorted(self.values))

    def _face(self, measures: Floats, step: float) -> Floats:
        most = _SETTLING * step / min(self.watched, _LONGEST_MEMORY) if self.watched else np.inf
        self.usual = self.usual + (measures - self.usual).clip(-most, most)
        self.watched += step
        return face_weights(measures, self.usual)


def _readings(close_ups: CloseUps, part: int) -> tuple[Floats, Bools]:
    """A hand's angles or the face's measures, (..., values), and where they are known."""
    if part == FACE:
        values = face_measures(close_ups.face.astype(float))
    else:
        angles = finger_angles(close_ups.hands[..., part, :, :].astype(float), part)
        values = angles.reshape(*angles.shape[:-3], -1)
    return values, (close_ups.clarity[..., part] > 0) & np.isfinite(values).all(-1)


def _detail(part: int, values: Floats) -> Detail:
    if part == FACE:
        return Detail.of_face(FACE_SHAPES, values.clip(0, 1))
    return Detail.of_bones(_HANDS[part], finger_rotations(values.reshape(*values.shape[:-1], 5, 3, 2), part))


def _at(times: Floats, own_times: Floats, values: Floats) -> Floats:
    """The nearest frame's, and 0 beyond the video's ends."""
    frames = np.interp(times, own_times, np.arange(len(own_times))).round().astype(int)
    return np.where(np.abs(own_times[frames] - times) <= _LONGEST_STEP, values[frames], 0)


def _interpolated(times: Floats, own_times: Floats, values: Floats) -> Floats:
    return np.stack([np.interp(times, own_times, column) for column in values.T], -1)


def _bridged(times: Floats, known: Floats, values: Floats) -> Floats:
    """A long gap holds the median of the moments before it, since the last of them may be a blink."""
    knots, held = [known[0] - _EASING], [np.median(values[known <= known[0] + _GLIMPSE], 0)]
    following = np.append(known[1:], times[-1] + 3 * _EASING)
    for last in np.flatnonzero(following - known > 2 * _EASING):
        knots += [known[last] + _EASING, following[last] - _EASING]
        held += [np.median(values[np.searchsorted(known, known[last] - _GLIMPSE) : last + 1], 0)] * 2
    every = np.append(known, knots)
    order = every.argsort()
    return _interpolated(times, every[order], np.concatenate([values, held])[order])

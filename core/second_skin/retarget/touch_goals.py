"""Where a source's hands meet or touch its body, and the same places on a character."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.bones import BONE_INDEX
from second_skin.body.rotations import inverse, rotate, unit
from second_skin.retarget.easing import runs, smoothed
from second_skin.retarget.hulls import Posed, hulls_of
from second_skin.retarget.measure import HANDS, Measure

_PARTS = ("Head", "Spine1", "Spine", "Hips", "LeftUpLeg", "LeftLeg", "RightUpLeg", "RightLeg")
_TOUCHED = tuple(BONE_INDEX[name] for name in _PARTS)
_CHEST = BONE_INDEX["Spine1"]
_LEGS = slice(_PARTS.index("LeftUpLeg"), None)
_KNEES = [BONE_INDEX[name] for name in ("LeftLeg", "LeftLeg", "RightLeg", "RightLeg")]
# In m for a person of 1.75 m: within the first it is a touch, and beyond the second it has no hold.
_MEETING, _ON_SKIN, _AT_KNEE = (0.1, 0.3), (0.03, 0.1), (0.15, 0.22)
_SLIDE, _MISS = 0.06, 0.012  # m along the skin by which a hand may miss its spot, and the other hand
_CLEARANCE = 0.006  # m between palms that meet, so that easing cannot cross them
_DEEPEST_OVERLAP = 0.04  # m; palms that have passed each other by more are crossed on purpose
_RESTING = 0.3  # m/s over the skin; a faster hand only swings past


@dataclass(frozen=True, eq=False)
class Goals:
    """Of the vector from a character's right palm to its left, of its left palm, and of its right."""

    shifts: Floats  # (frames, 3, 3) that they should make
    weights: Floats  # (frames, 3) from 0 to 1, which the shifts include


def palms_of(measure: Measure, body: Posed) -> Floats:
    """(frames, 2, 3)."""
    palms: Floats = body.joints[:, HANDS] + rotate(body.rotations[:, HANDS], measure.palms)
    return palms


def find_goals(
    own: Measure, source: Posed, measure: Measure, character: Posed, frame_time: float, ease: float
) -> Goals | None:
    """None if nothing touches. `ease` (s) is the deviation of the blur with which a touch comes and goes."""
    palms, hulls = palms_of(own, source), hulls_of(own, _TOUCHED)
    local = hulls.local(source, palms)  # (frames, parts, hands, 3)
    heights, apart = hulls.heights(local) / own.size, (palms[:, 0] - palms[:, 1]) / own.size
    meeting, near = _nearness(np.linalg.norm(apart, axis=1), _MEETING), _nearness(heights, _ON_SKIN)
    # Hands that hang beside the thighs are not holding them.
    from_knees = np.linalg.norm(palms[:, None] - source.joints[:, _KNEES, None], axis=-1)
    near[:, _LEGS] *= _nearness(from_knees / own.size, _AT_KNEE)
    if not (meeting.any() or near.any()):
        return None
    # The same spot of each part, by its box, and as high above the skin.
    theirs, now = hulls_of(measure, _TOUCHED), palms_of(measure, character)
    rays = local * (theirs.halves / hulls.halves)[:, None]
    normals = unit(rays)
    spots = rays / theirs.gauge(rays)[..., None] + normals * np.maximum(heights, 0)[..., None] * measure.size
    errors = _less_sliding(spots - theirs.local(character, now), normals, _SLIDE * measure.size)
    errors = errors @ inverse(character.rotations[:, theirs.bones])
    closing = _uncrossed(apart, source) * measure.size - (now[:, 0] - now[:, 1])
    closing = _less_sliding(closing, character.rotations[:, _CHEST, :, 0], _MISS * measure.size)
    steps = np.linalg.norm(np.diff(local, axis=0, prepend=local[:1], append=local[-1:]), axis=-1)
    touches = (near == 1) & (np.minimum(steps[1:], steps[:-1]) < _RESTING * own.size * frame_time)
    meeting, closing = _eased(meeting, closing, meeting == 1, ease / frame_time)
    for part, hand in np.argwhere(near.any(0)):
        pair = np.s_[:, part, hand]
        near[pair], errors[pair] = _eased(near[pair], errors[pair], touches[pair], ease / frame_time)
    fractions = near**2 / np.maximum((near**2).sum(1, keepdims=True), 1e-30)
    shifts = np.concatenate([closing[:, None], (fractions[..., None] * errors).sum(1)], 1)
    weights = np.column_stack([meeting, near.max(1)])
    return Goals(shifts * weights[..., None], weights)


def _less_sliding(errors: Floats, normals: Floats, slack: float) -> Floats:
    """To slide a hand a little along the skin would bend a straight arm a lot, and gain nothing."""
    sliding = errors - normals * (errors * normals).sum(-1, keepdims=True)
    lengths = np.linalg.norm(sliding, axis=-1, keepdims=True)
    kept: Floats = errors - sliding * slack / np.hypot(lengths, slack)
    return kept


def _nearness(distances: Floats, limits: tuple[float, float]) -> Floats:
    fraction = np.clip((limits[1] - distances) / (limits[1] - limits[0]), 0, 1)
    nearness: Floats = fraction * fraction * (3 - 2 * fraction)
    return nearness


def _eased(nearness: Floats, errors: Floats, touches: Bools, frames: float) -> tuple[Floats, Floats]:
    """Only an approach that ends in a touch counts. It takes on the touch's own error, without a jolt."""
    from scipy.ndimage import maximum_filter1d

    kept, known = np.zeros_like(nearness), np.flatnonzero(touches)
    if not len(known):
        return kept, errors
    for run in runs(nearness > 0):
        kept[run] = nearness[run] * touches[run].any()
    held = np.column_stack([np.interp(np.arange(len(errors)), known, each[known]) for each in errors.T])
    weights = smoothed(maximum_filter1d(kept, 1 + 2 * round(2.5 * frames)), frames)
    return weights, smoothed(held, frames / 4)


def _uncrossed(apart: Floats, source: Posed) -> Floats:
    """Facing palms that the source has a little inside each other only meet."""
    backs = source.rotations[:, HANDS][..., 2]
    normal = (backs[:, 0] - backs[:, 1]) / 2  # of length 1 only if they face each other
    overlap = _CLEARANCE - (apart * unit(normal)).sum(1)
    undone = np.clip(np.minimum(overlap, 2 * _DEEPEST_OVERLAP - overlap), 0, None)
    uncrossed: Floats = apart + normal * undone[:, None]
    return uncrossed

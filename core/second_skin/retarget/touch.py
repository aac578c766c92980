"""Keeps a character's hands on what the source's touch, and its forearms out of its trunk, over time."""

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.bones import BONE_INDEX
from second_skin.body.motion import Clip
from second_skin.body.rotations import inverse, unit
from second_skin.retarget.arms import STEPS, Arms, has_arms, reframed, with_rotated_arms
from second_skin.retarget.clearance import FOREARMS, allowed_depths, too_deep
from second_skin.retarget.easing import peaks, smoothed
from second_skin.retarget.hulls import Posed
from second_skin.retarget.jolts import jolts
from second_skin.retarget.measure import HANDS, Measure
from second_skin.retarget.touch_goals import Goals, find_goals

_CHEST = BONE_INDEX["Spine1"]
_MOVED = [*FOREARMS, *HANDS]
_TOPPING_STEPS = 2
_EASES = (0.06, 0.12, 0.25)  # s: the least is used that keeps to the next
_MOST_JOLT = 1.4  # a joint's greatest change of speed, over that with no correction
_TREMOR = 0.015  # s, which keeps that of the chest and the elbows out of a correction
_BLOCK = 512  # frames at once, which bounds the memory


def with_touches(source: Clip, own: Measure, fitted: Clip, measure: Measure) -> Clip:
    """`fitted` is `source` on the character, with the same frames. Each is followed by its measure."""
    if not has_arms(measure):
        return fitted
    performer, body = Posed.of_clip(source), Posed.of_clip(fitted)
    allowed = np.concatenate(
        [allowed_depths(own, performer.of(each), measure) for each in _blocks(len(fitted))]
    )
    arms, inside = Arms(measure, body), _inside(measure, body, allowed)
    chest, most = fitted.rotations[:, _CHEST], _MOST_JOLT * jolts(body.joints[:, _MOVED])
    rest, unknowns = np.zeros((len(fitted), 2, 4)), None

    def solved(start: Floats, goals: Goals | None, active: Bools, steps: int) -> Floats:
        """(frames, arms, 4) by which the `active` frames go on from `start`, in the chest's axes."""
        reached, numbers = start.copy(), np.flatnonzero(active)
        for frames in (numbers[block] for block in _blocks(len(numbers))):
            theirs = goals and Goals(goals.shifts[frames], goals.weights[frames])
            some = Arms(measure, body.of(frames))
            reached[frames] = some.solve(start[frames], theirs, allowed[frames], steps)
        return reframed(reached - start, chest)

    for ease in _EASES:
        goals = find_goals(own, performer, measure, body, fitted.frame_time, ease)
        weights, blur = goals.weights if goals else np.zeros((len(fitted), 3)), ease / fitted.frame_time
        if not goals and not inside.any():
            return fitted
        if goals or unknowns is None:
            unknowns = solved(rest, goals, inside | weights.any(1), STEPS)
        eased = reframed(_smoothed(unknowns, weights[:, 0], blur), inverse(chest))
        # The blur shaves the correction just where an arm passes the trunk, so that much is added again.
        free, blurred = 1 - weights.max(1), with_rotated_arms(fitted, arms.rotvecs(eased))
        shaved = _inside(measure, Posed.of_clip(blurred), allowed) & (free > 0.5)
        lacking = _envelope(solved(eased, None, shaved, _TOPPING_STEPS), blur) * free[:, None, None] ** 2
        eased += reframed(lacking, inverse(chest))
        rotvecs = _smoothed(arms.rotvecs(eased), weights[:, 0], _TREMOR / fitted.frame_time)
        corrected = with_rotated_arms(fitted, rotvecs)
        if (jolts(corrected.joints()[:, _MOVED]) <= most).all():
            break
    # The hands go with what that last blur does to the forearms, or the wrists would get the tremor.
    unblurred = with_rotated_arms(fitted, arms.rotvecs(eased)).rotations[:, FOREARMS]
    rotations = corrected.rotations
    rotations[:, HANDS] = rotations[:, FOREARMS] @ inverse(unblurred) @ rotations[:, HANDS]
    return corrected


def _blocks(count: int) -> list[slice]:
    return [slice(start, start + _BLOCK) for start in range(0, count, _BLOCK)]


def _inside(measure: Measure, body: Posed, allowed: Floats) -> Bools:
    return np.concatenate([too_deep(measure, body.of(each), allowed[each]) for each in _blocks(len(allowed))])


def _smoothed(unknowns: Floats, meeting: Floats, frames: float) -> Floats:
    """Hands that meet are blurred less."""
    blurred = smoothed(unknowns, frames)
    blurred += meeting[:, None, None] ** 4 * (smoothed(unknowns, frames / 4) - blurred)
    return blurred


def _envelope(unknowns: Floats, frames: float) -> Floats:
    """Blurred, but as large at each peak as before."""
    sizes = np.linalg.norm(unknowns, axis=-1, keepdims=True)
    return unit(smoothed(unknowns, 2 * frames)) * smoothed(peaks(sizes, frames), frames)

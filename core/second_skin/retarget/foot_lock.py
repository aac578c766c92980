"""Foot lock: find the contacts, pin the feet through them, and solve the legs to suit."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.motion import Clip
from second_skin.body.rotations import from_rotvec, rotate, shortest_arc, to_rotvec
from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.retarget.easing import eased, runs, smoothed
from second_skin.retarget.legs import reaching
from second_skin.retarget.t_pose import FEET, leg_length

# Lengths are for a person of 1.75 m, and scale with the legs.
_STILL = 0.35  # m/s
_LOW = 0.07  # m above the lowest that either foot gets around that time
_WANDER = 0.06  # m; a foot that creeps further than this is sliding on purpose
_NEAR_FLOOR = 0.07  # m; a contact any higher is on a step
_SHORTEST = 0.06  # s, of a contact and of a gap in one


def find_contacts(clip: Clip) -> Bools:
    """(frames, feet, 2): whether the heel, and the ball, of each foot is planted."""
    from scipy.ndimage import minimum_filter1d

    contacts = np.zeros((len(clip), 2, 2), bool)
    if len(clip) < 3:
        return contacts
    points, size = _foot_points(clip), body_size(clip)
    smooth = smoothed(points, 0.015 / clip.frame_time)
    speeds = np.linalg.norm(np.gradient(smooth, clip.frame_time, axis=0), axis=-1)
    heights = points[..., 2] - _rest_heights(clip)
    ground = minimum_filter1d(heights.min((1, 2)), 1 + round(0.6 / clip.frame_time))
    planted = (speeds < _STILL * size) & (heights < ground[:, None, None] + _LOW * size)
    shortest = max(round(_SHORTEST / clip.frame_time), 2)
    for foot, point in np.ndindex(2, 2):
        still = planted[:, foot, point]
        for gap in runs(~still):
            if gap.start > 0 and gap.stop < len(clip) and gap.stop - gap.start < shortest:
                still[gap] = True
        for run in runs(still):
            for stay in _stays(points[:, foot, point], run, _WANDER * size, shortest):
                contacts[stay, foot, point] = True
    return contacts


def lock_feet(clip: Clip, contacts: Bools, lifts: Callable[[Clip], Floats] | None = None) -> Clip:
    """The clip with each planted heel and ball at one spot for as long as its contact lasts.

    `lifts` gives how far each ankle (frames, feet) must rise for its sole to rest. Without it, the bones are
    put at the height at which they rest.
    """
    if not contacts.any():
        return clip
    rotations = clip.rotations.copy()
    for side, foot in enumerate(FEET):
        rotations[:, foot] = _steadied(clip, foot, contacts[:, side].all(1))
    clip = replace(clip, rotations=rotations)
    clip = clip if lifts else _grounded(clip, contacts)
    points = _foot_points(clip)
    shifts = np.stack([_pinning(points[:, side], contacts[:, side]) for side in range(2)], axis=1)
    if lifts:
        shifts[..., 2] = lifts(clip)
    return reaching(clip, points[:, :, 0] + shifts, contacts.any(2))


def body_size(clip: Clip) -> float:
    return leg_length(clip.skeleton) / leg_length(STANDARD_SKELETON)


def _foot_points(clip: Clip) -> Floats:
    """(frames, feet, 2, 3): each ankle and ball."""
    ankles = clip.joints()[:, FEET]
    reach = (clip.skeleton.tails - clip.skeleton.heads)[FEET]
    return np.stack([ankles, ankles + rotate(clip.rotations[:, FEET], reach)], axis=2)


def _rest_heights(clip: Clip) -> Floats:
    return np.stack([clip.skeleton.heads[FEET, 2], clip.skeleton.tails[FEET, 2]], axis=1)


def _stays(path: Floats, run: slice, radius: float, shortest: int) -> list[slice]:
    """The stretches of `run` in which the path keeps to one spot, with room to blend between them."""
    stays, pending = [], [run]
    while pending:
        run = pending.pop()
        if run.stop - run.start < shortest:
            continue
        away = np.linalg.norm(path[run] - np.median(path[run], axis=0), axis=1)
        if away.max() <= radius:
            stays.append(run)
            continue
        fastest = run.start + int(np.linalg.norm(np.diff(path[run], axis=0), axis=1).argmax())
        pending += [slice(run.start, fastest - shortest + 1), slice(fastest + shortest, run.stop)]
    return stays


def _steadied(clip: Clip, foot: int, flat: Bools) -> Floats:
    """A foot's rotations, pointing one way for as long as both heel and ball are down."""
    pointing = rotate(clip.rotations[:, foot], clip.skeleton.tails[foot] - clip.skeleton.heads[foot])
    rotations = np.zeros_like(pointing)
    for run in runs(flat):
        rotations[run] = to_rotvec(shortest_arc(pointing[run], np.median(pointing[run], axis=0)))
    steadied: Floats = from_rotvec(eased(rotations, flat, clip.frame_time)) @ clip.rotations[:, foot]
    return steadied


def _grounded(clip: Clip, contacts: Bools) -> Clip:
    """Raises or lowers the whole body so that its steps land on the floor, where they nearly do."""
    heights = _foot_points(clip)[..., 2] - _rest_heights(clip)
    lowest = np.where(contacts, heights, np.inf).min(2)
    steps = sorted(
        ((run.start + run.stop) / 2, np.median(lowest[run, side]))
        for side in range(2)
        for run in runs(contacts[:, side].any(1))
    )
    near = np.array([step for step in steps if abs(step[1]) < _NEAR_FLOOR * body_size(clip)])
    if not len(near):
        return clip
    floor = smoothed(np.interp(np.arange(len(clip)), *near.T), 0.15 / clip.frame_time)
    return replace(clip, roots=clip.roots - floor[:, None] * (0, 0, 1))


def _pinning(points: Floats, contacts: Bools) -> Floats:
    """(frames, 3): the shift of one foot that undoes the slip of whichever point it stands on."""
    held = contacts[1:] & contacts[:-1]
    steps = np.diff(points, axis=0)
    slips = np.where(held[:, :1], steps[:, 0], steps[:, 1] * held[:, 1:])
    shifts: Floats = -np.cumsum(np.vstack([np.zeros(3), slips]), axis=0)
    for run in runs(contacts.any(1)):
        shifts[run] -= shifts[run].mean(0)
    return shifts

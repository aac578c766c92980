"""What a standing body says about the room: which way is up, where the floor is, and the front."""

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import UP, about_vertical, shortest_arc, unit
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON
from second_skin.sensors.kinect.joints import (
    ANKLES,
    ELBOWS,
    HIPS,
    KNEES,
    SHOULDERS,
    TORSO,
    TRACKED,
    WRISTS,
    finite_median,
    known,
)
from second_skin.solve.rigid_fit import rigid_transform, transformed

_CAMERA_UP = np.array([0.0, 1, 0])
_STRAIGHT_ARMS, _STRAIGHT_BODY = 0.93, 0.975  # the distance between a chain's ends, over its length
_STEEPEST = np.cos(np.radians(50))  # a body further from the sensor's own up is not standing
_UNIT_TOLERANCE = 0.05  # of the length of a reported floor's normal
_ITERATIONS = 3  # of choosing the grounded ankles
_LIFTED = 0.06  # m above its usual height, at which an ankle is in the air
_TRAVEL = 0.25  # m RMS, from which the steps say more about the tilt than the body does
_SHOULDER, _HIP, _ANKLE = (STANDARD_SKELETON.heads[BONE_INDEX[f"Left{n}"]] for n in ("Arm", "UpLeg", "Foot"))
_SLANT = (_SHOULDER - _ANKLE)[1] / (_SHOULDER - _ANKLE)[2]  # shoulders stand a little behind the ankles


def shows_trunk(frames: Floats) -> Bools:
    shown: Bools = (frames[..., TORSO, 3] > 0).all(-1)
    return shown


def is_t_pose(frames: Floats) -> Bools:
    """The arms are in one line, and the legs, if they are tracked, are not bent."""
    arms = known(frames)[..., [WRISTS[0], ELBOWS[0], *SHOULDERS, ELBOWS[1], WRISTS[1]], :]
    bent = _straightness(_midline(known(frames, TRACKED))) < _STRAIGHT_ARMS
    held: Bools = shows_trunk(frames) & (_straightness(arms) > _STRAIGHT_ARMS) & ~bent
    return held


def levelling(frames: Floats, floors: Floats) -> Floats:
    """The transform that stands camera-space frames (n, 25, 4) upright on Z = 0.

    `floors` (n, 4) are the Kinect's own floor planes, or zeros. Without one, the body is the plumb line.
    """
    reported = floors[np.abs(np.linalg.norm(floors[:, :3], axis=1) - 1) < _UNIT_TOLERANCE]
    if len(reported):
        plane = np.median(reported, 0)
        return rigid_transform(shortest_arc(plane[:3], UP), plane[3] * UP)
    transform = rigid_transform(shortest_arc(_plumb_line(frames), UP), np.zeros(3))
    transform = (
        rigid_transform(shortest_arc(_floor_normal(transformed(transform, frames)), UP), np.zeros(3))
        @ transform
    )
    transform[2, 3] = -_floor_height(transformed(transform, frames))
    return transform


def centring(frames: Floats) -> Floats:
    """The heading and level translation that put an upright body on the origin, facing -Y."""
    positions = known(frames)
    across = finite_median(_across(positions), np.array([1.0, 0, 0]))
    rotation = about_vertical(-np.arctan2(across[1], across[0]))
    return rigid_transform(
        rotation, -rotation @ finite_median(positions[:, HIPS].mean(1), np.zeros(3)) * (1, 1, 0)
    )


def _across(positions: Floats) -> Floats:
    left, right = np.moveaxis(positions[:, SHOULDERS] + positions[:, HIPS], 1, 0)
    return unit(left - right)


def _midline(positions: Floats) -> Floats:
    return np.stack([positions[..., joints, :].mean(-2) for joints in (ANKLES, KNEES, HIPS, SHOULDERS)], -2)


def _straightness(chains: Floats) -> Floats:
    length = np.linalg.norm(np.diff(chains, axis=-2), axis=-1).sum(-1)
    fractions: Floats = np.linalg.norm(chains[..., -1, :] - chains[..., 0, :], axis=-1) / (length + 1e-9)
    return fractions


def _plumb_line(frames: Floats) -> Floats:
    """From the ankles to the shoulders where the body stands straight; failing that, along the trunk."""
    midline = _midline(known(frames, TRACKED))
    ups = unit(midline[:, -1] - midline[:, 0])
    ups += _SLANT * np.cross(_across(known(frames)), ups)
    standing = (_straightness(midline) > _STRAIGHT_BODY) & (ups @ _CAMERA_UP > _STEEPEST)
    trunks = unit(np.diff(_midline(known(frames))[:, 2:], axis=1)[:, 0])
    return finite_median(ups[standing], finite_median(trunks[trunks @ _CAMERA_UP > _STEEPEST], _CAMERA_UP))


def _floor_normal(frames: Floats) -> Floats:
    """Of the plane that the lower ankle traces, by ridge regression: people lean as they walk."""
    ankles = known(frames, TRACKED)[:, ANKLES]
    ankles = ankles[np.isfinite(ankles).all((1, 2))]
    steps, normal = ankles[np.arange(len(ankles)), ankles[..., 2].argmin(1)], UP
    for _ in range(_ITERATIONS if len(steps) else 0):
        heights = steps @ normal
        grounded = steps[heights < np.median(heights) + _LIFTED]
        covariance = np.cov(grounded.T, bias=True) if len(grounded) > 1 else np.zeros((3, 3))
        gradient = np.linalg.solve(covariance[:2, :2] + _TRAVEL**2 * np.eye(2), covariance[:2, 2])
        normal = np.append(-gradient, 1)
    return normal


def _floor_height(frames: Floats) -> float:
    """Under the lower ankle; with the legs out of view, a leg's length under the hips."""
    midline = _midline(known(frames))
    trunk = np.linalg.norm(midline[:, 3] - midline[:, 2], axis=1)
    size = finite_median(trunk / (_SHOULDER - _HIP)[2], 1.0)
    from_hips = finite_median(midline[:, 2, 2], 0.0) - size * _HIP[2]
    return float(finite_median(known(frames, TRACKED)[:, ANKLES, 2].min(1) - size * _ANKLE[2], from_hips))

"""What a standing body says about the room: which way is up, where the floor is, and the front."""

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import from_rotvec, shortest_arc, unit
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON
from second_skin.sensors.kinect.joints import (
    ANKLES,
    ELBOWS,
    HIPS,
    KNEES,
    SHOULDERS,
    TRACKED,
    WRISTS,
    known,
    typical,
)
from second_skin.sensors.kinect.rigid_fit import placed, rigid

_UP, _CAMERA_UP = np.array([0.0, 0, 1]), np.array([0.0, 1, 0])
_STRAIGHT_ARMS, _STRAIGHT_BODY = 0.93, 0.975  # the distance between a chain's ends, over its length
_STEEPEST = np.cos(np.radians(50))  # a body further from the sensor's own up is not standing
_LIFTED = 0.06  # m above its usual height, at which an ankle is in the air
_TRAVEL = 0.25  # m RMS, from which the steps say more about the tilt than the body does
_SHOULDER, _HIP, _ANKLE = (STANDARD_SKELETON.heads[BONE_INDEX[f"Left{n}"]] for n in ("Arm", "UpLeg", "Foot"))
_SLANT = (_SHOULDER - _ANKLE)[1] / (_SHOULDER - _ANKLE)[2]  # shoulders stand a little behind the ankles


def shows_trunk(frames: Floats) -> Bools:
    shown: Bools = (frames[..., SHOULDERS + HIPS, 3] > 0).all(-1)
    return shown


def is_t_pose(frames: Floats) -> Bools:
    """The arms are in one line, and the legs, if they are tracked, are not bent."""
    arms = known(frames)[..., [WRISTS[0], ELBOWS[0], *SHOULDERS, ELBOWS[1], WRISTS[1]], :]
    bent = _straightness(_midline(known(frames, TRACKED))) < _STRAIGHT_ARMS
    held: Bools = shows_trunk(frames) & (_straightness(arms) > _STRAIGHT_ARMS) & ~bent
    return held


def levelling(frames: Floats, floors: Floats) -> Floats:
    """The placement that stands camera-space frames (n, 25, 4) upright on Z = 0.

    `floors` (n, 4) are the Kinect's own floor planes, or zeros. Without one, the body is the plumb line.
    """
    reported = floors[np.abs(np.linalg.norm(floors[:, :3], axis=1) - 1) < 0.05]
    if len(reported):
        plane = np.median(reported, 0)
        return rigid(shortest_arc(plane[:3], _UP), plane[3] * _UP)
    placement = rigid(shortest_arc(_plumb_line(frames), _UP), np.zeros(3))
    placement = rigid(shortest_arc(_trodden_normal(placed(placement, frames)), _UP), np.zeros(3)) @ placement
    placement[2, 3] = -_floor_height(placed(placement, frames))
    return placement


def centring(frames: Floats) -> Floats:
    """The turn and level shift that put an upright body on the origin, facing -Y."""
    positions = known(frames)
    across = typical(_across(positions), np.array([1.0, 0, 0]))
    rotation = from_rotvec(-np.arctan2(across[1], across[0]) * _UP)
    return rigid(rotation, -rotation @ typical(positions[:, HIPS].mean(1), np.zeros(3)) * (1, 1, 0))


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
    return typical(ups[standing], typical(trunks[trunks @ _CAMERA_UP > _STEEPEST], _CAMERA_UP))


def _trodden_normal(frames: Floats) -> Floats:
    """The normal of the floor that the lower ankle traces, as far as it travels: people lean as they walk."""
    ankles = known(frames, TRACKED)[:, ANKLES]
    ankles = ankles[np.isfinite(ankles).all((1, 2))]
    steps, normal = ankles[np.arange(len(ankles)), ankles[..., 2].argmin(1)], _UP
    for _ in range(3 if len(steps) else 0):
        heights = steps @ normal
        grounded = steps[heights < np.median(heights) + _LIFTED]
        covariance = np.cov(grounded.T, bias=True) if len(grounded) > 1 else np.zeros((3, 3))
        normal = np.append(
            -np.linalg.solve(covariance[:2, :2] + _TRAVEL**2 * np.eye(2), covariance[:2, 2]), 1
        )
    return normal


def _floor_height(frames: Floats) -> float:
    """Under the lower ankle; with the legs out of view, a leg's length under the hips."""
    midline = _midline(known(frames))
    trunk = np.linalg.norm(midline[:, 3] - midline[:, 2], axis=1)
    size = typical(trunk / (_SHOULDER - _HIP)[2], 1.0)
    from_hips = typical(midline[:, 2, 2], 0.0) - size * _HIP[2]
    return float(typical(known(frames, TRACKED)[:, ANKLES, 2].min(1) - size * _ANKLE[2], from_hips))

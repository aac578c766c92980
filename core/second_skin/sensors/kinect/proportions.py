"""One body of constant lengths, from frames in which they wander."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import nearest_rotation, unit
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_INDEX, MIRRORS, STANDARD_SKELETON, Skeleton
from second_skin.sensors.kinect.joints import (
    ANKLES,
    FEET,
    HIPS,
    NAMES,
    SHOULDERS,
    SITES,
    TORSO,
    TRACKED,
    WRISTS,
    finite_median,
    known,
    pair,
)
from second_skin.solve.performer import Fit, Performer, Sites

_STANDARD = STANDARD_SKELETON.heads[SITES.bones] + SITES.offsets  # (25, 3)
_TRUNK = [NAMES.index(name) for name in ("SpineBase", "SpineMid", "SpineShoulder", "Neck", "Head")]
# Each limb joint of ours, and the Kinect's joints at the two ends of the link that leads to it.
_LINKS = {
    "ForeArm": ("Shoulder", "Elbow"),
    "Hand": ("Elbow", "Wrist"),
    "Leg": ("Hip", "Knee"),
    "Foot": ("Knee", "Ankle"),
}
_SMALLEST, _LARGEST = 0.3, 2.0  # of the standard body
_MIRROR = np.array([[1, 1, 1], [-1, 1, 1]])


def measure_performer(frames: Floats, method: str) -> Performer:
    """From upright frames (n, 25, 4). Each length is a median, and the same on both sides."""
    positions = known(frames, TRACKED)
    trunk = np.linalg.norm(known(frames)[:, SHOULDERS].mean(1) - known(frames)[:, HIPS].mean(1), axis=1)
    standard = np.linalg.norm(_STANDARD[SHOULDERS].mean(0) - _STANDARD[HIPS].mean(0))
    size = float(np.clip(finite_median(trunk / standard, 1.0), _SMALLEST, _LARGEST))
    skeleton = _skeleton(positions, size)
    offsets = _site_positions(positions, skeleton, size) - skeleton.heads[SITES.bones]
    sites = Sites(SITES.names, SITES.bones, offsets)
    return Performer("", skeleton, sites, Fit(method, 1000 * _rms_residual(positions)))


def _distances(positions: Floats, starts: list[int], ends: list[int]) -> Floats:
    distances: Floats = np.linalg.norm(positions[..., ends, :] - positions[..., starts, :], axis=-1).ravel()
    return distances


def _ratio(positions: Floats, starts: list[int], ends: list[int], size: float) -> float:
    ratios = _distances(positions, starts, ends) / _distances(_STANDARD, starts, ends)[0]
    return float(np.clip(finite_median(ratios, size), _SMALLEST, _LARGEST))


def _skeleton(positions: Floats, size: float) -> Skeleton:
    standard, links = STANDARD_SKELETON, size * STANDARD_SKELETON.offsets

    def stretch(name: str, ratio: float, axes: slice) -> None:
        both = [BONE_INDEX[f"Left{name}"], MIRRORS[BONE_INDEX[f"Left{name}"]]]
        links[both, axes] = ratio * standard.offsets[both, axes]

    for name, (start, end) in _LINKS.items():
        stretch(name, _ratio(positions, pair(start), pair(end), size), slice(3))
    for name, joints in ("Shoulder", SHOULDERS), ("Arm", SHOULDERS), ("UpLeg", HIPS):
        stretch(name, _ratio(positions, joints[:1], joints[1:], size), slice(1))
    heads = ANCESTOR_MASK.T @ links
    heads[:, 2] += size * standard.heads[:, 2].min() - heads[:, 2].min()
    tails = heads + size * (standard.tails - standard.heads)
    bones, children = np.nonzero((standard.tails[:, None] == standard.heads).all(2))
    tails[bones] = heads[children]
    return Skeleton(heads, tails)


def _site_positions(positions: Floats, skeleton: Skeleton, size: float) -> Floats:
    """(25, 3) in the T-pose. Limb joints are ours; the others are where this Kinect usually puts them."""
    rest: Floats = skeleton.heads[SITES.bones] + size * SITES.offsets
    joints, bones = np.nonzero(np.isclose(_STANDARD[:, None], STANDARD_SKELETON.heads).all(2))
    rest[joints] = skeleton.heads[bones]
    for part in "Hand", "HandTip", "Thumb":
        ends = pair(part)
        rest[ends] = rest[WRISTS] + _ratio(positions, WRISTS, ends, size) * SITES.offsets[ends]
    feet = (positions[:, FEET] - positions[:, ANKLES]).reshape(-1, 3)
    feet = np.column_stack([np.zeros(len(feet)), -np.linalg.norm(feet[:, :2], axis=1), feet[:, 2]])
    rest[FEET] = rest[ANKLES] + finite_median(feet, size * SITES.offsets[FEET[0]]) * _MIRROR

    # Each frame (25, 3) is rotated onto the T-pose by its torso.
    whole = positions[np.isfinite(positions[:, TORSO]).all((1, 2))]
    centred, middle = whole - whole[:, TORSO].mean(1, keepdims=True), rest[TORSO].mean(0)
    local = centred @ nearest_rotation(centred[:, TORSO].swapaxes(1, 2) @ unit(rest[TORSO] - middle))
    for joint in _TRUNK:
        rest[joint] = finite_median(local[:, joint] + middle, rest[joint]) * (0, 1, 1)
    return rest


def _rms_residual(positions: Floats) -> float:
    """m RMS by which a limb's joint strays along the limb."""
    lengths = [_distances(positions, pair(start), pair(end)) for start, end in _LINKS.values()]
    residuals = np.concatenate([each - finite_median(each, 0.0) for each in lengths])
    residuals = residuals[np.isfinite(residuals)]
    return float(np.sqrt((residuals**2).sum() / max(2 * len(residuals), 1)))

"""The 25 joints of a Kinect v2, and where they sit on our skeleton.

A Kinect's frame is (25, 4): x, y and z in metres, then the tracking state.
"""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON
from second_skin.solve.performer import Sites

PERIOD = 1 / 30  # s
STATES = LOST, INFERRED, TRACKED = 0, 1, 2
FURTHEST = 20.0  # m, far beyond the sensor's reach
NAMES = (
    "SpineBase", "SpineMid", "Neck", "Head",
    "ShoulderLeft", "ElbowLeft", "WristLeft", "HandLeft",
    "ShoulderRight", "ElbowRight", "WristRight", "HandRight",
    "HipLeft", "KneeLeft", "AnkleLeft", "FootLeft",
    "HipRight", "KneeRight", "AnkleRight", "FootRight",
    "SpineShoulder", "HandTipLeft", "ThumbLeft", "HandTipRight", "ThumbRight",
)  # fmt: skip
# The bone that carries each, and its position on the left of the standard body. A limb's joint rides on
# the bone above it, which it then aims.
_POSITIONS = {
    "SpineBase": ("Hips", (0, 0, 0.94)),
    "SpineMid": ("Spine", (0, 0.01, 1.22)),
    "SpineShoulder": ("Spine1", (0, 0.02, 1.44)),
    "Neck": ("Neck", (0, 0.015, 1.52)),
    "Head": ("Head", (0, 0, 1.66)),
    "Shoulder": ("Shoulder", (0.18, 0.02, 1.43)),
    "Elbow": ("Arm", (0.47, 0.02, 1.43)),
    "Wrist": ("ForeArm", (0.73, 0.02, 1.43)),
    "Hand": ("Hand", (0.8, 0.02, 1.43)),
    "HandTip": ("Hand", (0.89, 0.02, 1.43)),
    "Thumb": ("Hand", (0.79, -0.03, 1.43)),
    "Hip": ("Hips", (0.09, 0, 0.92)),
    "Knee": ("UpLeg", (0.09, 0, 0.5)),
    "Ankle": ("Leg", (0.09, 0, 0.08)),
    "Foot": ("Foot", (0.09, -0.12, 0.03)),
}


def pair(part: str) -> list[int]:
    """The numbers of the left joint and the right."""
    return [NAMES.index(part + side) for side in ("Left", "Right")]


def _sites() -> Sites:
    bones, positions = [], []
    for name in NAMES:
        part = name.removesuffix("Left").removesuffix("Right")
        side, (bone, position) = name.removeprefix(part), _POSITIONS[part]
        bones.append(BONE_INDEX[bone if bone == "Hips" else side + bone])
        positions.append(np.multiply(position, (-1 if side == "Right" else 1, 1, 1)))
    offsets = np.array(positions) - STANDARD_SKELETON.heads[bones]
    return Sites(tuple(f"kinect:{name}" for name in NAMES), np.array(bones), offsets)


SITES = _sites()
SHOULDERS, ELBOWS, WRISTS, THUMBS = map(pair, ("Shoulder", "Elbow", "Wrist", "Thumb"))
HIPS, KNEES, ANKLES, FEET = map(pair, ("Hip", "Knee", "Ankle", "Foot"))
TORSO = SHOULDERS + HIPS
LIMBS = np.array([SHOULDERS, ELBOWS, WRISTS, THUMBS, HIPS, KNEES, ANKLES, FEET])
TWINS = np.array(
    [NAMES.index(n.replace("Left", "Right") if "Left" in n else n.replace("Right", "Left")) for n in NAMES]
)


def cleaned(frames: Floats) -> Floats:
    """With every joint lost that has no usable position: the SDK gives those as zeros or infinities."""
    positions = frames[..., :3]
    usable = (np.abs(positions) < FURTHEST).all(-1) & (positions != 0).any(-1) & (frames[..., 3] != LOST)
    kept: Floats = np.where(usable[..., None], frames, 0.0)
    return kept


def fused(views: Floats) -> Floats:
    """From (..., Kinects, 25, 4) in common axes to (..., 25, 4): the mean of those in the best state."""
    states = views[..., 3:]
    best = states == states.max(-3, keepdims=True)
    frames: Floats = (views * best).sum(-3) / best.sum(-3)
    return frames


def known(frames: Floats, state: int = INFERRED) -> Floats:
    """The positions (..., 25, 3), with NaN for joints in a worse state than this."""
    return np.where(frames[..., 3:] >= state, frames[..., :3], np.nan)


def finite_median(rows: Floats, default: Floats | float) -> Floats:
    """The median of the rows that hold no NaN."""
    whole = rows[np.isfinite(rows).all(tuple(range(1, rows.ndim)))]
    return np.asarray(np.median(whole, 0) if len(whole) else default)

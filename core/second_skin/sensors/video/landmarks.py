"""Where the 33 landmarks sit on the skeleton, and a body's proportions from their positions."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import mirrored_name
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_INDEX, MIRRORS, STANDARD_SKELETON, Skeleton
from second_skin.sensors.video.view import LANDMARK_INDEX, LANDMARKS
from second_skin.solve.performer import Fit, Performer, Sites

STANDARD_HEIGHT = float(STANDARD_SKELETON.tails[:, 2].max())
# The bone that carries each, and its position on the left of the standard body. A limb's joint rides on
# the bone above it, which it then aims.
_POSITIONS = {
    "nose": ("Head", (0, -0.11, 1.605)),
    "eye_inner": ("Head", (0.018, -0.085, 1.64)),
    "eye": ("Head", (0.032, -0.083, 1.64)),
    "eye_outer": ("Head", (0.045, -0.075, 1.64)),
    "ear": ("Head", (0.075, 0, 1.625)),
    "mouth": ("Head", (0.025, -0.085, 1.57)),
    "shoulder": ("LeftShoulder", (0.18, 0.02, 1.43)),
    "elbow": ("LeftArm", (0.47, 0.02, 1.43)),
    "wrist": ("LeftForeArm", (0.73, 0.02, 1.43)),
    "pinky": ("LeftHand", (0.805, 0.045, 1.43)),
    "index": ("LeftHand", (0.815, 0, 1.43)),
    "thumb": ("LeftHand", (0.785, -0.01, 1.42)),
    "hip": ("Hips", (0.09, 0, 0.92)),
    "knee": ("LeftUpLeg", (0.09, 0, 0.5)),
    "ankle": ("LeftLeg", (0.09, 0, 0.08)),
    "heel": ("LeftFoot", (0.09, 0.04, 0.035)),
    "foot_index": ("LeftFoot", (0.09, -0.15, 0.02)),
}


def pair(part: str) -> list[int]:
    """The numbers of the left landmark and the right."""
    return [LANDMARK_INDEX[f"{side}_{part}"] for side in ("left", "right")]


def _sites() -> Sites:
    bones, positions = [], []
    for name in LANDMARKS:
        words = name.split("_")
        bone, position = _POSITIONS["_".join(word for word in words if word not in ("left", "right"))]
        bones.append(BONE_INDEX[mirrored_name(bone) if "right" in words else bone])
        positions.append(np.multiply(position, (-1 if "right" in words else 1, 1, 1)))
    offsets = np.array(positions) - STANDARD_SKELETON.heads[bones]
    return Sites(tuple(f"video:{name}" for name in LANDMARKS), np.array(bones), offsets)


SITES = _sites()
T_POSE = STANDARD_SKELETON.heads[SITES.bones] + SITES.offsets  # (33, 3)
EARS, SHOULDERS, ELBOWS, WRISTS = map(pair, ("ear", "shoulder", "elbow", "wrist"))
HIPS, KNEES, ANKLES, HEELS, TOES = map(pair, ("hip", "knee", "ankle", "heel", "foot_index"))
# Each limb joint of ours, and the landmarks at the two ends of the link that leads to it.
LINKS = {
    "ForeArm": (SHOULDERS, ELBOWS),
    "Hand": (ELBOWS, WRISTS),
    "Leg": (HIPS, KNEES),
    "Foot": (KNEES, ANKLES),
}
_SMALLEST, _LARGEST = 0.6, 1.5  # of what the height leads one to expect


def span_ratio(positions: Floats, starts: list[int], ends: list[int], middles: bool = False) -> float:
    """The median distance in positions (frames, 33, 3), over the standard body's; NaN if never seen.

    With `middles` it is from the mean of `starts` to the mean of `ends`.
    """
    spans = (each[..., ends, :] - each[..., starts, :] for each in (positions, T_POSE))
    own, standard = (np.linalg.norm(each.mean(-2) if middles else each, axis=-1) for each in spans)
    ratios = (own / standard)[np.isfinite(own)]
    return float(np.median(ratios)) if len(ratios) else np.nan


def standard_performer(height: float) -> Performer:
    return measure_performer(np.zeros((0, len(LANDMARKS), 3)), height)


def measure_performer(positions: Floats, height: float) -> Performer:
    """From positions (frames, 33, 3). Each length is a median, and the same on both sides."""
    size, standard = height / STANDARD_HEIGHT, STANDARD_SKELETON
    links = size * standard.offsets

    def stretch(names: str, ratio: float, axes: int | slice) -> None:
        bones = [BONE_INDEX[name] for name in names.split()]
        bones += MIRRORS[bones].tolist()
        bounded = np.clip(np.nan_to_num(ratio, nan=size), _SMALLEST * size, _LARGEST * size)
        links[bones, axes] = bounded * standard.offsets[bones, axes]

    for name, (starts, ends) in LINKS.items():
        stretch(f"Left{name}", span_ratio(positions, starts, ends), slice(3))
    stretch("LeftShoulder LeftArm", span_ratio(positions, SHOULDERS[:1], SHOULDERS[1:]), 0)
    stretch("LeftUpLeg", span_ratio(positions, HIPS[:1], HIPS[1:]), 0)
    trunk, neck = (span_ratio(positions, *ends, True) for ends in ((HIPS, SHOULDERS), (SHOULDERS, EARS)))
    stretch("Spine Spine1 Neck LeftShoulder LeftArm LeftUpLeg", trunk, 2)
    stretch("Head", neck, 2)
    heads = ANCESTOR_MASK.T @ links
    heads[:, 2] += size * standard.heads[:, 2].min() - heads[:, 2].min()
    tails = heads + size * (standard.tails - standard.heads)
    bones, children = np.nonzero((standard.tails[:, None] == standard.heads).all(2))
    tails[bones] = heads[children]
    offsets = size * SITES.offsets
    landmarks, joints = np.nonzero(np.isclose(T_POSE[:, None], standard.heads).all(2))
    offsets[landmarks] = heads[joints] - heads[SITES.bones[landmarks]]
    return Performer("", Skeleton(heads, tails), Sites(SITES.names, SITES.bones, offsets), Fit("warm-up"))

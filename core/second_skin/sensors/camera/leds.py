"""Where the fourteen LEDs sit, the order in which they are lit, and the body that their distances give."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_INDEX, MIRRORS, PARENTS, STANDARD_SKELETON, Skeleton
from second_skin.solve.performer import Fit, Performer, Sites

# On the front of the standard body. Each is far from the one before, so that a jump always marks a new
# slot, and those beside the dark slots are the least often hidden.
_LEDS = (
    ("head", "Head", (0, -0.09, 1.68)),
    ("left_knee", "LeftUpLeg", (0.09, -0.07, 0.5)),
    ("right_shoulder", "RightShoulder", (-0.18, -0.04, 1.43)),
    ("left_ankle", "LeftLeg", (0.09, -0.07, 0.08)),
    ("right_elbow", "RightArm", (-0.47, -0.04, 1.43)),
    ("left_wrist", "LeftForeArm", (0.73, -0.04, 1.43)),
    ("right_knee", "RightUpLeg", (-0.09, -0.07, 0.5)),
    ("left_elbow", "LeftArm", (0.47, -0.04, 1.43)),
    ("right_wrist", "RightForeArm", (-0.73, -0.04, 1.43)),
    ("right_ankle", "RightLeg", (-0.09, -0.07, 0.08)),
    ("left_hip", "Hips", (0.09, -0.11, 0.92)),
    ("left_shoulder", "LeftShoulder", (0.18, -0.04, 1.43)),
    ("right_hip", "Hips", (-0.09, -0.11, 0.92)),
    ("chest", "Spine1", (0, -0.11, 1.38)),
)
NAMES = tuple(name for name, *_ in _LEDS)
LEDS = len(NAMES)
SLOTS = LEDS + 2  # the last two are dark
SLOT_SECONDS = (0.075, 0.0375, 0.01875, 0.0125)  # for each setting of the sequencer's switch
STANDARD_HEIGHT = 1.75  # m
_STRETCH = (0.7, 1.4)  # the bounds of one span's size over the whole body's
T_POSE = np.array([position for *_, position in _LEDS], float)  # (LEDS, 3) m
_BONES = np.array([BONE_INDEX[bone] for _, bone, _ in _LEDS])
SITES = Sites(tuple(f"camera:{name}" for name in NAMES), _BONES, T_POSE - STANDARD_SKELETON.heads[_BONES])
ANKLES = [NAMES.index("left_ankle"), NAMES.index("right_ankle")]


def _pairs(*pairs: tuple[str, str]) -> Floats:
    sides = ("left", "right")
    return np.array([[NAMES.index(f"{side}_{name}") for name in pair] for pair in pairs for side in sides])


# The two LEDs of each limb bone, parents first; the second is on the bone.
LIMBS = _pairs(("shoulder", "elbow"), ("hip", "knee"), ("elbow", "wrist"), ("knee", "ankle"))
LIMB_BONES = _BONES[LIMBS[:, 1]]
SPANS = np.concatenate([LIMBS, _pairs(("hip", "shoulder"))])  # distances that hardly change


def span_lengths(positions: Floats) -> Floats:
    """(..., SPANS) from positions (..., LEDS, axes)."""
    lengths: Floats = np.linalg.norm(positions[..., SPANS[:, 1], :] - positions[..., SPANS[:, 0], :], axis=-1)
    return lengths


def span_fractions(positions: Floats, percentile: float) -> Floats:
    """(SPANS,) each one's length in positions (n, LEDS, axes) over the standard's; NaN if never seen."""
    fractions = (span_lengths(positions) / span_lengths(T_POSE)).T
    seen = [column[column > 0] for column in fractions]
    return np.array([np.percentile(column, percentile) if len(column) else np.nan for column in seen])


def stature(skeleton: Skeleton, sites: Sites) -> float:
    """The height (m) that a body's spans suggest."""
    fractions = span_lengths(skeleton.heads[sites.bones] + sites.offsets) / span_lengths(T_POSE)
    return STANDARD_HEIGHT * float(np.median(fractions))


def own_sites(performer: Performer) -> Sites:
    rows = [performer.sites.names.index(name) for name in SITES.names]
    return Sites(SITES.names, performer.sites.bones[rows], performer.sites.offsets[rows])


def measured_body(fractions: Floats) -> Performer:
    """The standard body, symmetric, with its limbs and trunk stretched by `span_fractions`."""
    size = float(np.nanmedian(fractions))
    fractions = np.clip(np.nan_to_num(fractions, nan=size), _STRETCH[0] * size, _STRETCH[1] * size)
    stretch = np.full(len(PARENTS), size)
    stretch[LIMB_BONES] = fractions[: len(LIMBS)]
    stretch[[BONE_INDEX[name] for name in ("Hips", "Spine", "Spine1")]] = fractions[len(LIMBS) :].mean()
    stretch = (stretch + stretch[MIRRORS])[:, None] / 2
    heads = ANCESTOR_MASK.T @ (STANDARD_SKELETON.offsets * stretch[PARENTS])
    heads[:, 2] += size * STANDARD_SKELETON.heads[:, 2].min() - heads[:, 2].min()
    tails = heads + (STANDARD_SKELETON.tails - STANDARD_SKELETON.heads) * stretch
    sites = Sites(SITES.names, _BONES, SITES.offsets * stretch[_BONES])
    return Performer("", Skeleton(heads, tails), sites, Fit("t-pose"))

"""The stick figure that one camera is fitted with: its points, links, proportions and masses."""

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.sensors.video.landmarks import T_POSE, pair
from second_skin.sensors.video.view import LANDMARK_INDEX, LANDMARKS

_PARTS = ("shoulder", "elbow", "wrist", "hip", "knee", "ankle", "heel", "foot_index")
# The landmarks that are solved for, in pairs of left and right. The others hang from them.
SOLVED = np.ravel([pair(part) for part in _PARTS])
POINTS = len(SOLVED)
SHOULDERS, ELBOWS, WRISTS, HIPS, KNEES, ANKLES, HEELS, TOES = np.arange(POINTS).reshape(-1, 2)
TRUNK, FEET = np.r_[SHOULDERS, HIPS], np.r_[ANKLES, HEELS, TOES]
LEGS = np.r_[KNEES, FEET]

_shoulder, _elbow, _wrist, _hip, _knee, _ankle, _heel, _toe = np.eye(POINTS).reshape(-1, 2, POINTS)
# Each row of a link takes the points to its vector. Then the sigmas of its length, in metres: from one
# person to the next, and within one person.
_LINKS = {
    "trunk": ((_shoulder - _hip).mean(0, keepdims=True), 0.02, 0.015),
    "thigh": (_knee - _hip, 0.02, 0.01),
    "shin": (_ankle - _knee, 0.02, 0.01),
    "upper arm": (_elbow - _shoulder, 0.02, 0.01),
    "forearm": (_wrist - _elbow, 0.02, 0.01),
    "shoulders": (_shoulder[:1] - _shoulder[1:], 0.025, 0.015),
    "hips": (_hip[:1] - _hip[1:], 0.02, 0.01),
    "heel": (_heel - _ankle, 0.015, 0.01),
    "instep": (_toe - _ankle, 0.02, 0.01),
    "sole": (_toe - _heel, 0.02, 0.01),
}
LINKS = np.concatenate([rows for rows, *_ in _LINKS.values()])  # (links, points)
LINK_KINDS = np.repeat(np.arange(len(_LINKS)), [len(rows) for rows, *_ in _LINKS.values()])
LINK_ENDS = (LINKS != 0) / (LINKS != 0).sum(1, keepdims=True)  # the mean of the points that each joins
LENGTH_SIGMAS, STRETCH_SIGMAS = np.array([sigmas for _, *sigmas in _LINKS.values()]).T
LENGTHS = np.linalg.norm([rows[0] @ T_POSE[SOLVED] for rows, *_ in _LINKS.values()], axis=1)
# The network misjudges the depth of a short link by less than that of a limb.
DEPTH_SHARES = np.clip(LENGTHS[LINK_KINDS] / 0.3, 0.5, 1)
STACKED = np.isin(list(_LINKS), ("trunk", "thigh", "shin"))  # the lengths that add up to the height
LEG_LENGTH = float(LENGTHS[np.isin(list(_LINKS), ("thigh", "shin"))].sum())
PELVIS = _hip.mean(0)
HIP_HEIGHT = float(PELVIS @ T_POSE[SOLVED, 2])  # m, standing
SHOULDER_HEIGHT = float(T_POSE[SOLVED[0], 2])
SOLE_HEIGHTS = T_POSE[SOLVED[FEET], 2]  # m, with the feet flat on the floor
# The centre of mass, from the usual segment masses, each shared between the segment's ends.
MASSES = np.repeat([0.185, 0.022, 0.014, 0.175, 0.07, 0.02, 0.007, 0.007], 2)


def links_named(*kinds: str) -> Bools:
    """(links,)"""
    return np.asarray(np.isin(list(_LINKS), kinds)[LINK_KINDS])


def _anchor(name: str) -> Floats:
    if name.endswith(("pinky", "index", "thumb")) and "foot" not in name:
        return np.asarray(_wrist[int(name.startswith("right"))])
    own = np.equal(SOLVED, LANDMARK_INDEX[name]).astype(float)
    return np.asarray(own if own.any() else _shoulder.mean(0))


ANCHORS = np.array([_anchor(name) for name in LANDMARKS])  # (landmarks, points) what each hangs from

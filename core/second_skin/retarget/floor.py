"""Which way is up in someone else's animation, and how high its floor is."""

from collections.abc import Sequence

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.motion import Clip
from second_skin.body.rotations import unit
from second_skin.body.skeleton import BONE_INDEX
from second_skin.retarget.standing import uprightness
from second_skin.retarget.t_pose import FEET, leg_length

# All in lengths of the leg.
_TOUCHING = 0.12  # how far from its floor a body may seem, for unknown soles and errors of capture
_LOWEST_JOINT = (-0.05, 0.25)  # how high it is in a body on a floor
_TRUNK_DEPTH, _LIMB_DEPTH = 0.11, 0.04  # from a joint to the skin
_HEAD = BONE_INDEX["Head"]


def find_up(
    heads: Floats, match: dict[str, int], leg: float, expected: Floats, is_firm: bool
) -> tuple[Floats, str]:
    """(3,) for these frames, and any doubt. `is_firm` says that a standing rest pose gave `expected`."""
    body = heads[:, list(match.values())] / leg
    shoulders, ankles = (heads[:, [match["Left" + part], match["Right" + part]]] for part in ("Arm", "Foot"))
    trunk = unit(shoulders.mean(1) - ankles.mean(1)).mean(0)
    axis = np.abs(trunk).argmax()
    upright = np.eye(3)[axis] * np.sign(trunk[axis])

    def has_floor(up: Floats) -> bool:
        low, usual = np.percentile((body @ up).min(1), (10, 50))
        hips = np.median(heads[:, match["Hips"]] @ up) / leg
        return bool(low > _LOWEST_JOINT[0] and usual < _LOWEST_JOINT[1] and hips > _LIMB_DEPTH)

    doubt = "it is not clear which way is up, so check that the body does not lie where it should stand"
    floored = [up for up in np.eye(3)[1:] if has_floor(up)]
    if upright @ expected > 0.7:
        # With straight legs it stands. With bent ones it may as well lie on another floor.
        may_lie = floored and not (is_firm or has_floor(expected) or uprightness(heads, match).max() > 0.95)
        return (floored[0], doubt) if may_lie else (expected, "")
    if trunk @ upright > 0.8 and abs(np.median((ankles @ upright).min(1))) < _LOWEST_JOINT[1] * leg:
        return (expected, doubt) if has_floor(expected) else (upright, "")
    if is_firm or has_floor(expected):
        return expected, ""
    return (floored[0], "") if floored else (upright if trunk @ upright > 0.8 else expected, doubt)


def find_floor(clip: Clip, levels: Sequence[float]) -> tuple[float, str]:
    """Its height in m, and any doubt. `levels` are where the source may have it, the likeliest first."""
    skeleton, leg = clip.skeleton, leg_length(clip.skeleton)
    joints, tips = clip.joints()[..., 2], skeleton.tips(clip.roots, clip.rotations)[..., 2]
    soles = np.minimum(joints[:, FEET] - skeleton.heads[FEET, 2], tips[:, FEET] - skeleton.tails[FEET, 2])
    skin = joints - leg * np.where(np.arange(joints.shape[1]) <= _HEAD, _TRUNK_DEPTH, _LIMB_DEPTH)
    lowest = np.column_stack([soles, np.delete(skin, FEET, axis=1), tips[:, _HEAD]]).min(1)
    # Only a foot that is the right way up can be stood on.
    soles = np.where(clip.rotations[:, FEET, 2, 2] > 0.3, soles, np.inf).min(1)
    slack = _TOUCHING * leg

    def stood_on(level: float) -> Floats:
        near: Floats = soles[np.abs(soles - level) < slack]
        return near

    def is_floor(level: float) -> bool:
        """The body stays above it, or else stands on it for a while, as before going down stairs."""
        return bool((lowest < level - slack).mean() < 0.05 or len(stood_on(level)) > 0.1 * len(clip))

    def under_soles(level: float) -> float:
        """No file says how thick the soles are, so feet that stand near a level show where it is."""
        near = stood_on(level)
        if not len(near):
            return level
        # The lowest fifth of the clip is taken as planted, unless most of it is spent higher up.
        planted = np.percentile(np.minimum(soles, level + 2 * slack), 20)
        return float(planted if len(near) > len(clip) / 2 else np.percentile(near, 20))

    for level in levels:
        if is_floor(level) and (np.abs(lowest - level) < slack).any():
            return under_soles(level), ""
    bottom = float(np.percentile(lowest, 2, method="lower"))
    stands = len(stood_on(bottom)) > 0.1 * len(clip)
    if bottom > levels[0] and not stands:
        return levels[0], "the body never touches a floor, so it is left as high as the file has it"
    floor = under_soles(bottom)
    if bottom > levels[0]:
        return (
            floor,
            f"the body stands {floor - levels[0]:.2f} m above the floor, and is lowered onto it",
        )
    return floor, "" if stands else "the file has no floor, so it is guessed from the body's lowest point"

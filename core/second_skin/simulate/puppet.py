"""Turns a score into a clip: angles for the trunk and arms, and inverse kinematics for the legs."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.motion import Clip
from second_skin.body.rotations import from_rotvec, identity, inverse, rotate, unit
from second_skin.body.skeleton import BONE_INDEX, BONE_NAMES, Skeleton, to_world
from second_skin.simulate.score import FRAME_TIME, SIDES, Score
from second_skin.simulate.wearer import size

_X, _Y, _Z = np.eye(3)
_MIRRORED = {"left": np.ones((3, 3)), "right": np.outer([-1, 1, 1], [-1, 1, 1])}
_EASING = 11  # frames over which the hips give way to a leg at full stretch


def perform(score: Score, skeleton: Skeleton) -> Clip:
    rotations = to_world(_upper_body(score.curves))
    legs = [BONE_INDEX[f"{side.title()}UpLeg"] for side in SIDES]
    ankles, grounds = [], []
    for side, leg in zip(SIDES, legs, strict=True):
        ground, ankle, rotations[:, leg + 2] = _foot(score.curves, side, skeleton, leg + 2)
        grounds.append(ground)
        ankles.append(ankle)

    left_fraction = (1 + score.curves["weight"][:, None]) / 2
    roots = skeleton.heads[0] + (grounds[0] * left_fraction + grounds[1] * (1 - left_fraction)) * [1, 1, 0]
    shift = np.outer(score.curves["back"], _Y) - np.outer(score.curves["sink"], _Z)
    roots += rotate(_turned((_Z, _heading(score.curves))), shift * size(skeleton))
    reaches = [
        ankle - roots - rotate(rotations[:, 0], skeleton.offsets[leg])
        for leg, ankle in zip(legs, ankles, strict=True)
    ]
    give = _give(skeleton, legs, reaches)
    for leg, reach in zip(legs, reaches, strict=True):
        # A knee points between the foot and the hips.
        hinge = rotations[:, leg + 2, :, 0] * 2 + rotations[:, 0, :, 0]
        rotations[:, leg], rotations[:, leg + 1] = _leg(skeleton, leg, reach + np.outer(give, _Z), hinge)
    roots[:, 2] += score.flight * size(skeleton) - give
    return Clip(skeleton, roots, rotations, np.ones(rotations.shape[:2]), FRAME_TIME)


def _turned(*rotations: tuple[Floats, Floats]) -> Floats:
    """(frames, 3, 3) from axes and degrees (frames,), the outermost turn first."""
    product = np.eye(3)
    for axis, degrees in rotations:
        product = product @ from_rotvec(np.outer(np.radians(degrees), axis))
    return product


def _heading(curves: dict[str, Floats]) -> Floats:
    heading: Floats = (curves["left_heading"] + curves["right_heading"]) / 2
    return heading


def _upper_body(curves: dict[str, Floats]) -> Floats:
    """Local rotations (frames, bones, 3, 3), with the legs still straight."""
    local = identity(len(curves["weight"]), len(BONE_NAMES))
    local[:, 0] = _turned(
        (_Z, _heading(curves) + curves["hips_turn"]), (_Y, curves["hips_lean"]), (_X, curves["hips_bend"])
    )
    for bones, names in ((("Spine", "Spine1"), "turn lean bend"), (("Neck", "Head"), "look tilt nod")):
        half = _turned(*zip((_Z, _Y, _X), (curves[name] / 2 for name in names.split()), strict=True))
        local[:, [BONE_INDEX[bone] for bone in bones]] = half[:, None]
    for side in SIDES:
        arm = {name.removeprefix(f"{side}_"): curve for name, curve in curves.items()}
        # The collarbone follows the arm up and down.
        follow = np.where(arm["lift"] > 0, 0.25, 0.06) * arm["lift"] * np.tanh(np.abs(arm["lift"]) / 30)
        collar = _turned((-_Z, arm["hunch"]), (-_Y, arm["shrug"] + follow))
        upper = _turned((-_X, arm["reach"]), (-_Z, arm["sweep"]), (-_Y, arm["lift"]), (-_X, arm["twist"]))
        chain = (
            collar,
            inverse(collar) @ upper,
            _turned((-_Z, arm["elbow"]), (-_X, arm["palm"])),
            _turned((_Y, arm["wrist"]), (-_Z, arm["wag"])),
        )
        first = BONE_INDEX[f"{side.title()}Shoulder"]
        local[:, first : first + 4] = np.stack(chain, 1) * _MIRRORED[side]
    return local


def _foot(
    curves: dict[str, Floats], side: str, skeleton: Skeleton, bone: int
) -> tuple[Floats, Floats, Floats]:
    """The ankle if the foot lay flat, the true ankle, and the foot's world rotation."""
    ground = skeleton.heads[bone] + np.stack([curves[f"{side}_{axis}"] for axis in "xyz"], -1) * size(
        skeleton
    )
    flat = _turned((_Z, curves[f"{side}_heading"]))
    rotations = flat @ _turned((_X, curves[f"{side}_heel"]), (_Y, curves[f"{side}_edge"]))
    to_ankle = skeleton.heads[bone] - skeleton.tails[bone]
    return ground, ground + (rotations - flat) @ to_ankle, rotations


def _give(skeleton: Skeleton, legs: list[int], reaches: list[Floats]) -> Floats:
    """(frames,) m by which the hips must sink for both feet to reach their positions."""
    needed = np.zeros(len(reaches[0]))
    for leg, reach in zip(legs, reaches, strict=True):
        length = np.linalg.norm(skeleton.offsets[leg + 1 : leg + 3], axis=-1).sum()
        needed = np.maximum(needed, -reach[:, 2] - np.sqrt(length**2 - (reach[:, :2] ** 2).sum(-1)))
    # The mean of nearby peaks is smooth, and never less than what is needed.
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(needed, _EASING - 1, "edge"), _EASING)
    weights = np.hanning(_EASING + 2)[1:-1]
    return np.convolve(windows.max(-1), weights / weights.sum(), "valid")


def _leg(skeleton: Skeleton, leg: int, reach: Floats, hinge: Floats) -> tuple[Floats, Floats]:
    """World rotations of the thigh and shin that span `reach` from hip to ankle, bending about `hinge`."""
    thigh, shin = skeleton.offsets[leg + 1], skeleton.offsets[leg + 2]
    distance = np.linalg.norm(reach, axis=-1, keepdims=True)
    along = (thigh @ thigh - shin @ shin + distance**2) / (2 * distance)
    forward = unit(np.cross(reach, hinge))
    knee = along * unit(reach) + np.sqrt(np.maximum(thigh @ thigh - along**2, 0)) * forward
    hinge = np.cross(forward, reach)
    return _frame(knee, hinge) @ _frame(thigh, _X).T, _frame(reach - knee, hinge) @ _frame(shin, _X).T


def _frame(along: Floats, across: Floats) -> Floats:
    along, normal = unit(along), unit(np.cross(along, across))
    return np.stack([along, normal, np.cross(along, normal)], -1)

from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.motion import Clip
from second_skin.body.rotations import angle_between, from_rotvec, identity, shortest_arc
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON, Skeleton
from second_skin.retarget.measure import measure_bones
from second_skin.retarget.touch import with_touches

SKELETON = STANDARD_SKELETON
ARMS = [[BONE_INDEX[side + part] for part in ("Arm", "ForeArm", "Hand")] for side in ("Left", "Right")]
WRISTS = [arm[2] for arm in ARMS]
MIRROR = np.diag([-1.0, 1, 1])
FORWARD_PALM_IN = np.array([[0, 0, 1.0], [-1, 0, 0], [0, -1, 0]])


def reaching(wrist, hand=FORWARD_PALM_IN, both=True):
    """A second in which the left wrist eases from far out to `wrist` and stays; the right is its mirror."""
    eased = (1 - np.cos(np.pi * np.minimum(np.arange(61) / 40, 1)))[:, None] / 2
    reach = np.array([0.5, -0.35, 1.25]) * (1 - eased) + eased * wrist - SKELETON.heads[ARMS[0][0]]
    length = np.linalg.norm(reach, axis=1, keepdims=True)
    along = (length**2 + 0.29**2 - 0.26**2) / (2 * length)
    out = np.cross(reach, np.cross((0.5, 0.2, -1), reach))
    elbow = reach / length * along + out / np.linalg.norm(out, axis=1)[:, None] * np.sqrt(0.29**2 - along**2)
    rotations = identity(61, 19)
    for bone, each in zip(ARMS[0], (elbow, reach - elbow), strict=False):
        rotations[:, bone] = shortest_arc(np.eye(3)[0], each)
    rotations[:, ARMS[0][2]] = hand
    if both:
        rotations[:, ARMS[1]] = MIRROR @ rotations[:, ARMS[0]] @ MIRROR
    return Clip(SKELETON, np.tile(SKELETON.heads[0], (61, 1)), rotations, np.ones((61, 19)), 1 / 60)


def character(wider=0.0, longer=1.0, grown=None):
    """With its shoulders further out, longer arms, and some parts' skin scaled."""
    heads, tails = SKELETON.heads.copy(), SKELETON.tails.copy()
    for arm, x in zip(ARMS, (1, -1), strict=True):
        for points in (heads, tails):
            points[arm, 0] = x * (0.18 + wider) + (points[arm, 0] - x * 0.18) * longer
    measure = measure_bones(Skeleton(heads, tails))
    scales = {BONE_INDEX[name]: scale for name, scale in (grown or {}).items()}
    return replace(measure, parts=tuple(part * scales.get(n, 1) for n, part in enumerate(measure.parts)))


def corrected(clip, measure):
    fitted = replace(clip, skeleton=measure.skeleton)
    return fitted, with_touches(clip, measure_bones(clip.skeleton), fitted, measure)


def jolts(clip):
    return np.linalg.norm(np.diff(clip.joints(), 2, axis=0), axis=-1).max(0)


@pytest.mark.parametrize("build", [{"wider": 0.1}, {"wider": -0.06}, {"longer": 1.4}, {"longer": 0.7}])
def test_a_clap_meets_and_never_crosses(build):
    fitted, clip = corrected(reaching((0.02, -0.4, 1.3)), character(**build))
    before, after = (-np.diff(each.joints()[:, WRISTS, 0])[:, 0] for each in (fitted, clip))
    assert abs(before[-1] - 0.04) > 0.08
    assert after[-1] == pytest.approx(0.04, abs=0.004) and after.min() > 0.036
    assert (jolts(clip) <= 1.5 * jolts(fitted) + 1e-9).all()
    assert angle_between(clip.rotations, fitted.rotations)[:, WRISTS].max() < 1e-6


def test_a_hand_on_the_head_stays_on_a_larger_head():
    hand = np.array([[0, 0, 1.0], [0, -1, 0], [1, 0, 0]])
    _, clip = corrected(reaching((0.095, 0, 1.57), hand, both=False), character(grown={"Head": (2, 2, 1)}))
    assert clip.joints()[-1, WRISTS[0], 0] == pytest.approx(0.095 + 0.075, abs=0.015)


def test_out_of_reach_the_arms_point_at_each_other_and_stay_bent():
    _, clip = corrected(reaching((0.02, -0.3, 1.3)), character(wider=0.25, longer=0.5))
    shoulder, elbow, wrist = clip.joints()[-1, ARMS[0]]
    assert (wrist - shoulder)[0] < -0.9 * np.linalg.norm(wrist - shoulder)
    assert np.linalg.norm(np.cross(elbow - shoulder, wrist - elbow)) > 0.145 * 0.13 * np.sin(np.radians(15))


def test_swinging_forearms_stay_outside_a_stout_trunk():
    clip = reaching((0.3, -0.3, 1.3))
    swing = from_rotvec(np.outer(0.4 * np.sin(np.arange(61) / 10), (1, 0, 0))) @ from_rotvec(
        np.eye(3)[1] * 1.5
    )
    clip.rotations[:, ARMS[0]] = swing[:, None]
    clip.rotations[:, ARMS[1]] = MIRROR @ swing[:, None] @ MIRROR
    stout = character(grown=dict.fromkeys(("Hips", "Spine", "Spine1"), (1.9, 1.9, 1)))
    fitted, result = corrected(clip, stout)

    def nearest(each):
        """Of the left elbow and wrist, over the waist's own radius in that direction."""
        points = each.joints()[:, ARMS[0][1:]]
        return np.hypot(points[..., 0] / (0.14 * 1.9), points[..., 1] / 0.19).min()

    assert nearest(fitted) < 0.85 and nearest(result) > 1.05
    assert (jolts(result) <= 1.5 * jolts(fitted) + 1e-9).all()


def test_hands_that_only_come_near_are_left_alone():
    fitted, clip = corrected(reaching((0.1, -0.4, 1.3)), character(wider=0.1))
    assert np.array_equal(clip.rotations, fitted.rotations)

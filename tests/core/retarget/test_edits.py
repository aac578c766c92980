"""Mirror and smoothing, and what holds for every edit."""

import copy
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.bones import DETAIL_NAMES, mirrored_name
from second_skin.body.detail import Detail, DetailSkeleton
from second_skin.body.face_names import STANDARD_SHAPES
from second_skin.body.motion import Clip
from second_skin.body.rotations import about_vertical, from_rotvec, heading_of, identity, inverse
from second_skin.body.skeleton import MIRRORS, STANDARD_SKELETON, Skeleton
from second_skin.errors import SecondSkinError
from second_skin.retarget.edits import Edits, edited
from second_skin.retarget.mirror import mirrored_shape
from support.gait import walk


def arrays(clip):
    return clip.roots, clip.rotations, clip.confidence, clip.detail.rotations, clip.detail.weights


@pytest.mark.parametrize(
    "edits", [Edits(True), Edits(False, 0.5), Edits(loop="travel"), Edits(True, 1, "in_place")]
)
def test_an_edit_leaves_its_input_as_it_was(edits):
    clip = walk(2, 30, drift=0.03)
    before, result = copy.deepcopy(clip), edited(clip, edits)
    assert all(map(np.array_equal, arrays(clip), arrays(before)))
    assert not np.array_equal(result.rotations, clip.rotations)
    for rotations in (result.rotations, result.detail.rotations):
        assert np.abs(rotations @ inverse(rotations) - np.eye(3)).max() < 1e-9
    bare = edited(replace(clip, detail=None), edits)
    assert (bare.detail, bare.duration) == (None, pytest.approx(result.duration, abs=0.02))


@pytest.mark.parametrize(
    "choice", [{"smoothing": -0.1}, {"smoothing": 2}, {"smoothing": np.nan}, {"loop": "yes"}]
)
def test_a_bad_choice_is_refused(choice):
    with pytest.raises(SecondSkinError, match=r"from 0 to 1|none, travel, in_place"):
        Edits(**choice)


def test_naming_the_edits_loads_no_numpy():
    code = "import sys, second_skin.retarget.edits; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_lopsided_body_is_mirrored_joint_for_joint():
    random = np.random.default_rng(0)
    ends = np.array([STANDARD_SKELETON.heads, STANDARD_SKELETON.tails]) + random.normal(0, 0.02, (2, 19, 3))
    names = ("SpineLink0", "SpineLink1", *(name for name in DETAIL_NAMES if "RightHand" not in name))
    rest = DetailSkeleton(names, *random.normal(0, 0.05, (2, len(names), 3)))
    turns = from_rotvec(random.normal(0, 1, (3, 19 + len(names), 3)))
    detail = Detail(rest, turns[:, 19:], ("Blink_L", "jawOpen"), random.random((3, 2)))
    clip = Clip(Skeleton(*ends), random.random((3, 3)), turns[:, :19], random.random((3, 19)), 0.1, detail)
    twin = edited(clip, Edits(mirror=True))
    assert twin.joints() == pytest.approx(clip.joints()[:, MIRRORS] * (-1, 1, 1))
    assert twin.pose(1).tips() == pytest.approx(clip.pose(1).tips()[MIRRORS] * (-1, 1, 1))
    assert twin.confidence == pytest.approx(clip.confidence[:, MIRRORS])
    own, other = (np.array(each.detail.posed(each.joints(), each.rotations)) for each in (clip, twin))
    order = [twin.detail.skeleton.index[mirrored_name(name)] for name in names]
    assert other[:, :, order] == pytest.approx(own * (-1, 1, 1))
    assert twin.detail.shapes == ("Blink_R", "jawOpen")
    assert all(map(np.array_equal, arrays(edited(twin, Edits(mirror=True))), arrays(clip)))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        *((name, name.replace("Left", "Right")) for name in STANDARD_SHAPES if "Left" in name),
        ("eyeBlink_L", "eyeBlink_R"),
        ("Fcl_EYE_Close_L", "Fcl_EYE_Close_R"),
        ("LeftEyeBlink", "RightEyeBlink"),
        ("blendShape1.smirk.l.001", "blendShape1.smirk.r.001"),
        ("BROW_LEFT_UP", "BROW_RIGHT_UP"),
        ("winkL", "winkR"),
        ("Eye_L_Look_R", "Eye_R_Look_L"),
        *(
            (name, name)
            for name in ("Fright", "cleft", "mouthRollLower", "FCL_ALL_Joy", "viseme_L", "R", "笑顔")
        ),
    ],
)
def test_face_shapes_change_sides(left, right):
    assert (mirrored_shape(left), mirrored_shape(right)) == (right, left)


def test_a_side_that_is_run_into_a_standard_name_changes_too():
    assert [*map(mirrored_shape, ("eyeblinkleft", "MOUTHSMILER"))] == ["eyeBlinkRight", "mouthSmileLeft"]


def following(signal, rate):
    """A clip whose root, bones, finger and face all follow one signal."""
    turns = about_vertical(signal)[:, None]
    detail = Detail(DetailSkeleton.standard(["Jaw"]), turns, ("A",), 0.5 + signal[:, None] / 100)
    roots = np.outer(signal, (1, 0, 0))
    return Clip(
        STANDARD_SKELETON, roots, turns @ identity(1, 19), np.ones((len(signal), 19)), 1 / rate, detail
    )


def smoothed_signals(signal, rate, strength):
    clip = edited(following(signal, rate), Edits(smoothing=strength))
    turns = (np.unwrap(heading_of(each[:, -1])) for each in (clip.rotations, clip.detail.rotations))
    return np.array([clip.roots[:, 0], *turns, 100 * (clip.detail.weights[:, 0] - 0.5)])


@pytest.mark.parametrize("rate", [30, 60, 240])
@pytest.mark.parametrize(
    ("strength", "hertz", "gain"), [(1, 0.5, 1), (1, 2, 0.5), (0.5, 2, 0.94), (1, 6, 0.01)]
)
def test_the_gain_is_the_same_at_any_rate_and_nothing_lags(rate, strength, hertz, gain):
    signal = 0.2 * np.sin(2 * np.pi * hertz * np.arange(4 * rate) / rate)
    middle = slice(rate, 3 * rate)
    assert np.abs(smoothed_signals(signal, rate, strength)[:, middle] - gain * signal[middle]).max() < 0.002


def test_steady_motion_keeps_its_whole_extent_through_several_turns():
    signal = 3 * np.arange(240) / 60
    errors = np.abs(smoothed_signals(signal, 60, 1) - signal).max(1)
    assert errors[[0, 3]].max() < 1e-8
    assert errors.max() < np.radians(0.3)


def test_noise_is_removed_at_the_ends_too():
    signal = 0.1 * (-1.0) ** np.arange(120)
    assert np.abs(smoothed_signals(signal, 60, 0.5)).max() < 0.03


def test_a_smoothed_weight_stays_in_its_range():
    weights = smoothed_signals(np.repeat([-50.0, 50.0], 30), 60, 0.5)[3]
    assert (weights.min(), weights.max()) == (-50, 50)


@pytest.mark.parametrize("frames", [1, 2, 3])
def test_the_shortest_clips_can_be_smoothed(frames):
    assert smoothed_signals(np.arange(frames) / 100, 30, 1)[0] == pytest.approx(np.arange(frames) / 100)

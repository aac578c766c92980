"""A solve's doubts stay with its action, and are found on the scene's frames."""

from dataclasses import replace

import bpy
import numpy as np
import pytest

from second_skin.body.skeleton import BONE_INDEX
from second_skin_addon.live import doubts
from second_skin_addon.live.session import session
from support import doubtful
from support.doubtful import during, motion, save, scrambled

operators = bpy.ops.second_skin
# Version 1, as a .blend holds it.
STORED = (
    '{"version": 1, "doubts": [{"bone": "Head", "start": 0.5, "end": 1.0, "problem": "It flips", '
    '"remedy": "Trim it.", "is_severe": false}], "scene_fps": 24.0, "frames": 72.0}'
)


@pytest.fixture
def imported(addon, tmp_path, monkeypatch):
    doubtful.register(monkeypatch)
    operators.add_mannequin()
    bpy.context.scene.render.fps = 10
    return lambda clip: operators.import_take(filepath=str(save(tmp_path / "a.npz", clip)))


def hidden_hand():
    rotations = motion().rotations.copy()
    rotations[during(motion(), 0.8, 2.0), BONE_INDEX["LeftHand"]] = np.nan
    return replace(motion(), rotations=rotations)


def test_the_marks_follow_the_range_the_first_frame_and_a_strip(addon, imported):
    imported(hidden_hand())
    operators.bake()
    armature, scene = addon.armature, bpy.context.scene
    (sentence,) = doubts.of(armature.animation_data.action).sentences
    assert "LeftHand at 0.8 to 2.0 s" in sentence and sentence in session.notice.text
    assert doubts.scene_spans(armature) == [pytest.approx((9, 21))]
    operators.next_doubt()
    assert scene.frame_current == 9

    addon.bake_start, addon.bake_first_frame, addon.bake_to_strip = 1.0, 101, True
    operators.bake()
    assert doubts.scene_spans(armature) == [pytest.approx((101, 111))]
    strip = armature.animation_data.nla_tracks[-1].strips[0]
    strip.scale, strip.use_reverse = 2, True
    assert doubts.scene_spans(armature) == [pytest.approx((121, 141))]

    addon.bake_start, addon.bake_to_strip = 2.2, False
    operators.bake()
    assert doubts.of(armature.animation_data.action) is None


def test_a_hopeless_take_is_kept_and_baked_only_on_request(addon, imported):
    imported(scrambled(motion()).between(0, 1))
    with pytest.raises(RuntimeError, match=r"most of the solved body is wrong.*Bake Anyway"):
        operators.bake()
    assert not bpy.data.actions
    operators.bake(force=True)
    assert doubts.scene_spans(addon.armature) == [pytest.approx((1, 11))]


def test_stored_doubts_open_and_damaged_ones_are_passed_over():
    assert doubts.of({doubts.DOUBTS: STORED}).sentences == ["It flips: Head at 0.5 to 1.0 s. Trim it."]
    for text in (STORED[:-9], "[]", STORED.replace('"version": 1', '"version": 2')):
        assert doubts.of({doubts.DOUBTS: text}) is None

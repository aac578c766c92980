import bpy
import numpy as np
import pytest

from second_skin_addon.rig.bake import bake_clip
from second_skin_addon.rig.character import import_character
from second_skin_addon.rig.versions import curves_of
from support import hands, rigs
from support.hands import about, degrees_between


def aim(rig, name):
    return np.array(rig.pose.bones[name].matrix)[:3, 1]


def test_fingers_toes_eyes_and_jaw_move_the_deform_bones(tmp_path):
    rigs.generate_rigify(tmp_path / "human.blend")
    rig = import_character(tmp_path / "human.blend")
    bones = rigs.bones_of(hands.with_hands()[0])
    bones |= {name: ("Head", np.array([0, -0.08, 1.68])) for name in ("LeftEye", "RightEye", "Jaw")}
    source = rigs.rig_of(bones)
    turns = hands.fist(60, ["Index", "Pinky"]) | {"LeftToes": about((1, 0, 0), -40)}
    turns |= {"LeftEye": about((0, 0, 1), 20), "Jaw": about((1, 0, 0), 15)}
    expected = {"DEF-toe.L": 40, "DEF-toe.R": 0, "ORG-eye.L": 20, "ORG-eye.R": 0, "MCH-jaw_master": 15}
    bake_clip(rig, hands.clip_of(source, {}), "Still")
    bpy.context.scene.frame_set(1)
    still = {name: np.array(rig.pose.bones[name].matrix)[:3, :3] for name in expected}
    # A fist made with the master control must not add to the source's curl.
    rig.pose.bones["f_index.01_master.L"].scale.y = 0.6
    action = bake_clip(rig, hands.clip_of(source, turns), "Sign")
    heads = dict(zip(source.names, hands.posed(source, turns)[0], strict=True))

    for ik_fk in (1, 0):
        for curve in (curve for curve in curves_of(action) if "IK_FK" in curve.data_path):
            curve.keyframe_points[0].co.y = ik_fk
        bpy.context.scene.frame_set(2 - ik_fk)
        for ours, theirs in (
            ("LIndex", "f_index.0{}.L"),
            ("RPinky", "f_pinky.0{}.R"),
            ("LThumb", "thumb.0{}.L"),
        ):
            wanted = np.diff([heads[f"{ours}{joint}"] for joint in (1, 2, 3, "End")], axis=0)
            got = [aim(rig, "DEF-" + theirs.format(joint)) for joint in (1, 2, 3)]
            assert max(map(degrees_between, got, wanted)) < 1.5
        for name, degrees in expected.items():
            cosine = (np.sum(np.array(rig.pose.bones[name].matrix)[:3, :3] * still[name]) - 1) / 2
            assert np.degrees(np.arccos(min(cosine, 1))) == pytest.approx(degrees, abs=1), name

import bpy
import numpy as np
import pytest

from second_skin.errors import SecondSkinError
from second_skin.retarget.edits import Edits
from second_skin.retarget.options import RetargetOptions
from second_skin_addon.rig.bake import BakeOptions, Baker, bake_clip, play_bake, remove_bake
from second_skin_addon.rig.faces import face_actions
from second_skin_addon.rig.live import LiveRig, restore_own_pose
from second_skin_addon.rig.versions import curves_of
from support import rigs
from support.faces import add_face_mesh, weights_at, with_face

BODY = rigs.dance()
JAW = np.sin(np.linspace(0, 5, len(BODY))).clip(0) ** 2
CLIP = with_face(BODY, jawOpen=JAW, eyeBlinkLeft=0.5)


@pytest.fixture
def face(hero):
    """The armature, and the shape keys of its head and of its teeth."""
    head = add_face_mesh(hero[0], "Head", ["bs.JawOpen", "eyeBlink_L", "eyeBlink_R", "Scar"])
    head.key_blocks["Scar"].value, head.key_blocks["eyeBlink_L"].value = 0.75, 0.25
    return hero[0], head, add_face_mesh(hero[0], "Teeth", ["vrc.v_aa"])


OWN = {"bs.JawOpen": 0, "eyeBlink_L": 0.25, "eyeBlink_R": 0, "Scar": 0.75}


def sent(frame):
    return pytest.approx(OWN | {"bs.JawOpen": JAW[frame], "eyeBlink_L": 0.5}, abs=1e-5)


@pytest.mark.parametrize("as_strip", [False, True])
def test_every_mesh_plays_the_trimmed_face(face, as_strip, caplog):
    armature, head, teeth = face
    action = bake_clip(
        armature, CLIP, "Talk", BakeOptions(start=0.1, end=0.5, first_frame=10, nla_strip=as_strip)
    )
    assert (weights_at(head, 20), weights_at(teeth)) == (sent(16), {"vrc.v_aa": pytest.approx(JAW[16])})
    assert {keys: tuple(each.frame_range) for keys, each in face_actions(action)} == {
        head: (10, 34),
        teeth: (10, 34),
    }
    assert len(head.animation_data.nla_tracks) == as_strip
    assert not caplog.messages
    remove_bake(action)
    assert (list(bpy.data.actions), list(head.animation_data.nla_tracks), weights_at(head, 21)) == (
        [],
        [],
        OWN,
    )


def test_reduced_keys_stay_within_the_error(face):
    armature, head, _ = face
    action = bake_clip(armature, CLIP, "Talk", BakeOptions(reduce_degrees=0.5))
    jaw, blink = curves_of(dict(face_actions(action))[head])
    assert len(jaw.keyframe_points) < 20 and len(blink.keyframe_points) == 2
    assert np.abs([weights_at(head, 1 + n)["bs.JawOpen"] - JAW[n] for n in range(61)]).max() < np.radians(0.5)


def test_edits_reach_the_face_and_a_loop_is_marked(face):
    armature, head, _ = face
    clip = with_face(rigs.shuffle(3)[0], eyeBlinkLeft=0.5, eyeBlinkRight=0)
    action = bake_clip(armature, clip, "Walk", BakeOptions(edits=Edits(mirror=True, loop="in_place")))
    assert weights_at(head, 5) == pytest.approx(OWN | {"eyeBlink_L": 0, "eyeBlink_R": 0.5})
    for each in (action, face_actions(action)[0][1]):
        assert each.use_cyclic and tuple(each.frame_range) == tuple(curves_of(action)[0].range())


@pytest.mark.parametrize("as_strip", [False, True])
def test_a_bake_with_no_face_gives_the_animators_back(face, as_strip):
    armature, head, _ = face
    talk = bake_clip(armature, CLIP, "Talk", BakeOptions(nla_strip=as_strip))
    assert weights_at(head, 20) == sent(19)
    bake_clip(armature, BODY, "Dance", BakeOptions(nla_strip=as_strip))
    assert weights_at(head, 25) == OWN
    play_bake(armature, talk)
    assert weights_at(head, 20) == sent(19)


def test_a_bake_that_is_only_written_plays_nothing(face):
    baker = Baker(face[0], BakeOptions())
    action = baker.write(face[0], "Talk", baker.keys(CLIP, "Talk"), play=False)
    assert len(face_actions(action)) == 2 and not any(each.animation_data for each in face)


def test_the_face_is_found_after_renaming_and_saving_and_keeps_no_deleted_mesh(face, tmp_path):
    armature, head, _ = face
    action = bake_clip(armature, CLIP, "Talk")
    action.copy().use_fake_user = True
    remove_bake(action)
    head.name = head.user.name = "Kopf"
    bpy.data.objects.remove(bpy.data.objects["Teeth"])
    bpy.data.meshes.remove(bpy.data.meshes["Teeth"])
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "talk.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "talk.blend"))
    assert [(a.name, b.name) for a, b in face_actions(bpy.data.actions["Talk.001"])] == [
        ("Kopf", "Talk Head")
    ]


def test_what_cannot_show_is_reported(face, caplog):
    armature, head, _ = face
    head.key_blocks["eyeBlink_L"].driver_add("value").driver.expression = "0.125"
    clip = with_face(CLIP, tongueOut=1, cheekPuff=0, Neutral=1, mouthClose=1)
    bake_clip(
        armature, clip, "Talk", BakeOptions(RetargetOptions(shape_map={"mouthClose": "", "sad": "Tears"}))
    )
    assert caplog.messages == [
        "Talk: No shape key for tongueOut. Match them in the Rig panel or a bone map.",
        "Talk: Hero has no shape key Tears. Correct the match.",
        "Talk: On Head, left to their drivers: eyeBlink_L.",
    ]
    assert weights_at(head, 5)["eyeBlink_L"] == 0.125


def test_a_character_with_no_face_is_reported_and_weights_must_be_numbers(hero, caplog):
    bake_clip(hero[0], CLIP, "Talk")
    assert caplog.messages == ["Talk: Hero has no shape keys, so the face is left out."]
    with pytest.raises(SecondSkinError, match="not numbers"):
        bake_clip(hero[0], with_face(BODY, aa=np.nan), "Talk")


def test_a_linked_character_is_posed_and_its_face_reported(face, tmp_path, caplog):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "hero.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "hero.blend"), link=True) as (source, target):
        target.objects = source.objects
    for each in target.objects:
        bpy.context.scene.collection.objects.link(each)
    armature = bpy.data.objects["Hero"]
    LiveRig(armature, RetargetOptions()).write(armature, CLIP.pose(20))
    assert armature.pose.bones["Hips"].location.length > 0.1
    restore_own_pose(armature)
    assert armature.pose.bones["Hips"].location.length == 0
    assert not face_actions(bake_clip(armature, CLIP, "Talk"))
    assert "The mesh Head is linked" in caplog.text


def test_the_live_face_follows_new_keys_and_is_given_back(face):
    armature, head, teeth = face
    live = LiveRig(armature, RetargetOptions())
    live.write(armature, CLIP.pose(20))
    assert (weights_at(head), weights_at(teeth)) == (sent(20), {"vrc.v_aa": pytest.approx(JAW[20])})
    live.write(armature, BODY.pose(20))
    assert weights_at(head) == OWN
    lashes = add_face_mesh(armature, "Lashes", ["Blink_L"])
    live.write(armature, CLIP.pose(20))
    assert weights_at(lashes) == {"Blink_L": 0.5}
    restore_own_pose(armature)
    assert (weights_at(head), weights_at(lashes)) == (OWN, {"Blink_L": 0})

from dataclasses import replace

import bpy
import numpy as np
import pytest

from second_skin.body.detail import Detail
from second_skin.errors import SecondSkinError
from second_skin.progress import Cancelled
from second_skin_addon.rig.bake import bake_clip
from second_skin_addon.rig.character import editable
from second_skin_addon.rig.export import export_actions, export_each, export_timeline
from support import hands, rigs
from support.exports import Fbx, add_shape, gap_in_file, gltf, open_file, seen, warned

pytestmark = pytest.mark.usefixtures("copied_angles")

CLIP, FRAMES = rigs.dance(0.05), range(1, 5)
RISING = np.linspace(0.2, 0.8, 4)
FORMATS = [".glb", ".fbx", ".blend"]


def with_face(shape):
    return replace(CLIP, detail=Detail.of_face([shape], RISING[:, None]))


@pytest.fixture
def actor(scene):
    armature = rigs.add_armature(hands.with_hands(fingers=hands.FINGERS[:3])[0])
    for name, move in (("jawOpen", (0, 0, 0.1)), ("eyeBlinkLeft", (0, 0.1, 0)), ("Stout", (0.1, 0, 0))):
        add_shape(bpy.data.objects["Skin"], name, move)
    bpy.data.shape_keys[0].key_blocks["Stout"].value = 0.5
    return armature


@pytest.fixture
def takes(actor):
    """A posed finger, then a take with no face, one with fingers, and two with faces; and each as seen."""
    actor.pose.bones["LIndex1"].rotation_quaternion = (0.8, 0.6, 0, 0)
    fist = hands.clip_of(hands.with_hands()[0], hands.fist()).resampled(1 / 180)
    clips = {"Mute": CLIP, "Fist": replace(fist, frame_time=1 / 60), "Talk": with_face("jawOpen")}
    clips["Wink"] = with_face("eyeBlinkLeft")
    made = {name: (bake_clip(actor, clip, name), seen(FRAMES)) for name, clip in clips.items()}
    return [action for action, _ in made.values()], [shots for _, shots in made.values()]


@pytest.mark.parametrize("suffix", FORMATS)
def test_each_file_has_its_own_face_and_fingers_and_the_posed_finger(actor, takes, tmp_path, caplog, suffix):
    actions, shots = takes
    paths = export_each(actor, actions, tmp_path / f"hero{suffix}")
    assert [path.stem for path in paths] == ["hero Mute", "hero Fist", "hero Talk", "hero Wink"]
    assert set(tmp_path.iterdir()) == set(paths) and not warned(caplog)
    for path, wanted in zip(paths, shots, strict=True):
        assert gap_in_file(path, wanted) < 5e-4
    assert len(bpy.data.actions) <= 2


def test_a_bvh_has_the_fingers_and_says_that_it_has_no_face(actor, takes, tmp_path, caplog):
    names = actor.pose.bones.keys()
    wanted = rigs.played(actor, names, FRAMES)
    paths = export_each(actor, takes[0], tmp_path / "hero.bvh")
    assert warned(caplog) == [
        "A BVH cannot hold a face, so that of Talk, Wink is left out. Use .glb or .fbx."
    ]
    assert abs(rigs.played(rigs.reimported(paths[0])[0], names, FRAMES) - wanted).max() < 5e-4
    knuckle, middle, tip = rigs.played(rigs.reimported(paths[1])[0], ["RIndex1", "RIndex2", "RIndex3"], [1])[
        0
    ]
    assert hands.degrees_between(middle - knuckle, tip - middle) == pytest.approx(80, abs=1)


def test_in_one_file_each_face_stays_with_its_clip(actor, takes, tmp_path):
    for suffix in FORMATS:
        export_actions(actor, takes[0], tmp_path / f"hero{suffix}")
    wanted = {"Mute": (0, 0, 0.5), "Fist": (0, 0, 0.5), "Talk": (0.8, 0, 0.5), "Wink": (0, 0.8, 0.5)}
    document, floats = gltf(tmp_path / "hero.glb")
    assert document["meshes"][0]["weights"] == [0, 0, 0.5]
    assert [clip["name"] for clip in document["animations"]] == list(wanted)
    for clip in document["animations"]:
        (face,) = [each["sampler"] for each in clip["channels"] if each["target"]["path"] == "weights"]
        assert floats(clip["samplers"][face]["output"])[-3:] == pytest.approx(wanted[clip["name"]])
    file = Fbx(tmp_path / "hero.fbx")
    shapes = [file.named(b"Deformer")[name] for name in ("jawOpen", "eyeBlinkLeft", "Stout")]
    for name, ends in wanted.items():
        assert [file.curves(name, each, b"DeformPercent")[0][-1] / 100 for each in shapes] == pytest.approx(
            ends
        )
    open_file(tmp_path / "hero.blend")
    tracks = bpy.data.shape_keys[0].animation_data.nla_tracks
    assert {each.name: each.strips[0].action.name for each in tracks} == {
        "Talk": "Talk Skin",
        "Wink": "Wink Skin",
    }


@pytest.mark.parametrize("suffix", FORMATS)
def test_the_bind_pose_is_the_rest_pose(actor, takes, tmp_path, suffix):
    rest = {bone.name: np.array(bone.head_local) for bone in actor.data.bones}
    export_actions(actor, takes[0][:1], tmp_path / f"hero{suffix}")
    armature, _ = rigs.reimported(tmp_path / f"hero{suffix}")
    for bone in armature.data.bones:
        assert np.array(armature.matrix_world @ bone.head_local) == pytest.approx(rest[bone.name], abs=1e-4)


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("is_linked", [False, True])
def test_nothing_is_numbered(actor, tmp_path, suffix, is_linked):
    if is_linked:
        bpy.data.libraries.write(str(tmp_path / "library.blend"), set(bpy.data.objects))
        bpy.ops.wm.read_homefile(use_empty=True)
        with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (source, target):
            target.objects = source.objects
        for each in target.objects:
            bpy.context.scene.collection.objects.link(each)
        actor = editable(bpy.data.objects["Hero"])
    actions = [bake_clip(actor, CLIP, "walk") for _ in range(3)]
    before = [each.name for kind in ("actions", "objects", "meshes") for each in getattr(bpy.data, kind)]
    export_actions(actor, actions[1:], tmp_path / f"hero{suffix}")
    assert [
        each.name for kind in ("actions", "objects", "meshes") for each in getattr(bpy.data, kind)
    ] == before
    open_file(tmp_path / f"hero{suffix}")
    clips = {each.name.removesuffix("_Hero").removeprefix("Hero|") for each in bpy.data.actions}
    assert {name for name in clips if "|" not in name} == {"walk", "walk 2"}
    assert (bpy.data.objects.keys(), bpy.data.meshes.keys()) == (["Hero", "Skin"], ["Skin"])


def test_names_that_would_be_one_file_are_told_apart(actor, tmp_path):
    actions = [bake_clip(actor, CLIP, "Take") for _ in range(3)]
    paths = export_each(actor, actions, tmp_path / "hero.glb", names=["a/b", "A:B", "a/b"])
    assert [gltf(path)[0]["animations"][0]["name"] for path in paths] == ["a/b", "A:B", "a/b 2"]
    assert len({path.name.lower() for path in tmp_path.iterdir()}) == 3
    with pytest.raises(SecondSkinError, match="one name for each action"):
        export_each(actor, actions, tmp_path / "hero.glb", names=["a"])


def everything():
    kinds = ("objects", "meshes", "armatures", "actions", "scenes", "shape_keys")
    scene = bpy.context.scene
    state = scene.frame_current, scene.render.fps, bpy.context.selected_objects, scene.objects.keys()
    return state, [getattr(bpy.data, kind).keys() for kind in kinds]


@pytest.mark.parametrize("suffix", [*FORMATS, ".bvh"])
def test_cancelling_at_any_point_keeps_the_scene_and_every_old_file(actor, tmp_path, suffix):
    actions = [bake_clip(actor, with_face("jawOpen"), name) for name in ("A", "B")]
    told = []
    paths = export_each(actor, actions, tmp_path / f"hero{suffix}", progress=told.append)
    assert told[0] == 0 and told[-1] == pytest.approx(1) and np.diff(told).min() > -1e-9
    for path in paths:
        path.write_text("old")
    before = everything()
    for limit in (0.05, 0.3, 0.7, 0.999):

        def cancel(fraction, limit=limit):
            if fraction >= limit:
                raise Cancelled

        with pytest.raises(Cancelled):
            export_each(actor, actions, tmp_path / f"hero{suffix}", progress=cancel)
        assert [path.read_text() for path in tmp_path.iterdir()] == ["old", "old"]
        assert everything() == before
    with pytest.raises(Cancelled):
        export_timeline(actor, paths[0], progress=cancel)
    assert paths[0].read_text() == "old"


def test_one_file_that_cannot_be_written_stops_all(actor, tmp_path):
    actions = [bake_clip(actor, CLIP, name) for name in ("A", "B", "C")]
    (tmp_path / "hero B.bvh").mkdir()
    with pytest.raises(SecondSkinError, match=r"hero B\.bvh: a folder"):
        export_each(actor, actions, tmp_path / "hero.bvh")
    assert [path.name for path in tmp_path.iterdir()] == ["hero B.bvh"]

"""A .blend and a bone map that version 1 saved open whole. See tests/samples/README.md."""

import shutil
from functools import reduce
from pathlib import Path

import bpy
import pytest

from second_skin import BONE_NAMES
from second_skin_addon.rig.versions import curves_of

ops = bpy.ops.second_skin
V1 = Path(__file__).parents[1] / "samples/v1"
# Each differs from its default. A pointer is given by its target's name.
SCENE = {
    "armature": "Hero",
    "bake_calibration": "BOTH",
    "bake_end": 1.5,
    "bake_first_frame": 101,
    "bake_fps": 12.0,
    "bake_on_stop": False,
    "bake_start": 0.25,
    "bake_to_strip": True,
    "baud": 115200,
    "calibration.grid_high": 1.5,
    "calibration.grid_low": 0.375,
    "calibration.grid_width": 1.25,
    "calibration.new_name": "Garage",
    "calibration.plan": "Plan",
    "calibration.port": "COM5",
    "calibration.scope_channel": 4,
    "calibration.scope_projector": 9,
    "calibration.show_planner": True,
    "calibration.square_height": 0.0625,
    "calibration.square_side": 0.75,
    "calibration.sweep": 25,
    "calibration.wand_length": 0.625,
    "camera.also": True,
    "camera.calibration": "//cameras.csv",
    "camera.count": 2,
    "camera.device_0": "Eye A",
    "camera.device_1": "Eye B",
    "camera.device_2": "Eye C",
    "camera.device_3": "Eye D",
    "camera.height": 1.625,
    "camera.rate": 120.0,
    "camera.size": "320x240",
    "camera.threshold": 95,
    "camera.virtual": False,
    "coach.action": "imported-bvh",
    "coach.dead_band": 0.25,
    "coach.file": "//imported-bvh.take",
    "coach.ghost": "OVER",
    "coach.hold_at": 0.5,
    "coach.mode": "PACE",
    "coach.most_joints": 1,
    "coach.reference": "ACTION",
    "coach.side": "AWAY",
    "countdown": 7,
    "follow": False,
    "inertial.also": True,
    "inertial.calibration": "//inertial-calibration.json",
    "inertial.compass": False,
    "inertial.layout": "//inertial-suit.csv",
    "inertial.port": "COM6",
    "inertial.rate": "30",
    "inertial.virtual": False,
    "kinect.also": True,
    "kinect.count": 3,
    "kinect.host": "127.0.0.2",
    "kinect.port": 40100,
    "kinect.virtual": False,
    "limb.also": True,
    "limb.calibration": "//limb-calibration.json",
    "limb.layout": "//limb.csv",
    "limb.limb": "RIGHT_LEG",
    "limb.port": "COM7",
    "limb.rate": "30",
    "limb.virtual": False,
    "lock_feet": True,
    "markers.also": True,
    "markers.file": "//walk.c3d",
    "markers.marker_map": "//marker-map.csv",
    "markers.virtual": False,
    "method": "POINTS",
    "performer": "//performer.json",
    "ports": ["COM3", "COM4"],
    "reduce": 0.015625,
    "show_overlay": False,
    "source": "SERIAL",
    "stage": "//stage.csv",
    "suit": "//suit.csv",
    "tactors.baud": 57600,
    "tactors.ceiling": 180,
    "tactors.continuous": list(range(1, 17)),
    "tactors.intensity": 99,
    "tactors.layout_file": "//tactors.csv",
    "tactors.pattern": "PULSED",
    "tactors.port": "COM8",
    "tactors.pulsed": list(range(21, 37)),
    "tactors.saltation": [40, -50, 60, -70],
    "tactors.seconds": 2.5,
    "virtual_motion": "//motion.bvh",
    "vmc.address": "127.0.0.3",
    "vmc.also": True,
    "vmc.port": 40200,
    "vmc.send": True,
    "vmc.send_address": "127.0.0.4",
    "vmc.send_port": 40300,
    "vmc.virtual": False,
}
CORRECTIONS = {bone: f"b{number:02}" for number, bone in enumerate(BONE_NAMES)} | {"Neck": "(none)"}
RIG = CORRECTIONS | {"root_motion": "ROOT_BONE", "root_bone": "ground"}
WRISTS = {1: [0.73, 0.02, 1.4246, -0.73, 0.02, 1.4246], 20: [0.3643, -0.1197, 0.876, -0.3849, -0.0764, 1.677]}


@pytest.fixture
def scene(addon, tmp_path):
    """A copy, with the takes that it was baked from beside it."""
    (tmp_path / "takes").mkdir()
    for name in ("imported-bvh.take", "suit-calibrated.take"):
        shutil.copy(V1 / name, tmp_path / "takes")
    bpy.ops.wm.open_mainfile(filepath=str(shutil.copy(V1 / "scene.blend", tmp_path)))
    return bpy.context.scene


def value_of(owner, path):
    value = reduce(getattr, path.split("."), owner)
    if path == "ports":
        return [each.port for each in value]
    if isinstance(value, bpy.types.ID):
        return value.name
    return list(value) if isinstance(value, bpy.types.bpy_prop_array) else value


def wrists(scene, frame):
    scene.frame_set(frame)
    return [each for bone in ("b08", "b15") for each in scene.objects["Hero"].pose.bones[bone].head]


def test_the_sample_sets_every_released_setting():
    names = [name for name in (V1 / "names.txt").read_text().splitlines() if "=" not in name]
    groups = {name.rpartition(".")[0] for name in names} - {"Scene.ports"}
    left_out = {"Scene.version", "Object.version", "Scene.ports.port"}
    assert {name for name in names if name.startswith(("Scene.", "Object."))} - groups - left_out == {
        *(f"Scene.{name}" for name in SCENE),
        *(f"Object.{name}" for name in RIG),
    }


def test_every_setting_is_as_it_was_saved(scene):
    assert {path: value_of(scene.second_skin, path) for path in SCENE} == SCENE
    assert {path: value_of(scene.objects["Hero"].second_skin, path) for path in RIG} == RIG


def test_keyed_tactors_still_play(scene):
    scene.frame_set(10)
    assert scene.second_skin.tactors.pulsed[2] == 90


@pytest.mark.parametrize(
    ("name", "frames", "keys"), [("imported-bvh", (1, 35), 1476), ("suit-calibrated", (101, 131), 780)]
)
def test_a_baked_action_keeps_its_keys_and_its_origin(scene, name, frames, keys):
    action = bpy.data.actions[name]
    assert action["second_skin_baked_from"] == f"{name}.take/Hero"
    assert (action["second_skin_frames_per_key"], tuple(action.frame_range)) == (2, frames)
    assert sum(len(curve.keyframe_points) for curve in curves_of(action)) == keys


def test_the_baked_actions_play_on_the_armature(scene):
    animation = scene.objects["Hero"].animation_data
    ((strip,),) = (track.strips for track in animation.nla_tracks)
    assert (animation.action.name, strip.action.name) == ("imported-bvh", "suit-calibrated")
    for frame, places in WRISTS.items():
        assert wrists(scene, frame) == pytest.approx(places, abs=2e-4)


def test_the_takes_beside_it_are_listed(scene):
    listed = {take.name: take.seconds for take in bpy.context.window_manager.second_skin.takes}
    assert listed == pytest.approx({"imported-bvh": 1.4, "suit-calibrated": 2.0})


@pytest.mark.usefixtures("copied_angles")
def test_the_bone_map_matches_the_rig_and_the_take_bakes_as_it_did(scene):
    settings, rig = scene.second_skin, scene.objects["Hero"]
    ops.use_bone_map()
    assert not any(getattr(rig.second_skin, bone) for bone in BONE_NAMES)
    ops.use_bone_map(name=str(V1 / "bone-map.json"))
    assert {bone: getattr(rig.second_skin, bone) for bone in BONE_NAMES} == CORRECTIONS

    bpy.data.actions.remove(bpy.data.actions["imported-bvh"])
    for name in (
        *("bake_calibration", "bake_start", "bake_end", "bake_first_frame", "bake_to_strip"),
        *("lock_feet", "reduce", "method"),
    ):
        settings.property_unset(name)
    rig.second_skin.contacts = False
    ops.bake(filepath="//takes/imported-bvh.take")
    # The trunk's lean is fitted to the character, which 0.1.0 did not do. Here that moves a wrist by 0.7 mm.
    for frame, places in WRISTS.items():
        assert wrists(scene, frame) == pytest.approx(places, abs=1e-3)


def test_several_performers_of_version_2_open_and_bake_in_step(addon, tmp_path):
    folder = shutil.copytree(V1.with_name("v2") / "performers", tmp_path / "performers")
    bpy.ops.wm.open_mainfile(filepath=str(folder / "scene.blend"))
    chosen = bpy.context.scene.second_skin
    paths = (
        "performer_id",
        "performer",
        "armature",
        "takes_part",
        "source",
        "baud",
        "xsens.actor",
        "vmc.send_port",
    )
    assert [[value_of(each, path) for path in paths] for each in chosen.performers()] == [
        [0, "Ann", "Hero", True, "VIRTUAL", 250_000, 1, 39539],
        [1, "Zoe", "Rival", True, "SERIAL", 115_200, 1, 39540],
        [2, "Cy", None, False, "XSENS", 115_200, 3, 39541],
    ]
    assert value_of(chosen.others[0], "ports") == ["COM3", "COM4", "", "", ""]
    members = [take.entry().membership for take in bpy.context.window_manager.second_skin.takes]
    assert [(each.performer_id, each.performer, each.size) for each in members] == [
        (0, "Ann", 2),
        (1, "Zoe", 2),
    ]
    assert (members[0].group, members[0].start) == (members[1].group, members[1].start)

    ops.bake()
    bpy.context.scene.frame_set(10)
    armatures = [bpy.data.objects[name] for name in ("Hero", "Rival")]
    assert [each.animation_data.action.name for each in armatures] == ["Take 001 (Ann)", "Take 001 (Zoe)"]
    hero, rival = ([x for bone in each.pose.bones for x in bone.head] for each in armatures)
    assert rival == pytest.approx(hero, abs=0.01)
    assert rival != pytest.approx([x for bone in armatures[1].data.bones for x in bone.head_local], abs=0.1)

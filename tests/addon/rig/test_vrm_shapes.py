import json
import struct

import bpy
import pytest

from second_skin_addon.rig.bake import bake_clip
from second_skin_addon.rig.character import import_character
from second_skin_addon.rig.faces import shape_keys_of
from support import rigs
from support.faces import add_face_mesh, weights_at, with_face

BODY = rigs.dance()
VRM_0 = {"blendShapeMaster": {"blendShapeGroups": [
    {"name": "Yay", "presetName": "joy", "binds": [{"index": 1, "weight": 50}, {"index": 2, "weight": 100}]},
    {"name": "Wink", "presetName": "unknown", "binds": [{"index": 0, "weight": 100}]},
]}}  # fmt: skip
VRM_1 = {"expressions": {
    "preset": {"happy": {"morphTargetBinds": [{"index": 1, "weight": 0.5}, {"index": 2, "weight": 1}]}},
    "custom": {"Wink": {"morphTargetBinds": [{"index": 0, "weight": 1}]}},
}}  # fmt: skip


@pytest.mark.parametrize("extension", ["VRM", "VRMC_vrm"])
def test_a_vrms_expressions_drive_targets_that_have_no_names(hero, tmp_path, extension):
    add_face_mesh(hero[0], "Face", ["x", "y", "z"])
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "hero.glb"))
    glb = (tmp_path / "hero.glb").read_bytes()
    end = 20 + int.from_bytes(glb[12:16], "little")
    document = json.loads(glb[20:end])
    node = [each["name"] for each in document["nodes"]].index("Face")
    mesh = document["nodes"][node]["mesh"]
    del document["meshes"][mesh]["extras"]
    vrm, holder = (VRM_0, f'"mesh": {mesh}') if extension == "VRM" else (VRM_1, f'"node": {node}')
    document["extensions"] = {extension: json.loads(json.dumps(vrm).replace('"index"', holder + ', "index"'))}
    text = json.dumps(document).encode()
    text += b" " * (-len(text) % 4)
    header = struct.pack("<4sIII4s", b"glTF", 2, 20 + len(text) + len(glb) - end, len(text), b"JSON")
    (tmp_path / "hero.vrm").write_bytes(header + text + glb[end:])

    armature = import_character(tmp_path / "hero.vrm")
    bake_clip(armature, with_face(BODY, Joy=0.5, Wink=1), "Smile")
    assert list(weights_at(*shape_keys_of(armature), 3).values()) == [1, 0.25, 0.5]


def test_a_real_vrm_gets_its_names_and_an_arkit_face(shared):
    armature = import_character(shared / "data/rigs/others/godette.vrm")
    bake_clip(armature, with_face(BODY, jawOpen=0.25, eyeBlinkLeft=0.5), "Talk")
    moved = {name: value for name, value in weights_at(*shape_keys_of(armature), 20).items() if value}
    assert moved == pytest.approx({"ah": 0.25, "blink_left": 0.5})

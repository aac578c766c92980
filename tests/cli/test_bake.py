import importlib.util

import bpy
import numpy as np
import pytest

from second_skin.body.bvh_writer import write_bvh
from second_skin.retarget.bone_map import BoneMap, write_bone_map
from second_skin_addon.rig.versions import curves_of
from second_skin_cli.main import main
from support import rigs

CLIP, PLANTED = rigs.shuffle(2)
RIG, TRUTH = rigs.humanoid("unreal", arm_drop=45)


@pytest.fixture
def inputs(tmp_path):
    bpy.ops.wm.read_homefile(use_empty=True)
    rigs.add_armature(RIG)
    script = bpy.data.texts.new("start.py")
    script.write(f"open({str(tmp_path / 'ran')!r}, 'w')")
    script.use_module = True
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "hero.blend"), copy=True)
    write_bvh(tmp_path / "walk.bvh", CLIP)
    return ["bake", tmp_path / "walk.bvh", "--rig", tmp_path / "hero.blend"]


def test_a_quiet_bake_with_every_flag(second_skin, inputs, tmp_path):
    write_bone_map(tmp_path / "map.json", BoneMap({"Head": ""}))
    flags = ["--fps", 30, "--lock-feet", "--reduce", 0.5, "--bone-map", tmp_path / "map.json"]
    result = second_skin(*inputs, *flags, "--root-motion", "root-bone", "-o", tmp_path / "out.glb")
    assert (result.stdout, len(result.stderr.splitlines())) == ("", 1)
    assert not (tmp_path / "ran").exists()
    armature, _ = rigs.reimported(tmp_path / "out.glb")
    (action,) = bpy.data.actions
    keys = {curve.group.name: len(curve.keyframe_points) for curve in curves_of(action)}
    assert tuple(action.frame_range) == pytest.approx((0, 120))
    assert "head" not in keys and "Base" in keys and keys["upperarm_l"] == 2
    ankle = rigs.played(armature, ["foot_l"], np.arange(len(CLIP))[rigs.runs(PLANTED[:, 0])[1]][::2])
    assert np.linalg.norm(np.ptp(ankle, axis=0)) < 0.005


def test_a_blend_opens_at_the_rate_asked_for(second_skin, inputs, tmp_path):
    second_skin(*inputs, "--fps", 50, "-o", tmp_path / "out.blend")
    error, duration = rigs.measured(tmp_path / "out.blend", [TRUTH[name] for name in rigs.LIMB_JOINTS], CLIP)
    assert error < 0.1
    assert (duration, bpy.context.scene.render.fps, bpy.context.scene.frame_end) == (2, 50, 101)


def test_a_broken_character_leaves_the_output_as_it_was(second_skin, inputs, tmp_path):
    for name in ("hero.glb", "out.fbx"):
        (tmp_path / name).write_text("old")
    result = second_skin(*inputs[:3], tmp_path / "hero.glb", "-o", tmp_path / "out.fbx", status=2)
    assert "hero.glb: Blender cannot import it" in result.stderr
    assert (tmp_path / "out.fbx").read_text() == "old"


def test_the_character_is_never_overwritten(second_skin, inputs):
    assert "also an input" in second_skin(*inputs, "-o", inputs[3], status=2).stderr


def test_without_bpy_it_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(SystemExit, match="2"):
        main(["bake", "walk.bvh", "--rig", "hero.glb", "-o", "out.glb"])
    assert ".[blender]" in capsys.readouterr().err

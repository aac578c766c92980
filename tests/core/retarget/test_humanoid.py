from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from second_skin.body.bones import FINGERS
from second_skin.body.bvh_reader import read_bvh
from second_skin.body.bvh_writer import write_bvh
from second_skin.body.rotations import angle_between, from_rotvec, identity, inverse, shortest_arc
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON
from second_skin.errors import SecondSkinError
from second_skin.retarget.humanoid import humanoid_clip, read_humanoid_bvh
from second_skin.retarget.matching import match_bones
from second_skin.retarget.rig import Rig
from second_skin.retarget.t_pose import FEET, find_t_pose, leg_length
from support.hands import with_hands
from support.rigs import LIMB_JOINTS, dance, humanoid, limb_errors, limb_joints, scrambled, shuffle
from support.sources import SIDES, Y_UP, X, Y, perform, plain_bones, turn, write

LIMBS = [BONE_INDEX[name] for name in LIMB_JOINTS]


def write_foreign(path, clip, rig, truth, axes=Y_UP, unit=0.01, order="ZXY", rest=None):
    """The clip on a T-posed rig, in another tool's habits. `rest` turns each bone from T-pose to rest."""
    rest = identity(len(rig.names)) if rest is None else rest
    ours = {rig.index[theirs]: BONE_INDEX[name] for name, theirs in truth.items()}
    columns, world = [clip.roots @ axes.T / unit], {-1: np.eye(3)}

    def joint(bone):
        parent = rig.parents[bone]
        source = next(ours[above] for above in rig.lineage(bone)[::-1] if above in ours)
        world[bone] = clip.rotations[:, source] @ rest[bone].T
        local = axes @ inverse(world[parent]) @ world[bone] @ axes.T
        columns.append(Rotation.from_matrix(local).as_euler(order, degrees=True))
        offset = axes @ rest[parent] @ (rig.heads[bone] - rig.heads[parent]) / unit * (parent >= 0)
        channels = "3" if parent >= 0 else "6 Xposition Yposition Zposition"
        return (
            f"{'JOINT' if parent >= 0 else 'ROOT'} {rig.names[bone]}\n{{\n"
            f"OFFSET {' '.join(map(str, offset))}\n"
            f"CHANNELS {channels} {' '.join(axis + 'rotation' for axis in order)}\n"
            f"{''.join(map(joint, rig.children[bone]))}}}\n"
        )

    head = (
        f"HIERARCHY\n{joint(rig.parents.index(-1))}MOTION\nFrames: {len(clip)}\nFrame Time: {clip.frame_time}"
    )
    np.savetxt(path, np.hstack(columns), header=head, comments="", encoding="utf-8")
    return path


def error(read, clip):
    return limb_errors(read.joints()[:, LIMBS], clip.joints()[:, LIMBS]).max()


@pytest.mark.parametrize("size", [0.6, 1.0, 1.15])
def test_our_own_file_comes_back_unchanged(tmp_path, size):
    clip = replace(dance(), skeleton=STANDARD_SKELETON.scaled(size))
    write_bvh(tmp_path / "ours.bvh", clip)
    read = read_humanoid_bvh(tmp_path / "ours.bvh")
    assert read.frame_time == pytest.approx(clip.frame_time)
    assert np.allclose(read.roots, clip.roots, atol=1e-5)
    assert np.allclose(read.rotations, clip.rotations, atol=1e-5)
    assert np.allclose(read.skeleton.heads, clip.skeleton.heads, atol=1e-5)


@pytest.mark.filterwarnings("ignore:Gimbal lock")
@pytest.mark.parametrize(
    ("convention", "axes", "unit", "order"),
    [
        ("mixamo", Y_UP, 0.01, "ZXY"),
        ("daz", np.eye(3), 1.0, "XYZ"),
        ("biped", Y_UP @ from_rotvec(np.array([0, 0, np.pi])), 0.0254, "YXZ"),
        ("german", from_rotvec(np.array([0, np.pi / 2, 0])), 0.001, "ZYX"),
    ],
)
def test_any_names_units_axes_and_order(tmp_path, convention, axes, unit, order):
    clip, (rig, truth) = dance(), humanoid(convention, root=False)
    read = read_humanoid_bvh(write_foreign(tmp_path / "a.bvh", clip, rig, truth, axes, unit, order))
    assert np.degrees(angle_between(read.rotations, clip.rotations).max()) < 0.1
    assert leg_length(read.skeleton) == pytest.approx(0.81)
    assert np.allclose(read.roots[:, :2], clip.roots[:, :2], atol=1e-6)


def test_an_a_pose_with_names_that_mean_nothing(tmp_path):
    clip, (rig, truth) = dance(), humanoid("unity", root=False)
    rig, renamed = scrambled(rig)
    rest = identity(len(rig.names))
    for side, x in (("Left", 1), ("Right", -1)):
        rest[rig.family(rig.index[renamed[side + "UpperArm"]])] = from_rotvec(np.array([0, x * 1.0, 0]))
    truth = {ours: renamed[name] for ours, name in truth.items()}
    read = read_humanoid_bvh(write_foreign(tmp_path / "a.bvh", clip, rig, truth, rest=rest))
    assert np.degrees(angle_between(read.rotations, clip.rotations).max()) < 0.1


@pytest.mark.filterwarnings("ignore:Gimbal lock")
def test_a_rest_pose_with_every_bone_along_one_axis(tmp_path):
    (clip, _), (rig, truth) = shuffle(1), humanoid("mixamo", root=False, fingers=False)
    rest = identity(len(rig.names))
    for bone, children in enumerate(rig.children):
        if len(children) == 1:
            rest[bone] = shortest_arc(rig.heads[children[0]] - rig.heads[bone], np.array([1.0, 0, 0]))
    read = read_humanoid_bvh(write_foreign(tmp_path / "a.bvh", clip, rig, truth, rest=rest))
    assert error(read, clip) < 0.1


def test_a_clip_above_the_floor_is_put_on_it(tmp_path):
    (clip, planted), (rig, truth) = shuffle(), humanoid(root=False)
    read = read_humanoid_bvh(
        write_foreign(tmp_path / "a.bvh", replace(clip, roots=clip.roots + 3), rig, truth)
    )
    assert np.median(read.joints()[:, FEET, 2][planted]) == pytest.approx(0.09, abs=0.01)


def test_a_file_that_is_no_humanoid(tmp_path):
    path = tmp_path / "door.bvh"
    path.write_text(
        "HIERARCHY\nROOT a\n{\nOFFSET 0 0 0\nCHANNELS 1 Xrotation\n}\nMOTION\nFrames: 1\nFrame Time: 1\n0\n"
    )
    with pytest.raises(SecondSkinError, match=r"door\.bvh: not a humanoid"):
        read_humanoid_bvh(path)


@pytest.mark.parametrize("name", ["walk", "run", "cartwheel", "10_01_soccer_kick_30hz"])
def test_real_clips_keep_their_limbs_and_stand_on_the_floor(shared, name):
    path = shared / f"data/bvh/{name}.bvh"
    clip, bvh = read_humanoid_bvh(path), read_bvh(path)
    positions, turns = bvh.rest()
    match = match_bones(Rig(name, bvh.names, bvh.parents, positions, positions + bvh.ends, turns))
    own = bvh.posed(slice(None))[0][:, [match[joint] for joint in LIMB_JOINTS]] @ Y_UP
    assert limb_errors(limb_joints(clip, np.arange(len(clip)) * clip.frame_time), own).max() < 1
    assert 0.75 < leg_length(clip.skeleton) < 0.95
    assert 0.02 < np.percentile(clip.joints()[:, FEET, 2].min(1), 20) < 0.15


@pytest.mark.parametrize("prefix", ["__", "Bone_"])
def test_a_connector_is_not_a_limb(tmp_path, prefix):
    bones = plain_bones()
    for side, _ in SIDES:
        for name, start in ((side + "UpLeg", "Hips"), (side + "Shoulder", "Neck")):
            parent, head = bones[name]
            bones |= {prefix + name: (parent, bones[start][1]), name: (prefix + name, head)}
    motion = perform({"LeftUpLeg": turn(X, [0, -40]), "LeftShoulder": turn(Y, -20)}, bones=bones)
    clip = read_humanoid_bvh(write(tmp_path / "a.bvh", motion))
    for name in ("LeftUpLeg", "LeftLeg", "RightUpLeg", "RightLeg", "LeftShoulder", "LeftArm"):
        assert np.allclose(clip.joints()[:, BONE_INDEX[name]], motion.at(name))


def test_a_bend_in_the_middle_of_the_spine_carries_the_head():
    bones = plain_bones(spine=(1.06, 1.135, 1.21, 1.285))
    motion = perform({"Spine1": turn(X, 30), "Spine2": turn(X, 30)}, bones=bones)
    clip = humanoid_clip(motion)
    assert np.allclose(motion.at("Head"), (0, -0.36, 1.385), atol=0.003)
    # The bent chain's chord is 2.0 cm shorter than our one bone, and that is all the error.
    assert np.linalg.norm(clip.joints()[:, BONE_INDEX["Head"]] - motion.at("Head"), axis=1).max() < 0.0205
    chest = clip.detail.posed(clip.joints(), clip.rotations)[1][:, clip.detail.skeleton.links("Spine")[-1]]
    assert np.allclose(chest, motion.at("Spine3"))


def test_corrections_reach_the_match():
    motion = perform({"Spine2": turn(X, 30)}, bones=plain_bones(spine=(1.06, 1.15, 1.25)))
    clip = humanoid_clip(motion, bones={"Spine1": "Spine1", "LeftToeBase": ""})
    assert {"LeftToeBase", "RightToeBase"} & set(clip.detail.skeleton.names) == {"RightToeBase"}
    assert clip.skeleton.heads[BONE_INDEX["Spine1"], 2] == pytest.approx(1.15)


@pytest.mark.parametrize("fingers", [5, 4])
@pytest.mark.parametrize("degrees", [60, 150])
def test_a_palm_is_turned_down_however_it_rests(fingers, degrees):
    rig = with_hands(fingers=FINGERS[:fingers])[0]
    match = match_bones(rig)
    wrist, heads = match["LeftHand"], rig.heads.copy()
    heads[rig.family(wrist)] = (heads[rig.family(wrist)] - heads[wrist]) @ turn(X, degrees).T + heads[wrist]
    from_rest = find_t_pose(replace(rig, heads=heads), match).from_rest[BONE_INDEX["LeftHand"]]
    assert np.allclose(from_rest, turn(X, -degrees), atol=0.01)

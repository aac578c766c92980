"""Synthetic rigs in the naming conventions of the field, motions for them, and ways to measure a bake."""

import subprocess
import sys

import numpy as np
from scipy.spatial.transform import Rotation

from second_skin.body.motion import Clip
from second_skin.body.rotations import from_rotvec, identity, shortest_arc, unit
from second_skin.body.skeleton import BONE_INDEX, BONE_NAMES, STANDARD_SKELETON, to_world
from second_skin.retarget.rig import Rig

LIMB_JOINTS = [
    side + part for side in ("Left", "Right") for part in ("Arm", "ForeArm", "Hand", "UpLeg", "Leg", "Foot")
]
# Hips, spine, neck, head and its tip; collar to hand; thigh to toes; the sides. ~ marks a twist bone in
# line with its limb, ^ one beside it, and {} is the side.
CONVENTIONS = {
    "mixamo": (
        "mixamorig7:", "Hips", "Spine Spine1 Spine2", "Neck", "Head HeadTop_End",
        "{}Shoulder {}Arm {}ForeArm {}Hand", "{}UpLeg {}Leg {}Foot {}ToeBase", "Left Right",
    ),
    "metarig": (
        "", "spine", "spine.001 spine.002 spine.003", "spine.004 spine.005", "spine.006",
        "shoulder.{} upper_arm.{} forearm.{} hand.{}", "thigh.{} shin.{} foot.{} toe.{}", "L R",
    ),
    "unreal": (
        "", "pelvis", "spine_01 spine_02 spine_03 spine_04 spine_05", "neck_01 neck_02", "head",
        "clavicle_{} upperarm_{} ^upperarm_twist_01_{} lowerarm_{} ^lowerarm_twist_01_{} hand_{}",
        "thigh_{} ^thigh_twist_01_{} calf_{} ^calf_twist_01_{} foot_{} ball_{}", "l r",
    ),
    "unity": (
        "", "Hips", "Spine Chest UpperChest", "Neck", "Head",
        "{}Shoulder {}UpperArm {}LowerArm {}Hand", "{}UpperLeg {}LowerLeg {}Foot {}Toes", "Left Right",
    ),
    "vrm": (
        "J_Bip_", "C_Hips", "C_Spine C_Chest C_UpperChest", "C_Neck", "C_Head",
        "{}_Shoulder {}_UpperArm {}_LowerArm {}_Hand", "{}_UpperLeg {}_LowerLeg {}_Foot {}_ToeBase", "L R",
    ),
    "biped": (
        "Bip001 ", "Pelvis", "Spine Spine1", "Neck", "Head HeadNub",
        "{}-Clavicle {}-UpperArm {}-Forearm ^{}-ForeTwist {}-Hand", "{}-Thigh {}-Calf {}-Foot {}-Toe0", "L R",
    ),
    "makehuman": (
        "", "root", "spine05 spine04 spine03 spine02 spine01", "neck01 neck02 neck03", "head",
        "clavicle.{} upperarm01.{} ~upperarm02.{} lowerarm01.{} ~lowerarm02.{} wrist.{}",
        "upperleg01.{} ~upperleg02.{} lowerleg01.{} ~lowerleg02.{} foot.{} toe1-1.{}", "L R",
    ),
    "daz": (
        "", "hip", "abdomenLower abdomenUpper chestLower chestUpper", "neckLower neckUpper", "head",
        "{}Collar {}ShldrBend ~{}ShldrTwist {}ForearmBend ~{}ForearmTwist {}Hand",
        "{}ThighBend ~{}ThighTwist {}Shin {}Foot {}Toe", "l r",
    ),
    "character_creator": (
        "CC_Base_", "Hip", "Waist Spine01 Spine02", "NeckTwist01 NeckTwist02", "Head",
        "{}_Clavicle {}_Upperarm ^{}_UpperarmTwist01 {}_Forearm ^{}_ElbowShareBone {}_Hand",
        "{}_Thigh ^{}_ThighTwist01 {}_Calf ^{}_KneeShareBone {}_Foot {}_ToeBase", "L R",
    ),
    "smpl": (
        "", "pelvis", "spine1 spine2 spine3", "neck", "head",
        "{}_collar {}_shoulder {}_elbow {}_wrist", "{}_hip {}_knee {}_ankle {}_foot", "left right",
    ),
    "shouted": (
        "HERO_", "HIPS", "SPINE CHEST", "NECK", "HEAD",
        "{}SHOULDER {}ARM {}FOREARM {}HAND", "{}UPLEG {}LEG {}FOOT {}TOE", "LEFT RIGHT",
    ),
    "german": (
        "", "Becken", "Bauch Brust", "Hals", "Kopf",
        "Schulter_{} Oberarm_{} Unterarm_{} Hand_{}", "Schenkel_{} Wade_{} Fuß_{} Zehen_{}", "links rechts",
    ),
}  # fmt: skip


def humanoid(convention="mixamo", arm_drop=0.0, bend=0.0, root=True, fingers=True, seed=0):
    """A rig with random bone rolls, and the match that is right for it. Angles are in degrees."""
    prefix, hips, spine, neck, head, arm, leg, sides = CONVENTIONS[convention]
    bones, truth = {}, {}

    def add(name, parent, position, ours=None):
        bones[prefix + name] = (parent and prefix + parent, np.array(position, float))
        truth.update({ours: prefix + name} if ours else {})
        return name

    last = add(hips, add("Base", None, (0, 0, 0)) if root else None, (0, 0, 0.95), "Hips")
    for names, low, high in ((spine, 1.05, 1.46), (neck, 1.5, 1.6), (head, 1.6, 2.0)):
        for name, z in zip(names.split(), np.linspace(low, high, len(names.split()) + 1), strict=False):
            last = add(name, last, (0, 0, min(z, 1.8)))
    for ours, name in (("Spine", spine), ("Neck", neck), ("Head", head)):
        truth[ours] = prefix + name.split()[0]
    chest = spine.split()[-1]
    truth["Spine1"] = prefix + chest

    for side, mark, x in zip(("Left", "Right"), sides.split(), (1, -1), strict=True):
        drop = from_rotvec(np.radians([0, x * arm_drop, 0]))
        fold = drop @ from_rotvec(np.radians([0, 0, -x * bend]))
        shoulder = np.array([0.17 * x, 0, 1.43])
        elbow = shoulder + drop @ (0.28 * x, 0, 0)
        wrist = elbow + fold @ (0.25 * x, 0, 0)
        knee = (0.1 * x, -0.2 * np.tan(np.radians(bend / 2)), 0.5)
        arm_joints = {"Shoulder": (0.04 * x, 0, 1.44), "Arm": shoulder, "ForeArm": elbow, "Hand": wrist}
        leg_joints = {"UpLeg": (0.1 * x, 0, 0.9), "Leg": knee, "Foot": (0.1 * x, 0, 0.09)}
        for names, last, joints in (
            (leg, hips, [*leg_joints.items(), ("", (0.1 * x, -0.13, 0.02))]),
            (arm, chest, [*arm_joints.items()]),
        ):
            for name in names.replace("{}", mark).split():
                if name[0] in "~^":
                    twist = add(name[1:], last, (bones[prefix + last][1] + joints[0][1]) / 2)
                    last = twist if name[0] == "~" else last
                else:
                    part, position = joints.pop(0)
                    last = add(name, last, position, part and side + part)
        for digit in range(5 * fingers):
            parent, knuckle = (
                last,
                np.array([0.09 * x, 0.02 * digit - 0.05, 0] if digit else [0.03 * x, -0.04, 0]),
            )
            for joint in range(3):
                position = wrist + fold @ (knuckle + np.array([0.025 * x * joint, 0, 0]))
                parent = add(f"Digit{digit}{joint}{mark}", parent, position)
    return rig_of(bones, seed), truth


def rig_of(bones, seed=0):
    """From {name: (parent, head)}. Tails point anywhere, as they do after an import."""
    names = tuple(bones)
    heads = np.array([head for _, head in bones.values()], float)
    axes = Rotation.random(len(names), random_state=seed).as_matrix()
    parents = tuple(names.index(parent) if parent else -1 for parent, _ in bones.values())
    return Rig("Hero", names, parents, heads, heads + 0.05 * axes[:, :, 1], axes)


def bones_of(rig):
    parents = [rig.names[parent] if parent >= 0 else None for parent in rig.parents]
    return dict(zip(rig.names, zip(parents, rig.heads, strict=True), strict=True))


def scrambled(rig, seed=0):
    """The same rig in another order, with names that mean nothing; and the new name of each old one."""
    order = np.random.default_rng(seed).permutation(len(rig.names))
    positions = np.argsort(order)
    names = tuple(f"Bone.{number:03}" for number in range(len(order)))
    parents = tuple(int(positions[rig.parents[old]]) if rig.parents[old] >= 0 else -1 for old in order)
    renamed = {name: names[positions[old]] for old, name in enumerate(rig.names)}
    return Rig(
        rig.name, names, parents, rig.heads[order], rig.tails[order], rig.axes[order], rig.to_world
    ), renamed


def dance(seconds=1.0, fps=60.0):
    """Every joint swings smoothly about all its axes while the body turns and travels."""
    times = np.arange(round(seconds * fps) + 1) / fps
    rates, phases = (
        np.random.default_rng(1).uniform((1, 0), (4, 6), (len(BONE_NAMES), 3, 2)).transpose(2, 0, 1)
    )
    swings = 0.3 * np.sin(times[:, None, None] * rates + phases)
    for side, x in (("Left", 1), ("Right", -1)):
        swings[:, BONE_INDEX[side + "Leg"]] = swings[:, BONE_INDEX[side + "Leg"]] * (1.5, 0, 0) + (0.6, 0, 0)
        swings[:, BONE_INDEX[side + "ForeArm"], 2] -= 0.9 * x
    swings[:, 0, 2] += 3 * times
    roots = STANDARD_SKELETON.heads[0] + np.outer(times, (0.3, -1, 0))
    return Clip(STANDARD_SKELETON, roots, to_world(from_rotvec(swings)), np.ones(swings.shape[:2]), 1 / fps)


def shuffle(seconds=3.0, fps=60.0, slip=0.08):
    """A walk of one step each 0.6 s whose planted feet creep at `slip` m/s; and when each is planted."""
    times = np.arange(round(seconds * fps) + 1) / fps
    roots = np.outer(times, (0, -0.7, 0)) + np.array([0, 0, 0.92])
    rotations, planted = identity(len(times), len(BONE_NAMES)), []
    for side, lead in (("Left", 0), ("Right", 0.5)):
        cycles, phase = np.divmod(times / 1.2 + lead, 1)
        swing = np.clip((phase - 0.6) / 0.4, 0, 1)
        stride = cycles + (1 - np.cos(np.pi * swing)) / 2 - lead + 0.3
        creep = slip * 1.2 * (np.minimum(phase, 0.6) * (1 - swing) - 0.3)
        ahead = 0.84 * stride + creep - 0.7 * times
        down = 0.86 - 0.08 - 0.1 * np.sin(np.pi * swing)
        lean, fold = np.arctan2(-ahead, down), np.arccos(np.hypot(ahead, down) / 0.84)
        for part, angle in (("UpLeg", lean - fold), ("Leg", lean + fold)):
            rotations[:, BONE_INDEX[side + part]] = from_rotvec(np.outer(angle, (1, 0, 0)))
        planted.append(phase < 0.6)
    clip = Clip(STANDARD_SKELETON, roots, rotations, np.ones(rotations.shape[:2]), 1 / fps)
    return clip, np.stack(planted, axis=1)


def runs(flags):
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(*edge) for edge in edges.reshape(-1, 2)]


def limb_joints(clip, times):
    """(times, 12, 3): the source's joints in the order of LIMB_JOINTS."""
    roots, rotations, _ = clip.sample(np.asarray(times))
    return clip.skeleton.joints(roots, rotations)[:, [BONE_INDEX[name] for name in LIMB_JOINTS]]


def limb_errors(joints, wanted):
    """(8,) degrees RMS between the directions of upper arms, forearms, thighs and shins."""
    got, want = (
        unit(np.diff(each.reshape(-1, 4, 3, 3), axis=2)).reshape(-1, 8, 3) for each in (joints, wanted)
    )
    angles = np.arctan2(np.linalg.norm(np.cross(got, want), axis=-1), (got * want).sum(-1))
    return np.degrees(np.sqrt((angles**2).mean(0)))


def add_armature(rig, mesh=True):
    """The rig in Blender's scene, with a triangle skinned to each bone."""
    import bpy
    from mathutils import Matrix

    armature = bpy.data.objects.new(rig.name, bpy.data.armatures.new(rig.name))
    bpy.context.scene.collection.objects.link(armature)
    bpy.context.view_layer.objects.active = armature
    bpy.ops.object.mode_set(mode="EDIT")
    bones = [armature.data.edit_bones.new(name) for name in rig.names]
    for bone, parent, head, tail, axes in zip(
        bones, rig.parents, rig.heads, rig.tails, rig.axes, strict=True
    ):
        bone.head, bone.tail, bone.parent = head, tail, bones[parent] if parent >= 0 else None
        bone.align_roll(axes[:, 2])
    bpy.ops.object.mode_set(mode="OBJECT")
    armature.matrix_world = Matrix(rig.to_world.tolist())
    if mesh:
        skin = bpy.data.objects.new("Skin", bpy.data.meshes.new("Skin"))
        corners = (rig.heads[:, None] + 0.02 * np.eye(3)).reshape(-1, 3)
        skin.data.from_pydata(corners.tolist(), [], np.arange(len(corners)).reshape(-1, 3).tolist())
        for number, name in enumerate(rig.names):
            skin.vertex_groups.new(name=name).add(range(3 * number, 3 * number + 3), 1, "REPLACE")
        skin.parent = skin.modifiers.new("Skin", "ARMATURE").object = armature
        bpy.context.scene.collection.objects.link(skin)
    return armature


def generate_rigify(path, metarig="armature_human_metarig_add"):
    """Saves a generated Rigify human, beside its metarig, as a .blend.

    In a process of its own: generating leaves the context of bpy 4.2 holding a screen that the next file
    load frees, and the glTF exporter then writes to it.
    """
    script = f"""
import os, bpy, addon_utils
bpy.ops.wm.read_homefile(use_empty=True)
addon_utils.enable("rigify", default_set=True)
bpy.ops.object.{metarig}()
bpy.ops.pose.rigify_generate()
bpy.ops.object.mode_set(mode="OBJECT")
bpy.ops.wm.save_as_mainfile(filepath={str(path)!r})
os._exit(0)
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


RIGIFY_JOINTS = [
    f"DEF-{part}.{side}"
    for side in "LR"
    for part in ("upper_arm", "forearm", "hand", "thigh", "shin", "foot")
]


def heads_now(armature, names):
    """(names, 3) in the world."""
    import bpy

    bpy.context.view_layer.update()
    return np.array([armature.matrix_world @ armature.pose.bones[name].head for name in names])


def played(armature, names, frames):
    """(frames, names, 3): where Blender puts the heads of these bones."""
    import bpy

    heads = []
    for frame in frames:
        bpy.context.scene.frame_set(int(frame // 1), subframe=frame % 1)
        heads.append(heads_now(armature, names))
    return np.array(heads)


def reimported(path, fps=60):
    """Opens an exported file with Blender's own importer. Gives its armature and its frames per second."""
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.context.scene.render.fps = fps
    if path.suffix == ".blend":
        bpy.ops.wm.open_mainfile(filepath=str(path))
    elif path.suffix == ".fbx":
        bpy.ops.import_scene.fbx(filepath=str(path))
    elif path.suffix == ".bvh":
        bpy.ops.import_anim.bvh(filepath=str(path), global_scale=0.01, update_scene_fps=True)
    else:
        bpy.ops.import_scene.gltf(filepath=str(path))
    scene = bpy.context.scene
    for each in scene.objects:
        # Skinning is most of the time that a frame takes, and the bones do not depend on it.
        each.hide_viewport = each.type == "MESH"
    (armature,) = [each for each in scene.objects if each.type == "ARMATURE"]
    return armature, scene.render.fps / scene.render.fps_base


def facing_front(joints, rest):
    """Joints turned about Z, so that a character that rests as `rest` (12, 3) has its left at +X."""
    return joints @ shortest_arc((rest[0] - rest[6]) * (1, 1, 0) + (0, 1e-5, 0), np.array([1.0, 0, 0])).T


def measured(path, names, clip, samples=30):
    """Of an exported file: the worst limb's degrees RMS from the clip's, and its duration in seconds."""
    armature, fps = reimported(path)
    first, last = armature.animation_data.action.frame_range
    frames = np.unique(np.linspace(first, last - 1, samples).round())
    rest = np.array([armature.matrix_world @ armature.data.bones[name].head_local for name in names])
    joints = facing_front(played(armature, names, frames), rest)
    return limb_errors(joints, limb_joints(clip, (frames - first) / fps)).max(), (last - first) / fps

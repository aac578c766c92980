"""A contact sheet of characters beside the source's stick figure, since figures miss twisted hands and feet.

python benchmarks/bake_sheet.py OUT.png CLIP.bvh:SECONDS[,...] CHARACTER ...

Each row is one moment: the whole body, then each hand and each foot, for the source and every character.
The stick figure is the BVH's own joints. The grey line is each one's floor.
"""

import sys
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import bpy
import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation

from second_skin.body.bones import BONE_INDEX, SIDES
from second_skin.body.bvh_reader import read_bvh
from second_skin.body.rotations import rotate, unit
from second_skin.retarget.humanoid import read_humanoid_bvh
from second_skin.retarget.matching import match_bones
from second_skin.retarget.options import RetargetOptions
from second_skin.retarget.rig import Rig
from second_skin_addon.rig.armature import match_armature, read_vectors, retargeter_for
from second_skin_addon.rig.bake import BakeOptions, bake_clip
from second_skin_addon.rig.character import character_objects, forget_animation, import_character
from second_skin_cli.bake import blender_silenced

JOINTS = [side + part for side in SIDES for part in ("Arm", "ForeArm", "Hand", "UpLeg", "Leg", "Foot")]
CELL = 1.3  # inches, at 100 pixels each
UP = np.array([0.0, 0, 1])
LIGHT = unit(np.array([-0.4, 0.5, 0.8]))


@dataclass
class Body:
    """On the stage's axes, with legs one unit long."""

    joints: dict[str, np.ndarray]
    pieces: np.ndarray  # (sticks, 2, 3) or (triangles, 3, 3)
    parts: np.ndarray  # for each piece, the one of JOINTS that it moves with, or ""

    @classmethod
    def of(cls, joints, pieces, parts, turn, leg=None):
        leg = leg or np.linalg.norm(np.diff(joints[3:6], axis=0), axis=1).sum()
        return cls(
            dict(zip(JOINTS, turn.apply(joints) / leg, strict=True)), pieces @ turn.as_matrix().T / leg, parts
        )


def part_of(lineage, match):
    return next((ours for ours in JOINTS[::-1] if match.get(ours) in lineage), "")


def stick_figure(path, clip, frame):
    bvh = read_bvh(path)
    heads, axes = (each[0] for each in bvh.posed(slice(frame, frame + 1)))
    tips = heads + rotate(axes, bvh.ends)
    rig = Rig(str(path), bvh.names, bvh.parents, heads, tips, axes)
    match = match_bones(rig)
    links = [(parent, heads[child]) for child, parent in enumerate(bvh.parents) if parent >= 0]
    body = rig.family(rig.common_ancestor(*match.values()))
    links = [(joint, end) for joint, end in (*links, *enumerate(tips)) if joint in body]
    joints = heads[[match[name] for name in JOINTS]]
    ours = clip.pose(frame).joints()[[BONE_INDEX[name] for name in JOINTS]]
    fitted = Rotation.align_vectors(ours - ours.mean(0), joints - joints.mean(0))[0]
    # The file's up is one of its axes, so that a body that we have tipped over still shows as such.
    up = fitted.inv().apply(UP)
    levelled = Rotation.align_vectors(UP, fitted.apply(np.sign(up) * (abs(up) == abs(up).max())))[0] * fitted
    sticks = np.array([(heads[joint], end) for joint, end in links])
    return Body.of(
        joints, sticks, np.array([part_of(rig.lineage(joint), match) for joint, _ in links]), levelled
    )


def skin(mesh_object, armature, match):
    """Triangles (n, 3, 3) in the world, and each one's part by its first corner's strongest bone."""
    posed = mesh_object.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh, world = posed.data, np.array(posed.matrix_world)
    mesh.calc_loop_triangles()
    corners = np.empty((len(mesh.loop_triangles), 3), np.int32)
    mesh.loop_triangles.foreach_get("vertices", corners.ravel())
    lines = {
        bone.name: [each.name for each in (bone, *bone.parent_recursive)] for bone in armature.data.bones
    }
    groups = [part_of(lines.get(group.name, ()), match) for group in mesh_object.vertex_groups]
    strongest = (max(vertex.groups, key=lambda each: each.weight, default=None) for vertex in mesh.vertices)
    parts = np.array([groups[each.group] if each else "" for each in strongest])
    points = read_vectors(mesh.vertices, "co", 3) @ world[:3, :3].T + world[:3, 3]
    return points[corners], parts[corners[:, 0]]


def character_poses(path, moments):
    bpy.ops.wm.read_homefile(use_empty=True)
    armature = import_character(path)
    forget_animation(armature)
    match, bones = match_armature(armature), armature.pose.bones
    meshes = [each for each in character_objects(armature) if each.type == "MESH" and each.data.polygons]
    left, right = (armature.matrix_world @ bones[match[side + "Arm"]].bone.head_local for side in SIDES)
    facing = Rotation.from_euler("z", -np.arctan2(left.y - right.y, left.x - right.x))
    leg = retargeter_for(armature, RetargetOptions()).leg_length * armature.matrix_world.median_scale
    # A joint that a simple character lacks is shown at the one before it.
    shown = accumulate((match.get(name) for name in JOINTS), lambda before, name: name or before)
    shown = [bones[name] for name in shown]
    for _, clip, frame in moments:
        bake_clip(armature, clip.frames(slice(frame, frame + 1)), "Pose", BakeOptions())
        bpy.context.scene.frame_set(1)
        joints = np.array([armature.matrix_world @ bone.head for bone in shown])
        triangles, parts = map(
            np.concatenate, zip(*(skin(each, armature, match) for each in meshes), strict=True)
        )
        yield Body.of(joints, triangles, parts, facing, leg)


def views(pose):
    """For each: the part that it shows, where it is seen from, its up, and half its width."""
    turns = dict(zip(BONE_INDEX, pose.rotations, strict=True))

    def level(bone, direction):
        return unit(turns[bone] @ direction * (1, 1, 0) + (1e-6, 0, 0))

    yield "", level("Hips", (0.6, -1, 0)), UP, 1.2
    for side in SIDES:
        yield side + "Hand", turns[side + "Hand"] @ (0, -1, 0.55), turns[side + "Hand"] @ UP, 0.17
    for side, x in zip(SIDES, (1, -1), strict=True):
        yield side + "Foot", level(side + "Foot", (x, 0, 0)), UP, 0.25


def draw(axes, body, part, toward, up, reach):
    right = unit(np.cross(up, toward))
    camera = np.array([right, np.cross(unit(toward), right), unit(toward)])
    pieces, own = body.pieces, body.parts == part
    if part:
        near = np.linalg.norm(pieces - body.joints[part], axis=-1).min(1) < 0.1
        pieces = pieces[own | (near & (body.parts == JOINTS[JOINTS.index(part) - 1]))]
    framed = np.vstack([body.joints[part], *body.pieces[own]]) if part else pieces.reshape(-1, 3)
    x, y, _ = ((framed @ camera.T).min(0) + (framed @ camera.T).max(0)) / 2
    # A short-legged character is many legs tall.
    reach = max(reach, 0.55 * np.ptp(framed @ camera.T, axis=0)[:2].max())
    seen = pieces @ camera.T
    if seen.shape[1] == 2:
        axes.add_collection(LineCollection(seen[..., :2], colors="firebrick", linewidths=1.2))
        axes.plot(*seen[:, 0, :2].T, "k.", markersize=1.5)
    else:
        seen = seen[np.argsort(seen[..., 2].mean(1))]
        normals = unit(np.cross(seen[:, 1] - seen[:, 0], seen[:, 2] - seen[:, 0]))
        front = normals[:, 2] > 0
        shades = np.outer(0.25 + 0.7 * (normals[front] @ LIGHT).clip(0), (0.8, 0.88, 1))
        axes.add_collection(
            PolyCollection(seen[front, :, :2], facecolors=shades, antialiased=False, linewidths=0)
        )
    if up is UP:
        axes.axhline(0, color="grey", linewidth=0.6)
    axes.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach))


def main(output, chosen, *characters):
    moments = []
    for path, second in (each.rsplit(":", 1) for each in chosen.split(",")):
        clip = read_humanoid_bvh(path)
        moments.append((Path(path), clip, min(round(float(second) / clip.frame_time), len(clip) - 1)))
    with blender_silenced():
        columns = {"source": [stick_figure(*moment) for moment in moments]}
        columns |= {Path(each).stem: list(character_poses(each, moments)) for each in characters}
    across, down = 5 * len(columns), len(moments)
    sheet = Figure((CELL * across, CELL * down), dpi=100)
    for row, (path, clip, frame) in enumerate(moments):
        for group, view in enumerate(views(clip.pose(frame))):
            for column, (name, bodies) in enumerate(columns.items(), group * len(columns)):
                axes = sheet.add_axes((column / across, 1 - (row + 1) / down, 1 / across, 1 / down))
                axes.set_axis_off()
                draw(axes, bodies[row], *view)
                label = view[0] or f"{path.stem} {frame}" if name == "source" else name
                axes.text(0.02, 0.98, label, transform=axes.transAxes, va="top", fontsize=7)
    sheet.savefig(output)


if __name__ == "__main__":
    main(*sys.argv[1:])

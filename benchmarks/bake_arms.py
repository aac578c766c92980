"""How deep each character's forearms go into its trunk's real mesh, without and with contacts.

python benchmarks/bake_arms.py WALK.bvh CHARACTER ...

Lengths are in cm for a person of 1.75 m, going by the legs.
"""

import sys
from pathlib import Path

import bpy
import numpy as np
from bake_sheet import skin
from mathutils.bvhtree import BVHTree

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from second_skin.body.bones import SIDES
from second_skin.body.rotations import unit
from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.retarget.humanoid import read_humanoid_bvh
from second_skin.retarget.options import RetargetOptions
from second_skin.retarget.t_pose import leg_length
from second_skin_addon.rig.armature import match_armature, retargeter_for
from second_skin_addon.rig.bake import BakeOptions, bake_clip
from second_skin_addon.rig.character import character_objects, forget_animation, import_character
from second_skin_cli.bake import blender_silenced
from support import rigs

SAMPLES, POINTS = 8, 300


def posed(armature, match, frame):
    """As `skin`, without the meshes that hang on a bone whole."""
    bpy.context.scene.frame_set(int(frame))
    meshes = [each for each in character_objects(armature) if each.type == "MESH" and each.vertex_groups]
    return map(np.concatenate, zip(*(skin(each, armature, match) for each in meshes), strict=True))


def depth(armature, match, frame):
    """A vertex is inside if the first face on its way out from the spine is seen from behind."""
    triangles, parts = posed(armature, match, frame)
    corners = triangles[parts == ""].reshape(-1, 3)
    trunk = BVHTree.FromPolygons(corners.tolist(), np.arange(len(corners)).reshape(-1, 3).tolist())
    middle = rigs.heads_now(armature, [match[side + "UpLeg"] for side in SIDES]).mean(0)
    points = triangles[np.char.endswith(parts, "ForeArm"), 0]
    depths = [0]
    for point in points[:: 1 + len(points) // POINTS]:
        outward = unit((point - middle) * (1, 1, 0))
        if (normal := trunk.ray_cast(point, outward)[1]) and outward @ normal > 0:
            depths.append(trunk.find_nearest(point)[3])
    return max(depths)


def main(path, *characters):
    walk = read_humanoid_bvh(path).resampled(1 / 60, 0.05)
    for character in characters:
        with blender_silenced():
            bpy.ops.wm.read_homefile(use_empty=True)
            bpy.context.scene.render.fps = 60
            armature = import_character(character)
        forget_animation(armature)
        match, leg = match_armature(armature), retargeter_for(armature, RetargetOptions()).leg_length
        cm = 100 * leg_length(STANDARD_SKELETON) / (leg * armature.matrix_world.median_scale)
        frames, line, joints = np.linspace(5, len(walk) - 5, SAMPLES), f"{Path(character).name:24}", []
        if not match.keys() >= set(rigs.LIMB_JOINTS[:2]):
            print(line, "has no forearms")
            continue
        for contacts in (False, True):
            bake_clip(armature, walk, "Walk", BakeOptions(RetargetOptions(contacts=contacts)))
            deepest = cm * max(depth(armature, match, frame) for frame in frames)
            line += f"  {'on' if contacts else 'off'} {deepest:4.1f}"
            names = [match[side + part] for side in SIDES for part in ("Arm", "ForeArm")]
            joints.append(unit(np.diff(rigs.played(armature, names, frames), axis=1)[:, ::2]))
        turned = np.degrees(np.arccos((joints[0] * joints[1]).sum(-1).clip(-1, 1))).max()
        print(f"{line}  upper arms turned {turned:.0f} deg", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

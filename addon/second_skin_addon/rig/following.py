"""Playing a new bake on a copy of its armature, to see whether the character follows."""

from contextlib import ExitStack
from typing import Any

import bpy
import numpy as np

from second_skin.arrays import Floats

from .armature import read_matrices
from .layers import posed_values
from .pose import write_values
from .scene import scene_of
from .versions import assign_action


def played_matrices(armature_object: Any, action: Any, frames: Floats, names: list[str]) -> Floats:
    """(frames, bones, 4, 4) in the armature's space. The user's frame, pose and layers are not touched."""
    with ExitStack() as undo:
        copies = [copy := armature_object.copy()]
        undo.callback(bpy.data.batch_remove, copies)
        if copy.data.pose_position != "POSE":
            copy.data = copy.data.copy()
            copies.append(copy.data)
            copy.data.pose_position = "POSE"
        copy.hide_viewport = False
        write_values(copy, posed_values(armature_object))
        assign_action(copy, action)
        animation = copy.animation_data
        animation.use_nla, animation.action_blend_type, animation.action_influence = False, "REPLACE", 1
        scene = undo.enter_context(scene_of(copy, []))
        bones, matrices = [copy.pose.bones.find(name) for name in names], []
        for frame in frames.tolist():
            # Unlike frame_set, this runs no handler of a change of frame.
            scene.frame_float = frame
            scene.view_layers[0].update()
            evaluated = copy.evaluated_get(scene.view_layers[0].depsgraph)
            matrices.append(read_matrices(evaluated.pose.bones, "matrix")[bones])
    return np.array(matrices)

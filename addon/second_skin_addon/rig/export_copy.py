"""Throwaway copies of a character and its actions, so that an export never touches the user's own."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import bpy

from .armature import read_vectors
from .character import character_objects, stop_playing
from .pose import clear_pose
from .versions import curves_of


@dataclass(frozen=True)
class ExportCopy:
    objects: list[Any]  # the armature first
    actions: list[Any]

    @property
    def armature(self) -> Any:
        return self.objects[0]


@contextmanager
def export_copy(armature_object: Any, actions: Sequence[Any]) -> Iterator[ExportCopy]:
    """Copies under the names of the originals, in the scene, at rest and with no animation of their own."""
    scene: Any = bpy.context.scene
    with ExitStack() as undo:
        originals = [each for each in character_objects(armature_object) if each.users_collection]
        copies = {each: _copy_under_name(each, undo) for each in dict.fromkeys([armature_object, *originals])}
        for original, copy in copies.items():
            _detach(original, copy, copies)
            scene.collection.objects.link(copy)
        armature = copies[armature_object]
        if armature.data.pose_position != "POSE":
            undo.callback(setattr, armature.data, "pose_position", "REST")
            armature.data.pose_position = "POSE"
        clear_pose(armature)
        yield ExportCopy(list(copies.values()), [_copy_under_name(action, undo) for action in actions])


def retime(action: Any, factor: float) -> None:
    """Moves an action to start at frame 0, and stretches it."""
    start, end = action.frame_range
    for curve in curves_of(action):
        for attribute in ("co", "handle_left", "handle_right"):
            points = read_vectors(curve.keyframe_points, attribute, 2).astype(float)
            frames = (points[:, 0] - start) * factor
            # A key that rounding left beside its frame would cost the exporters a frame at the end.
            near = abs(frames - frames.round()) < 0.02
            points[:, 0] = frames.round() * near + frames * ~near
            curve.keyframe_points.foreach_set(attribute, points.astype("f").ravel())
        curve.update()
    if action.use_frame_range:
        action.frame_start, action.frame_end = 0, (end - start) * factor


def _copy_under_name(original: Any, undo: ExitStack) -> Any:
    name, copy = original.name, original.copy()
    # The names of linked and overridden data cannot be changed.
    if not original.library and not original.override_library:
        undo.callback(setattr, original, "name", name)
        original.name = "Second Skin original"
    undo.callback(bpy.data.batch_remove, [copy])
    copy.name = name
    return copy


def _detach(original: Any, copy: Any, copies: dict[Any, Any]) -> None:
    copy.hide_viewport = copy.hide_select = False
    if original.parent in copies:
        copy.parent = copies[original.parent]
        copy.parent_type, copy.parent_bone = original.parent_type, original.parent_bone
        copy.matrix_parent_inverse = original.matrix_parent_inverse
    elif original.parent:
        copy.parent = None
        copy.matrix_world = original.matrix_world
    for modifier in copy.modifiers:
        if modifier.type == "ARMATURE" and modifier.object in copies:
            modifier.object = copies[modifier.object]
    stop_playing(copy)

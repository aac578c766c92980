"""Throwaway copies of a character, so that an export never touches the user's own."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import bpy

from .export_clips import ExportClip
from .playback import animatable, shape_keys_of, stop_playing
from .scene import scene_fps, set_fps
from .versions import assign_action


@dataclass(frozen=True)
class ExportCopy:
    """A character in a scene of its own, which is evaluated apart from the user's."""

    scene: Any
    objects: list[Any] = field(default_factory=list)  # the armature first
    of: dict[Any, Any] = field(default_factory=dict)  # the copy of each object, its data and its shape keys
    temporary: list[Any] = field(default_factory=list)  # all that is removed at the end

    @property
    def armature(self) -> Any:
        return self.objects[0]

    def own(self, block: Any) -> Any:
        if block.override_library:
            # The copy of an override is one too, and would bring its library into a .blend.
            block.make_local(clear_liboverride=True)
        self.temporary.append(block)
        return block

    def at(self, frame: float) -> Any:
        """The dependency graph at a frame."""
        self.scene.frame_set(int(frame // 1), subframe=frame % 1)
        return self.scene.view_layers[0].depsgraph


@contextmanager
def export_copy(originals: list[Any], clip: ExportClip) -> Iterator[ExportCopy]:
    """Copies that are wired to one another as the originals are, and play `clip`."""
    character = ExportCopy(bpy.data.scenes.new("Second Skin export"))
    try:
        set_fps(character.scene, scene_fps(bpy.context.scene))
        for original in originals:
            _add(character, original)
        for copy in character.of.values():
            _rewire(copy, character.of)
        if clip.actions is not None:
            _play_only(character, originals, clip.actions)
        yield character
    finally:
        bpy.data.batch_remove([character.scene, *character.temporary])


def _add(character: ExportCopy, original: Any) -> None:
    copy = character.of[original] = character.own(original.copy())
    character.objects.append(copy)
    character.scene.collection.objects.link(copy)
    copy.hide_viewport = copy.hide_select = False
    if copy.animation_data and (hiding := copy.animation_data.drivers.find("hide_viewport")):
        copy.animation_data.drivers.remove(hiding)
    if original.type in ("ARMATURE", "MESH", "CURVE", "SURFACE", "FONT"):
        if original.data not in character.of:
            character.of[original.data] = character.own(original.data.copy())
        copy.data = character.of[original.data]
        if keys := shape_keys_of(original):
            character.of[keys] = shape_keys_of(copy)
    if copy.pose:
        copy.data.pose_position = "POSE"


def _rewire(copy: Any, copies: dict[Any, Any]) -> None:
    for driver in copy.animation_data.drivers if copy.animation_data else ():
        for target in (each for variable in driver.driver.variables for each in variable.targets):
            target.id = copies.get(target.id, target.id)
    if not isinstance(copy, bpy.types.Object):
        return
    if copy.parent in copies:
        _set_parent(copy, copies[copy.parent])
    holders = (copy, *(copy.pose.bones if copy.pose else ()))
    constraints = [each for holder in holders for each in holder.constraints]
    targets = [each for constraint in constraints for each in getattr(constraint, "targets", ())]
    for user in (*copy.modifiers, *constraints, *targets):
        for each in user.bl_rna.properties:
            if each.type == "POINTER" and not each.is_readonly and getattr(user, each.identifier) in copies:
                setattr(user, each.identifier, copies[getattr(user, each.identifier)])


def _set_parent(child: Any, parent: Any) -> None:
    """Blender resets the rest of the relation with the parent."""
    relation = child.parent_type, child.parent_bone, child.matrix_parent_inverse.copy()
    child.parent = parent
    child.parent_type, child.parent_bone, child.matrix_parent_inverse = relation


def _play_only(character: ExportCopy, originals: list[Any], actions: dict[Any, Any]) -> None:
    for original in originals:
        if original.parent and original.parent not in character.of:
            _anchor(character, original)
    for original in animatable(originals):
        stop_playing(character.of[original])
        if original in actions:
            assign_action(character.of[original], actions[original])


def _anchor(character: ExportCopy, original: Any) -> None:
    """A still parent in place of one outside the character, under which the object's own keys hold."""
    copy, anchor = character.of[original], character.own(bpy.data.objects.new("Anchor", None))
    character.scene.collection.objects.link(anchor)
    in_parent = original.matrix_parent_inverse @ original.matrix_basis
    on_object = original.parent_type == "OBJECT"
    space = original.parent.matrix_world if on_object else original.matrix_world @ in_parent.inverted_safe()
    copy.parent, copy.parent_type = anchor, "OBJECT"
    copy.matrix_parent_inverse = space @ original.matrix_parent_inverse

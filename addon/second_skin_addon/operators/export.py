"""Actions become files."""

import math
from pathlib import Path

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from second_skin.files.library import file_name

from .. import character, jobs, late, preferences, session, settings, take_list
from .baking import bake_job, baked_action
from .base import FileOperator, Outcome


def _playing_actions(armature: bpy.types.Object) -> list[bpy.types.Action]:
    if not (animation := armature.animation_data):
        return []
    strips = (strip for track in animation.nla_tracks if not track.mute for strip in track.strips)
    return [animation.action] if animation.action else [strip.action for strip in strips if strip.action]


def _late_reduction(armature: bpy.types.Object, path: Path) -> float:
    """An export that samples the pose would undo the bake's reduction. Locked feet need every sample."""
    chosen = settings.of(bpy.context)
    return math.degrees(chosen.reduce) if late.is_sampled(armature, path) and not chosen.lock_feet else 0.0


def _write(armature: bpy.types.Object, actions: list[bpy.types.Action], path: Path, preset: str) -> str:
    if session.current:
        session.current.follower.release()
    if path.suffix.lower() != ".bvh" or len(actions) == 1:
        late.export_actions(armature, actions, path, preset, _late_reduction(armature, path))
        return f"Exported {path.name}."
    # A BVH holds one motion.
    for action in actions:
        late.export_actions(
            armature, [action], path.with_stem(f"{path.stem} {file_name(action.name)}"), preset
        )
    return f"Exported {len(actions)} files to {path.parent}."


class Export(FileOperator):
    """Write the character as glTF, FBX or BVH, with the ticked takes or else the action that it plays"""

    bl_idname = "second_skin.export"
    bl_label = "Export"
    bl_options = {"UNDO"}
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    filter_glob: StringProperty(default="*.glb;*.gltf;*.fbx;*.bvh", options={"HIDDEN"})
    preset: EnumProperty(
        name="For",
        description="The program that will read the file",
        items=[
            ("GENERIC", "Any Program", "Blender's usual axes and units"),
            ("UNITY", "Unity", "FBX with Unity's axes and scale"),
            ("UNREAL", "Unreal", "FBX with Unreal's axes and scale, and no extra root bone"),
            ("GODOT", "Godot", "glTF with one animation for each take"),
        ],
    )
    file_format: EnumProperty(
        name="Format",
        description="The kind of file. In a script, the path's own suffix decides",
        items=[
            ("AUTO", "Best for the Program", "FBX for Unity and Unreal, and otherwise glTF"),
            ("GLB", "glTF (.glb)", "The character and its animations in one file"),
            ("FBX", "FBX (.fbx)", "The character and its animations in one file"),
            ("BVH", "BVH (.bvh)", "The skeleton's motion alone, in one file for each take"),
        ],
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str:
        armature = character.chosen(context)
        if armature is None:
            return character.MISSING
        if not (_playing_actions(armature) or take_list.ticked(context)):
            return "The armature has no action. Bake a take first, or tick the takes to export."
        return jobs.obstacle()

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Outcome:
        self.filepath = self.filepath or file_name(character.require(context).name)
        self.check(context)
        return super().invoke(context, event)

    def check(self, context: bpy.types.Context) -> bool:
        """The file browser calls this to keep the name's suffix in step with the format."""
        before, best = self.filepath, "FBX" if self.preset in ("UNITY", "UNREAL") else "GLB"
        stem = before.rsplit(".", 1)[0] if before.lower().endswith((".glb", ".fbx", ".bvh")) else before
        self.filepath = f"{stem}.{(best if self.file_format == 'AUTO' else self.file_format).lower()}"
        return bool(self.filepath != before)

    def run(self, context: bpy.types.Context) -> str | jobs.Job:
        armature, takes = character.require(context), take_list.ticked(context)
        path, preset = preferences.blend_path(self.filepath), self.preset.lower()
        late.check_export_path(path)

        def write(armature: bpy.types.Object) -> str:
            actions = [action for take in takes if (action := baked_action(armature, take))]
            return _write(armature, actions or _playing_actions(armature), path, preset)

        unbaked = [take for take in takes if not baked_action(armature, take)]
        return bake_job(context, unbaked, whole=True, then=write) if unbaked else write(armature)


CLASSES = (Export,)

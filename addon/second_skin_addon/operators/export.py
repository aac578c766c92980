"""Actions become files."""

import math
from pathlib import Path

import bpy
from bpy.props import EnumProperty, StringProperty

from second_skin.files.library import file_name

from .. import preferences, settings
from ..live import character, take_list
from ..live.job import Job
from ..live.session import session
from .baking import bake_job, baked_action
from .base import ExportOperator, has_armature, idle, precondition


def _playing_actions(armature: bpy.types.Object) -> list[bpy.types.Action]:
    if not (animation := armature.animation_data):
        return []
    strips = (strip for track in animation.nla_tracks if not track.mute for strip in track.strips)
    return [animation.action] if animation.action else [strip.action for strip in strips if strip.action]


_has_motion = precondition(
    lambda context: _playing_actions(character.require(context)) or take_list.ticked(context),
    "The armature has no action. Bake a take first, or tick the takes to export.",
)


def _write(armature: bpy.types.Object, actions: list[bpy.types.Action], path: Path, preset: str) -> str:
    from ..rig.export import export_actions, is_sampled

    session.release_rigs()
    if path.suffix.lower() != ".bvh" or len(actions) == 1:
        # An export that samples the pose would undo the bake's reduction. Locked feet need every sample.
        chosen = settings.of(bpy.context)
        degrees = math.degrees(chosen.reduce) if is_sampled(armature, path) and not chosen.lock_feet else 0.0
        export_actions(armature, actions, path, preset, degrees)
        return f"Exported {path.name}."
    # A BVH holds one motion.
    for action in actions:
        export_actions(armature, [action], path.with_stem(f"{path.stem} {file_name(action.name)}"), preset)
    return f"Exported {len(actions)} files to {path.parent}."


class Export(ExportOperator):
    """Write the character as glTF, FBX or BVH, with the ticked takes or else the action that it plays"""

    bl_idname = "second_skin.export"
    bl_label = "Export"
    bl_options = {"UNDO"}
    requires = (has_armature, _has_motion, idle)
    suffixes = (".glb", ".fbx", ".bvh")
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

    def default_name(self, context: bpy.types.Context) -> str:
        return file_name(character.require(context).name)

    def suffix(self) -> str:
        best = "FBX" if self.preset in ("UNITY", "UNREAL") else "GLB"
        return f".{(best if self.file_format == 'AUTO' else self.file_format).lower()}"

    def run(self, context: bpy.types.Context) -> str | Job:
        from ..rig.export import check_export_path

        armature, takes = character.require(context), take_list.ticked(context)
        path, preset = preferences.blend_path(self.filepath), self.preset.lower()
        check_export_path(path)

        def write(armature: bpy.types.Object) -> str:
            actions = [action for take in takes if (action := baked_action(armature, take))]
            return _write(armature, actions or _playing_actions(armature), path, preset)

        unbaked = [take for take in takes if not baked_action(armature, take)]
        return bake_job(context, unbaked, whole=True, then=write) if unbaked else write(armature)


CLASSES = (Export,)

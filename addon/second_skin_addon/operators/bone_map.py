"""Presets of the match between our bones and a rig's."""

import bpy
from bpy.props import StringProperty

from second_skin.body.bones import BONE_NAMES
from second_skin.errors import SecondSkinError
from second_skin.files.disk import keep_previous

from .. import lazy, preferences
from ..live import character
from ..settings import rig as rig_settings
from .base import DialogOperator, Operator, has_armature


class SaveBoneMap(DialogOperator):
    """Save this match as a preset, for other rigs with the same bones"""

    bl_idname = "second_skin.save_bone_map"
    bl_label = "Save Preset"
    requires = (has_armature,)
    name: StringProperty(name="Name", description="The preset's name", default="My rig")

    def run(self, context: bpy.types.Context) -> str:
        match, problem = character.match(character.require(context))
        if problem:
            raise SecondSkinError(problem)
        path = preferences.locate(preferences.bone_maps(), self.name)
        keep_previous(path)
        lazy.write_bone_map(path, {ours: match.get(ours, "") for ours in BONE_NAMES})
        return f"Saved the preset {path.stem}."


class UseBoneMap(Operator):
    """Match the armature's bones by this preset, or automatically"""

    bl_idname = "second_skin.use_bone_map"
    bl_label = "Use Preset"
    bl_options = {"UNDO"}
    requires = (has_armature,)
    name: StringProperty(
        name="Name", description="A preset or a .json file. When empty, automatic", options={"SKIP_SAVE"}
    )

    def run(self, context: bpy.types.Context) -> str:
        armature = character.require(context)
        bone_map = (
            lazy.read_bone_map(preferences.locate(preferences.bone_maps(), self.name)) if self.name else {}
        )
        for theirs in bone_map.values():
            if theirs and theirs not in armature.pose.bones:
                raise SecondSkinError(
                    f"The preset {self.name} needs a bone '{theirs}', which {armature.name} lacks."
                )
        rig_settings.correct(armature, bone_map)
        return ""


CLASSES = (SaveBoneMap, UseBoneMap)

"""Presets of the match between our bones and face shapes and a character's."""

from collections.abc import Iterable

import bpy
from bpy.props import StringProperty

from second_skin.body.bones import BONE_NAMES
from second_skin.body.face_names import standard_shapes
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
        from second_skin.retarget.bone_map import BoneMap

        armature = character.require(context)
        match, problem = character.match(armature)
        if problem:
            raise SecondSkinError(problem)
        path = preferences.locate(preferences.bone_maps(), self.name)
        keep_previous(path)
        options = rig_settings.retarget_options(armature)
        # Fingers that this rig lacks stay automatic, and so do shapes, of which one may drive several keys.
        bones = dict.fromkeys([*BONE_NAMES, *options.bone_map], "") | match
        lazy.write_bone_map(path, BoneMap(bones, options.shape_map))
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
        from second_skin.retarget.bone_map import BoneMap

        from ..rig.faces import shape_key_names

        armature = character.require(context)
        preset = BoneMap()
        if self.name:
            preset = lazy.read_bone_map(preferences.locate(preferences.bone_maps(), self.name))
        for theirs in preset.bones.values():
            if theirs and theirs not in armature.pose.bones:
                raise SecondSkinError(
                    f"The preset {self.name} needs a bone '{theirs}', which {armature.name} lacks."
                )
        keys = {"", *shape_key_names(armature)}
        rig_settings.correct(armature, preset.bones)
        rig_settings.correct_shapes(
            armature, {name: key for name, key in preset.shapes.items() if key in keys}
        )
        if lacking := sorted(set(preset.shapes.values()) - keys):
            return f"Used all but the shape keys that {armature.name} lacks: {', '.join(lacking)}."
        return ""


def _shape_keys(_operator: object, context: bpy.types.Context, _text: str) -> Iterable[str]:
    armature = character.chosen(context)
    return rig_settings.shape_key_choices(armature) if armature else ()


class MatchShape(DialogOperator):
    """Choose the shape key for a face shape that is neither ARKit's nor VRM's"""

    bl_idname = "second_skin.match_shape"
    bl_label = "Match Another Shape"
    bl_options = {"UNDO"}
    requires = (has_armature,)
    shape: StringProperty(name="Shape", description="Its name in the source")
    key: StringProperty(name="Shape Key", description="The shape key that it drives", search=_shape_keys)

    def run(self, context: bpy.types.Context) -> str:
        armature = character.require(context)
        if not self.shape:
            raise SecondSkinError("The shape has no name. Type it as the source spells it.")
        if self.key not in rig_settings.shape_key_choices(armature):
            raise SecondSkinError(f"{armature.name} has no shape key '{self.key}'. Choose one from the list.")
        newest = {self.shape: "" if self.key == rig_settings.UNDRIVEN else self.key}
        shapes = rig_settings.retarget_options(armature).shape_map
        for replaced in standard_shapes(newest):
            shapes.pop(replaced, None)
        rig_settings.correct_shapes(armature, shapes | newest)
        return ""


class ForgetShape(Operator):
    """Match this face shape by its name again"""

    bl_idname = "second_skin.forget_shape"
    bl_label = "Forget"
    bl_options = {"UNDO", "INTERNAL"}
    requires = (has_armature,)
    shape: StringProperty(name="Shape", description="Its name in the source")

    def run(self, context: bpy.types.Context) -> str:
        armature = character.require(context)
        shapes = rig_settings.retarget_options(armature).shape_map
        shapes.pop(self.shape, None)
        rig_settings.correct_shapes(armature, shapes)
        return ""


CLASSES = (SaveBoneMap, UseBoneMap, MatchShape, ForgetShape)

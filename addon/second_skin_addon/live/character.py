"""Which armature follows the performer, and by which bones and shape keys."""

from typing import TYPE_CHECKING

import bpy

from second_skin.errors import SecondSkinError

from .. import settings
from ..settings import rig as rig_settings
from . import performers
from .session import session

if TYPE_CHECKING:
    from ..rig.faces import Face

MISSING = "No armature is chosen. Pick one in the Armature field, or press Add Mannequin."


def chosen(context: bpy.types.Context) -> bpy.types.Object | None:
    return of(performers.active(context))


def of(performer: settings.PerformerSettings | None) -> bpy.types.Object | None:
    armature: bpy.types.Object | None = performer.armature if performer else None
    # The setting itself keeps a deleted object alive, outside any collection.
    return armature if armature and armature.type == "ARMATURE" and armature.users_collection else None


def choose(context: bpy.types.Context) -> bpy.types.Object | None:
    """The chosen armature; failing that, the active or the only one becomes the choice."""
    if not chosen(context):
        armatures = [each for each in context.scene.objects if each.type == "ARMATURE"]
        armatures = [each for each in armatures if not settings.of(context).performer_of(each)]
        active = context.view_layer.objects.active
        if active in armatures or len(armatures) == 1:
            performers.active(context).armature = active if active in armatures else armatures[0]
    return chosen(context)


def require(context: bpy.types.Context) -> bpy.types.Object:
    if armature := choose(context):
        return armature
    raise SecondSkinError(MISSING)


def match(armature: bpy.types.Object) -> tuple[dict[str, str], str]:
    """The bone match in force, or why there is none. Cached, since the panel asks on every redraw."""
    from ..rig.armature import retargeter_for

    options = rig_settings.retarget_options(armature)
    key = (armature.session_uid, [bone.name for bone in armature.pose.bones], options)
    if key != session.bone_match[0]:
        try:
            session.bone_match = key, retargeter_for(armature, options, with_skin=False).match, ""
        except SecondSkinError as error:
            session.bone_match = key, {}, str(error)
    return session.bone_match[1:]


def face(armature: bpy.types.Object) -> "Face":
    from ..rig.faces import Face

    return Face(armature, rig_settings.retarget_options(armature).shape_map)


def live_face_problems(armature: bpy.types.Object) -> list[str]:
    """What of the face that is now being sent cannot show."""
    shown = session.connection.shown if session.connection else None
    detail = shown.solution.pose.detail if shown else None
    return face(armature).problems(detail.shapes, detail.shapes) if detail and detail.shapes else []

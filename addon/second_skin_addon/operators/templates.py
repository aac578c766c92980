"""The starter scenes. They are built when asked for, so they suit every Blender."""

import math
from dataclasses import dataclass
from typing import Any

import bpy
from bpy.props import EnumProperty
from mathutils import Euler

from .. import settings
from .base import Operator, disconnected, in_object_mode


@dataclass(frozen=True)
class Template:
    name: str
    description: str
    suit: str
    ring: float  # m across
    look_at: tuple[float, float, float]  # m
    distance: float  # m from there to the viewport's eye
    coach_mode: str = "TIME"
    bake_on_stop: bool = True


TEMPLATES = {
    "STUDIO": Template(
        "Capture Studio",
        "A mannequin in a ring of projectors, lit and framed",
        "full-body",
        11,
        (0, 0, 1),
        4.5,
    ),
    "ARM_SUIT": Template(
        "Arm Suit",
        "A close view for the 26-detector suit of the left arm",
        "left-arm",
        6.7,
        (0.3, 0, 1.3),
        2.6,
    ),
    "COACHING": Template(
        "Coaching",
        "Room for a learner and the reference beside them",
        "full-body",
        11,
        (0.6, 0, 1),
        5.5,
        "PACE",
        False,
    ),
}


def open_template(context: bpy.types.Context, template: Template) -> bpy.types.Scene:
    """Adds a scene to the open file and shows it, so that no unsaved work is at risk."""
    from ..live import virtual
    from ..scenery.mannequin import add_mannequin
    from ..scenery.studio import add_studio

    scene = bpy.data.scenes.new(template.name)
    scene.render.fps = 30
    window = context.window
    window.scene = scene
    add_studio(context, virtual.stage(template.ring))
    chosen = settings.of(context)
    chosen.armature, chosen.suit = add_mannequin(context), template.suit
    chosen.coach.mode, chosen.bake_on_stop = template.coach_mode, template.bake_on_stop
    for area in window.screen.areas:
        if area.type == "VIEW_3D":
            _frame(area, template)
    return scene


def _frame(area: Any, template: Template) -> None:
    space = area.spaces.active
    # Showing a region with no window to draw it in crashes.
    if not bpy.app.background:
        space.show_region_ui = True
    view = space.region_3d
    view.view_perspective = "PERSP"
    view.view_location, view.view_distance = template.look_at, template.distance
    view.view_rotation = Euler((math.radians(80), 0, math.radians(18))).to_quaternion()


class OpenTemplate(Operator):
    """Add a starter scene to this file, and switch to it"""

    bl_idname = "second_skin.open_template"
    bl_label = "Starter Scene"
    bl_options = {"UNDO"}
    requires = (disconnected, in_object_mode)
    template: EnumProperty(
        name="Starter Scene",
        description="Add a starter scene to this file, and switch to it",
        items=[(key, template.name, template.description) for key, template in TEMPLATES.items()],
    )

    def run(self, context: bpy.types.Context) -> str:
        open_template(context, TEMPLATES[self.template])
        return ""


CLASSES = (OpenTemplate,)

"""Going through the doubtful spans of what the armature plays."""

import math

import bpy

from ..live import character, doubts
from .base import Operator, has_armature, precondition


class NextDoubt(Operator):
    """Move the playhead to the next span that is marked as doubtful on the timeline"""

    bl_idname = "second_skin.next_doubt"
    bl_label = "Next Doubtful Span"
    requires = (
        has_armature,
        precondition(
            lambda context: doubts.scene_spans(character.require(context)),
            "The armature plays no marked span. A loop or a retimed action has no marks.",
        ),
    )

    def run(self, context: bpy.types.Context) -> str:
        spans, scene = doubts.scene_spans(character.require(context)), context.scene
        starts = [math.ceil(first - 1e-3) for first, _ in spans]
        scene.frame_set(next((each for each in starts if each > scene.frame_current), starts[0]))
        return ""


CLASSES = (NextDoubt,)

"""The scene's performers, and the one on whom the panel and the operators act."""

import bpy

from .. import settings
from ..settings import PerformerSettings
from .session import session


def active(context: bpy.types.Context) -> PerformerSettings:
    """The first takes over from one that undo, or another scene, has taken away."""
    chosen = settings.of(context)
    found = chosen.find_performer(session.active) or chosen
    session.active = found.performer_id
    return found

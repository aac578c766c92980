"""Keeps the live pose out of saved files and undo."""

from typing import Any

import bpy

from .session import session

_RECORD = "second_skin_own_pose"  # rig.live.OWN_POSE, whose module loads numpy


def release(*_: object) -> None:
    """Before a save or an undo. The next tick poses the armature again."""
    session.release_rigs()


def recover(*_: object) -> None:
    """Blender gives no notice of an autosave or of an undo step, so their live pose is taken off here."""
    for connection in session.performers.values():
        # Undo can move the playhead, which is no scrubbing.
        connection.playhead = None
    objects: Any = bpy.data.objects
    for armature in [each for each in objects if _RECORD in each]:
        from ..rig.live import restore_own_pose

        restore_own_pose(armature)
        armature.update_tag(refresh={"TIME"})

"""Keeps the chosen armature in the live pose, and gives it back as it was."""

import bpy

from second_skin.body.motion import Pose
from second_skin.retarget.options import RetargetOptions

from . import character
from .rig.live import LiveRig


class RigFollower:
    def __init__(self) -> None:
        self._rig: LiveRig | None = None
        self._target: tuple[int, RetargetOptions] | None = None

    def show(self, armature: bpy.types.Object, options: RetargetOptions, pose: Pose) -> None:
        if self._target != (armature.session_uid, options):
            self.release()
            # Set first: a rig that cannot be driven raises once, not on every tick.
            self._target = armature.session_uid, options
            self._rig = LiveRig(armature, options)
        if self._rig:
            self._rig.write(armature, pose)

    def release(self) -> None:
        rig, target, self._rig, self._target = self._rig, self._target, None, None
        if rig and target and (armature := character.by_id(target[0])):
            rig.restore(armature)
            # An action made in the meantime takes over from the restored pose.
            armature.update_tag(refresh={"TIME"})

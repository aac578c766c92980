"""Posing an armature from live capture."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from second_skin.body.motion import Pose
from second_skin.body.rotations import to_quaternion
from second_skin.retarget.curves import to_curves
from second_skin.retarget.options import RetargetOptions

from .armature import check_armature, object_by_id, read_vectors, retargeter_for
from .pose import REST, Switch, clear_pose, posable_bones, rotation_property, switches_for


class LiveRig:
    """Holds only names and numbers, so undo and file loads cannot leave it with freed data."""

    def __init__(self, armature_object: bpy.types.Object, options: RetargetOptions) -> None:
        self._options = options
        self._before: dict[int, _SavedPose] = {}  # by the session_uid of each armature that was written to
        self._read(armature_object)

    def write(self, armature_object: Any, pose: Pose) -> None:
        """Poses the armature. While it is in Edit Mode there is no pose, and nothing happens."""
        if armature_object is not None and armature_object.mode == "EDIT":
            return
        check_armature(armature_object)
        bones, controls = armature_object.pose.bones, self._retargeter.controls
        if _fingerprint(armature_object) != self._fingerprint or not all(map(bones.get, controls.names)):
            self._read(armature_object)
            controls = self._retargeter.controls
        if not self._prepared:
            self._prepare(armature_object)
        channels = self._retargeter.pose(pose)
        rotations = channels.rotations[0]
        for name, rotation, quaternion in zip(
            controls.names, rotations, to_quaternion(rotations).tolist(), strict=True
        ):
            bone = bones[name]
            if (mode := bone.rotation_mode) == "QUATERNION":
                bone.rotation_quaternion = quaternion
            else:
                setattr(bone, rotation_property(mode), to_curves(rotation[None], mode)[0].tolist())
        for name, location in zip(controls.located, channels.locations[0].tolist(), strict=True):
            bones[name].location = location
        # Undo, or a key in the playing action, can put a switch back at any time.
        for switch in self._switches:
            switch.apply(armature_object)

    def restore(self, armature_object: Any) -> None:
        """Puts back the pose and the switches that the armature had before the first write."""
        if armature_object is not None and (before := self._before.pop(armature_object.session_uid, None)):
            before.restore(armature_object)
            self._prepared = False

    def _read(self, armature_object: Any) -> None:
        self._retargeter = retargeter_for(armature_object, self._options, with_ik=False)
        self._switches = switches_for(armature_object, self._retargeter)
        self._fingerprint = _fingerprint(armature_object)
        self._prepared = False

    def _prepare(self, armature_object: Any) -> None:
        if armature_object.session_uid not in self._before:
            self._before[armature_object.session_uid] = _SavedPose(armature_object, self._switches)
        clear_pose(armature_object)
        self._prepared = True


class _SavedPose:
    def __init__(self, armature_object: Any, switches: list[Switch]) -> None:
        self._values = {
            bone.name: {name: tuple(getattr(bone, name)) for name in REST}
            for bone in posable_bones(armature_object)
        }
        self._switches = [replace(each, value=each.read(armature_object) or 0) for each in switches]

    def restore(self, armature_object: Any) -> None:
        for bone in armature_object.pose.bones:
            for name, values in self._values.get(bone.name, {}).items():
                setattr(bone, name, values)
        for switch in self._switches:
            switch.apply(armature_object)
        armature_object.update_tag()


def _fingerprint(armature_object: Any) -> tuple[int, bytes, bytes]:
    """Changes when anything that the retargeting rests on does. Sliding the object about changes nothing."""
    rest = read_vectors(armature_object.data.bones, "matrix_local", 16)
    return (
        armature_object.session_uid,
        np.array(armature_object.matrix_world)[2, :3].tobytes(),
        rest.tobytes(),
    )


class RigFollower:
    """Keeps one armature at a time in the live pose, and gives it back as it was."""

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
        if rig and target and (armature := object_by_id(target[0])):
            rig.restore(armature)
            # An action made in the meantime takes over from the restored pose.
            armature.update_tag(refresh={"TIME"})

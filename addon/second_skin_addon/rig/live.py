"""Posing an armature from live capture."""

import json
from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np

from second_skin.body.detail import Detail
from second_skin.body.motion import Pose
from second_skin.body.rotations import to_quaternion
from second_skin.retarget.controls import Channels
from second_skin.retarget.curves import to_curves
from second_skin.retarget.options import RetargetOptions

from .armature import check_armature, object_by_id, read_vectors, retargeter_for
from .faces import Face, editable_shape_keys, face_fingerprint, shape_keys_by_id
from .layers import posed_values
from .pose import REST, Value, bone_path, read_value, rotation_property, settings_for, write_values

# On an armature or shape keys in a live pose, JSON: by data path, the values that it has overwritten.
# It is kept there so that an undo step or an autosave that holds the live pose holds these too.
OWN_POSE = "second_skin_own_pose"


class LiveRig:
    """Holds only names and numbers, so undo and file loads cannot leave it with freed data."""

    def __init__(self, armature_object: bpy.types.Object, options: RetargetOptions) -> None:
        self._options = options
        self._driven: tuple[list[str], list[str], tuple[str, ...]] | None = None  # controls, located, shapes
        self._settings: dict[str, Value] = {}
        self._read(armature_object)

    def write(self, armature_object: Any, pose: Pose) -> None:
        """Poses the armature. While it is in Edit Mode there is no pose, and nothing happens."""
        if armature_object is not None and armature_object.mode == "EDIT":
            return
        check_armature(armature_object)
        if _fingerprint(armature_object) != self._fingerprint:
            self._read(armature_object)
        channels, shapes = self._retargeter.pose(pose), pose.detail.shapes if pose.detail else ()
        if OWN_POSE not in armature_object or self._driven != (channels.names, channels.located, shapes):
            self._prepare(armature_object, channels, shapes)
        bones, rotations = armature_object.pose.bones, channels.rotations[0]
        for name, rotation, quaternion in zip(
            channels.names, rotations, to_quaternion(rotations).tolist(), strict=True
        ):
            bone = bones[name]
            if (mode := bone.rotation_mode) == "QUATERNION":
                bone.rotation_quaternion = quaternion
            else:
                setattr(bone, rotation_property(mode), to_curves(rotation[None], mode)[0].tolist())
        for name, location in zip(channels.located, channels.locations[0].tolist(), strict=True):
            bones[name].location = location
        # Undo, or a key in the playing action, can put a switch back at any time.
        write_values(armature_object, self._settings)
        if pose.detail and shapes:
            self._write_face(armature_object, pose.detail)

    def restore(self, armature_object: Any) -> None:
        """Puts back the pose, the switches and the face that the armature had before the first write."""
        if armature_object is not None:
            restore_own_pose(armature_object)

    def _read(self, armature_object: Any) -> None:
        self._retargeter = retargeter_for(armature_object, self._options, with_ik=False)
        self._fingerprint = _fingerprint(armature_object)
        self._face: tuple[object, Face] | None = None
        self._driven = None

    def _prepare(self, armature_object: Any, channels: Channels, shapes: tuple[str, ...]) -> None:
        # What the source has stopped sending goes back to the animator.
        restore_own_pose(armature_object)
        settings = settings_for(armature_object, self._retargeter, channels.names, channels.located)
        self._settings = {path: setting.value for path, setting in settings.items()}
        driven = (f"{bone_path(bone)}.{name}" for bone in channels.names for name in REST)
        _save(armature_object, [*driven, *settings])
        # As in a bake, the fingers and the face of an earlier bake give way to the animator's.
        for owner in (armature_object, *editable_shape_keys(armature_object)):
            _save(owner, posed := posed_values(owner))
            write_values(owner, posed)
        self._driven = channels.names, channels.located, shapes

    def _write_face(self, armature_object: Any, detail: Detail) -> None:
        fingerprint = face_fingerprint()
        if not self._face or self._face[0] != fingerprint:
            self._face = fingerprint, Face(armature_object, self._options.shape_map)
        for owner, values in self._face[1].values(detail.shapes, detail.weights).items():
            if shape_keys := shape_keys_by_id(owner):
                _save(shape_keys, values)
                write_values(shape_keys, {path: (float(value),) for path, value in values.items()})


def _save(owner: Any, paths: Iterable[str]) -> None:
    """Adds to the record of what the live pose has overwritten."""
    saved = json.loads(owner.get(OWN_POSE, "{}"))
    if fresh := {path: value for path in paths if path not in saved and (value := read_value(owner, path))}:
        owner[OWN_POSE] = json.dumps(saved | fresh)


def restore_own_pose(armature_object: Any) -> None:
    """Puts back all that a live pose has changed on an armature and its shape keys, and nothing else."""
    if OWN_POSE not in armature_object:
        return
    for owner in (armature_object, *editable_shape_keys(armature_object)):
        if saved := owner.pop(OWN_POSE, None):
            write_values(owner, {path: tuple(value) for path, value in json.loads(saved).items()})
            owner.update_tag()


def _fingerprint(armature_object: Any) -> tuple[int, list[str], bytes, bytes]:
    """Changes when anything that the retargeting rests on does. Sliding the object about changes nothing."""
    rest = read_vectors(armature_object.data.bones, "matrix_local", 16)
    return (
        armature_object.session_uid,
        armature_object.pose.bones.keys(),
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
            for shape_keys in editable_shape_keys(armature):
                if shape_keys.animation_data and shape_keys.animation_data.action:
                    shape_keys.animation_data.action.update_tag()

"""Short values that tell whether an action's curves, or an armature's rest pose, have changed."""

import hashlib
from typing import Any

import numpy as np

from .armature import read_matrices, read_vectors
from .faces import faces_of
from .versions import LINEAR, curves_of

_REST_TOLERANCE = 1e-3  # a visit to Edit Mode changes the last digits of every matrix


def action_fingerprint(action: Any) -> str:
    """Of all that decides how it plays, with its faces. Selecting, hiding and grouping do not count."""
    digest = hashlib.sha1(usedforsecurity=False)
    for each in (action, *faces_of(action)):
        digest.update(repr(each.use_frame_range and tuple(each.frame_range)).encode())
        for curve in sorted(curves_of(each), key=lambda curve: (curve.data_path, curve.array_index)):
            muted = curve.mute or bool(curve.group and curve.group.mute)
            modifiers = [_values(modifier) for modifier in curve.modifiers]
            digest.update(
                repr((curve.data_path, curve.array_index, muted, curve.extrapolation, modifiers)).encode()
            )
            keys = curve.keyframe_points
            kinds = np.empty(len(keys), np.int32)
            keys.foreach_get("interpolation", kinds)
            # Blender places the handles of straight keys whenever it likes, and they do nothing.
            for name in ("co", "handle_left", "handle_right") if (kinds > LINEAR).any() else ("co",):
                digest.update(read_vectors(keys, name, 2).tobytes())
            digest.update(kinds.tobytes())
    return digest.hexdigest()


def _values(modifier: Any) -> list[object]:
    names = (each.identifier for each in modifier.bl_rna.properties)
    values = (getattr(modifier, name) for name in names if name not in ("active", "show_expanded"))
    return [value for value in values if isinstance(value, str | int | float)]


def rig_fingerprint(armature: Any, maps: object) -> list[float]:
    """Of its bones, their rest pose and the `maps` that match them. Compare two with `same_rig`."""
    bones = armature.data.bones
    modes = {bone.name: bone.rotation_mode for bone in armature.pose.bones}
    tree = sorted((bone.name, bone.parent and bone.parent.name, modes.get(bone.name)) for bone in bones)
    digest = hashlib.sha1(repr((tree, maps)).encode(), usedforsecurity=False).digest()
    matrices = read_matrices(bones, "matrix_local")[np.argsort(bones.keys()), :3]
    size = max(float(np.abs(matrices[..., 3]).max(initial=0)), 1e-9)
    matrices[..., 3] /= size
    # Unlike a hash, weighted sums change little when the matrices do.
    weights = np.sin(np.outer((1.0, 2.3, 3.7, 5.1), np.arange(1, matrices.size + 1)))
    return [int.from_bytes(digest[:4]), float(np.log(size)), *(weights @ matrices.ravel()).tolist()]


def same_rig(one: list[float], other: list[float]) -> bool:
    return bool(np.allclose(one, other, rtol=0, atol=_REST_TOLERANCE))

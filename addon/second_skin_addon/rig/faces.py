"""A character's shape keys, and the actions that hold the face of a bake."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from second_skin.arrays import Floats
from second_skin.body.face import FaceMatch, FaceMesh
from second_skin.body.face_names import standard_shapes

from .character import character_objects
from .pose import subscript
from .vrm_shapes import expressions_of

# On a bake, and on shape keys: their face actions. A pointer to the shape keys would keep a deleted mesh's.
_FACES = "second_skin_faces"
_NAMED = 8  # names in one message


def shape_keys_of(armature_object: Any) -> list[Any]:
    """Those of every mesh of the character. Absolute ones have no weights."""
    found = (getattr(each.data, "shape_keys", None) for each in character_objects(armature_object))
    return list(dict.fromkeys(each for each in found if each and each.use_relative))


def editable_shape_keys(armature_object: Any) -> list[Any]:
    return [each for each in shape_keys_of(armature_object) if not each.library]


def shape_key_names(armature_object: Any) -> list[str]:
    return list(dict.fromkeys(name for each in shape_keys_of(armature_object) for name in _names(each)))


def shape_keys_by_id(session_uid: int) -> Any:
    return next((each for each in bpy.data.shape_keys if each.session_uid == session_uid), None)


def face_fingerprint() -> object:
    """Changes when a shape key or its driver does, or an object comes or goes."""
    keys = [(each.session_uid, _names(each), _driven_paths(each)) for each in bpy.data.shape_keys]
    return len(bpy.data.objects), keys


def _names(shape_keys: Any) -> tuple[str, ...]:
    """Without the basis."""
    return tuple(shape_keys.key_blocks.keys()[1:])


def _driven_paths(shape_keys: Any) -> set[str]:
    drivers = shape_keys.animation_data.drivers if shape_keys.animation_data else ()
    return {driver.data_path for driver in drivers if not driver.mute}


def some_of(names: Collection[str]) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(list(names)[:_NAMED]) + more


@dataclass(frozen=True)
class _Part:
    """One mesh's shape keys."""

    session_uid: int
    name: str
    mesh: FaceMesh
    paths: dict[str, str]  # of the keys that no driver owns
    is_linked: bool

    @classmethod
    def of(cls, shape_keys: Any) -> "_Part":
        names, driven = _names(shape_keys), _driven_paths(shape_keys)
        paths = {name: path for name in names if (path := f"key_blocks{subscript(name)}.value") not in driven}
        mesh = FaceMesh(names, expressions_of(shape_keys))
        return cls(shape_keys.session_uid, shape_keys.user.name, mesh, paths, bool(shape_keys.library))


class Face:
    """A character's shape keys as names alone, so that it may be kept, and used on any thread."""

    def __init__(self, armature_object: Any, corrections: Mapping[str, str]) -> None:
        self._name, self._corrections = armature_object.name, corrections
        self._parts = [_Part.of(each) for each in shape_keys_of(armature_object)]
        self._matched: dict[tuple[str, ...], list[tuple[_Part, FaceMatch]]] = {}

    def _matches(self, shapes: tuple[str, ...]) -> list[tuple[_Part, FaceMatch]]:
        if shapes not in self._matched:
            self._matched[shapes] = [(p, FaceMatch(shapes, p.mesh, self._corrections)) for p in self._parts]
        return self._matched[shapes]

    def keys_of(self, shapes: tuple[str, ...]) -> dict[str, list[str]]:
        """The keys of each shape, on whichever mesh. A shape that is to stay undriven is absent."""
        found: dict[str, list[str]] = {}
        for _, match in self._matches(shapes):
            for shape, keys in match.keys_of.items():
                found[shape] = list(dict.fromkeys([*found.get(shape, ()), *keys]))
        return found

    def values(self, shapes: tuple[str, ...], weights: Floats) -> dict[int, dict[str, Floats]]:
        """From weights (..., shapes): by the session_uid of shape keys and by data path, values (...)."""
        return {
            part.session_uid: {
                part.paths[key]: values
                for key, values in zip(match.keys, np.moveaxis(match.values(weights), -1, 0), strict=True)
                if key in part.paths
            }
            for part, match in self._matches(shapes)
            if match.keys and not part.is_linked
        }

    def problems(self, shapes: tuple[str, ...], used: Iterable[str]) -> list[str]:
        """What will not show of a performance that uses some of its shapes."""
        moving = set(used) - {standard_shapes(shapes).get("neutral")}
        if not self._parts:
            return [f"{self._name} has no shape keys, so the face is left out."] if moving else []
        problems = []
        if lost := [shape for shape, keys in self.keys_of(shapes).items() if shape in moving and not keys]:
            problems.append(f"No shape key for {some_of(lost)}. Match them in the Rig panel or a bone map.")
        return problems + self.obstacles(shapes)

    def obstacles(self, shapes: tuple[str, ...]) -> list[str]:
        """Why keys that these shapes match cannot be driven, and which corrections name no key."""
        obstacles, present = [], {"", *(key for part in self._parts for key in part.mesh.keys)}
        if gone := sorted(set(self._corrections.values()) - present):
            obstacles.append(f"{self._name} has no shape key {some_of(gone)}. Correct the match.")
        for part, match in self._matches(shapes):
            if part.is_linked and match.keys:
                obstacles.append(f"The mesh {part.name} is linked, so its face is left out. Make it local.")
            elif owned := [key for key in match.keys if key not in part.paths]:
                obstacles.append(f"On {part.name}, left to their drivers: {some_of(owned)}.")
        return obstacles


def faces_of(holder: Any) -> list[Any]:
    """The face actions that a bake has, or that were baked for some shape keys."""
    return [face for face in holder.get(_FACES, {}).values() if face]


def add_face(action: Any, shape_keys: Any, face: Any) -> None:
    for holder in (action, shape_keys):
        holder[_FACES] = {str(number): each for number, each in enumerate([*faces_of(holder), face])}


def face_actions(armature_action: Any) -> list[tuple[Any, Any]]:
    """The shape keys and the action of each mesh of a bake's face. A copy of a mesh is listed too."""
    faces = faces_of(armature_action)
    return [(each, face) for each in bpy.data.shape_keys for face in faces_of(each) if face in faces]

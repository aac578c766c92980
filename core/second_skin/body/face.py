"""Which of a mesh's shape keys each face shape of a source drives, and how far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import TypeAlias, TypeVar

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import SIDES
from second_skin.body.face_names import HALVED, JOINED, plain_spelling, standard_shapes

Mix: TypeAlias = Mapping[str, float]  # names, and how much of each
_Value = TypeVar("_Value")

# VRM's expressions in ARKit's shapes, by eye. A name that ends in * stands for both sides.
_AS_ARKIT: dict[str, Mix] = {
    "aa": {"jawOpen": 0.7},
    "ih": {"jawOpen": 0.15, "mouthStretch*": 0.6},
    "ou": {"jawOpen": 0.1, "mouthPucker": 0.9},
    "ee": {"jawOpen": 0.3, "mouthStretch*": 0.4, "mouthSmile*": 0.2},
    "oh": {"jawOpen": 0.35, "mouthFunnel": 0.8},
    "blink": {"eyeBlink*": 1},
    "blinkLeft": {"eyeBlinkLeft": 1},
    "blinkRight": {"eyeBlinkRight": 1},
    "lookUp": {"eyeLookUp*": 1},
    "lookDown": {"eyeLookDown*": 1},
    "lookLeft": {"eyeLookOutLeft": 1, "eyeLookInRight": 1},
    "lookRight": {"eyeLookInLeft": 1, "eyeLookOutRight": 1},
    "happy": {"mouthSmile*": 1, "cheekSquint*": 0.5},
    "angry": {"browDown*": 1, "noseSneer*": 0.4},
    "sad": {"mouthFrown*": 0.8, "browInnerUp": 0.8},
    "relaxed": {"mouthSmile*": 0.4, "eyeSquint*": 0.3},
    "surprised": {"eyeWide*": 1, "browInnerUp": 0.8, "browOuterUp*": 0.8, "jawOpen": 0.3},
}
# The ARKit shapes whose mean stands for each expression.
_FROM_ARKIT = {
    "aa": ["jawOpen"],
    "ih": ["mouthStretch*"],
    "ou": ["mouthPucker"],
    "oh": ["mouthFunnel"],
    "happy": ["mouthSmile*"],
    "angry": ["browDown*"],
    "sad": ["mouthFrown*"],
    "surprised": ["eyeWide*"],
    **{name: list(_AS_ARKIT[name]) for name in ("blinkLeft", "blinkRight", "blink")},
    **{name: list(mix) for name, mix in _AS_ARKIT.items() if name.startswith("look")},
}


@dataclass(frozen=True)
class FaceMesh:
    keys: tuple[str, ...]  # the names of its shape keys
    expressions: Mapping[str, Mix] = field(default_factory=dict)  # as a VRM file binds them to the keys


class FaceMatch:
    """`corrections` go from a shape's name, in any spelling, to a key's; "" leaves the shape undriven."""

    def __init__(self, shapes: Sequence[str], mesh: FaceMesh, corrections: Mapping[str, str]) -> None:
        targets = _Targets(mesh, corrections)
        standard = {name: shape for shape, name in standard_shapes(shapes).items()}
        direct = [targets.of(name, standard.get(name, "")) for name in shapes]
        converted = [
            targets.converted(standard.get(name, "")) if mix is None else {}
            for name, mix in zip(shapes, direct, strict=True)
        ]
        # The keys that each shape drives. One that a correction leaves undriven is absent.
        self.keys_of = {
            name: list(own or other)
            for name, own, other in zip(shapes, direct, converted, strict=True)
            if not targets.is_declined(name, standard.get(name, ""))
        }
        self.keys = list(dict.fromkeys(key for keys in self.keys_of.values() for key in keys))
        gains = [
            [[(mix or {}).get(key, 0) for key in self.keys] for mix in way] for way in (direct, converted)
        ]
        self._gains = np.array(gains, float).reshape(2, len(shapes), len(self.keys))

    def values(self, weights: Floats) -> Floats:
        """(..., keys) from (..., shapes). A source that sends a blink in both languages blinks once."""
        values: Floats = np.maximum(weights @ self._gains[0], weights @ self._gains[1]).clip(0, 1)
        return values


class _Targets:
    """What a mesh has for each shape."""

    def __init__(self, mesh: FaceMesh, corrections: Mapping[str, str]) -> None:
        self._keys, self._corrections = mesh.keys, _by_spelling(corrections)
        # A key that a correction has given away no longer answers to its own name.
        free = {key: {key: 1.0} for key in mesh.keys if key not in corrections.values()}
        bound = {
            name: kept
            for name, mix in mesh.expressions.items()
            if (kept := {key: gain for key, gain in mix.items() if key in free})
        }
        self._automatic = _by_spelling(bound), _by_spelling(free)

    def is_declined(self, name: str, shape: str) -> bool:
        return _look_up(self._corrections, name, shape) == ""

    def of(self, name: str, shape: str) -> Mix | None:
        """For a name, and the standard shape that it spells, if any. None leaves it to a conversion."""
        if (key := _look_up(self._corrections, name, shape)) is not None:
            return {key: 1.0} if key in self._keys else {}
        return next(filter(None, (_look_up(table, name, shape) for table in self._automatic)), None)

    def converted(self, shape: str) -> Mix:
        for recipe in _recipes().get(shape, ()):
            mix: dict[str, float] = {}
            for part, share in recipe.items():
                for key, gain in (self.of(part, part) or {}).items():
                    mix[key] = mix.get(key, 0) + share * gain
            if mix:
                return mix
        return {}


def _by_spelling(table: Mapping[str, _Value]) -> dict[str, _Value]:
    """Also under each name's plain spelling and its standard shape."""
    plain = {plain_spelling(name): value for name, value in table.items()}
    return plain | {shape: table[name] for shape, name in standard_shapes(table).items()} | dict(table)


def _look_up(table: Mapping[str, _Value], name: str, shape: str) -> _Value | None:
    return next((table[each] for each in (name, shape, plain_spelling(name)) if each in table), None)


def _both_sides(name: str) -> list[str]:
    return [name[:-1] + side for side in SIDES] if name.endswith("*") else [name]


@cache
def _recipes() -> dict[str, list[Mix]]:
    """For each shape, the mixes of others that can stand in for it, best first."""
    recipes: dict[str, list[Mix]] = {}
    for whole in (*HALVED, *JOINED):
        recipes[whole] = [{whole + side: 1 for side in SIDES}]
        recipes |= {whole + side: [{whole: 0.5}] for side in SIDES}
    for expression, mix in _AS_ARKIT.items():
        recipes[expression] = [{part: share for name, share in mix.items() for part in _both_sides(name)}]
    for expression, names in _FROM_ARKIT.items():
        parts = [part for name in names for part in _both_sides(name)]
        for part in parts:
            recipes.setdefault(part, []).append({expression: 1 / len(parts)})
    recipes["blink"].append({"blink" + side: 1 for side in SIDES})
    for side in SIDES:
        recipes["blink" + side].append({"blink": 0.5})
    return recipes

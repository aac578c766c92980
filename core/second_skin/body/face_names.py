"""The standard face shapes, ARKit's and VRM 1's, and how other makers spell them."""

import re
from collections.abc import Iterable
from functools import cache, lru_cache

from second_skin.body.bones import SIDES


def _sided(stems: str) -> tuple[str, ...]:
    return tuple(stem + side for stem in stems.split() for side in SIDES)


ARKIT_SHAPES = (
    *_sided("eyeBlink eyeLookDown eyeLookIn eyeLookOut eyeLookUp eyeSquint eyeWide browDown browOuterUp"),
    *("browInnerUp", "cheekPuff", *_sided("cheekSquint noseSneer jaw"), "jawForward", "jawOpen"),
    *("mouthClose", "mouthFunnel", "mouthPucker", *_sided("mouth mouthSmile mouthFrown mouthDimple")),
    *_sided("mouthStretch mouthPress mouthLowerDown mouthUpperUp"),
    *("mouthRollLower", "mouthRollUpper", "mouthShrugLower", "mouthShrugUpper", "tongueOut"),
)
VRM_SHAPES = (
    *("aa", "ih", "ou", "ee", "oh", "blink", *_sided("blink"), "lookUp", "lookDown", *_sided("look")),
    *("happy", "angry", "sad", "relaxed", "surprised", "neutral"),
)
STANDARD_SHAPES = (*ARKIT_SHAPES, *VRM_SHAPES)
# Shapes that ARKit has whole and some characters in halves, and the other way round.
HALVED = ("browInnerUp", "cheekPuff")
JOINED = (
    *("eyeSquint", "eyeWide", "browDown", "browOuterUp", "cheekSquint", "noseSneer", "mouthSmile"),
    *("mouthFrown", "mouthDimple", "mouthStretch", "mouthPress", "mouthLowerDown", "mouthUpperUp"),
)

# VRM 0's presets, VRoid's and VRChat's shape keys, and MikuMikuDance's morphs.
_ALIASES = {
    "aa": "a ah fclmtha あ",
    "ih": "i ii fclmthi い",
    "ou": "u uu fclmthu う",
    "ee": "e eh fclmthe え",
    "oh": "o fclmtho お",
    "blink": "eyeblink eyesblink eyeclose eyesclosed fcleyeclose まばたき",
    "blinkLeft": "winkleft eyecloseleft eyeclosedleft fcleyecloseleft",
    "blinkRight": "winkright eyecloseright eyeclosedright fcleyecloseright",
    "lookUp": "eyeslookup",
    "lookDown": "eyeslookdown",
    "happy": "joy fclalljoy",
    "angry": "fclallangry",
    "sad": "sorrow fclallsorrow",
    "relaxed": "fun fclallfun",
    "surprised": "surprise fclallsurprised",
    "neutral": "fclallneutral",
}
_REMEMBERED = 4096  # names, since a panel asks for the same ones on every redraw
_SIDE_WORDS = {"l": "left", "left": "left", "r": "right", "right": "right"}
# VRM's names are everyday words, and "brow_angry" is not "angry". So only these may stand before one.
_IDLE_WORDS = re.compile(r"(blendshapes?|bs|morph|shape|ctrl|expressions?|face|vrc|vrm|visemes?|v|vi|aa)?\d*")


def _words(name: str) -> list[str]:
    """In lower case, with a side last, and without the number that Blender adds to a name that is taken."""
    words = re.findall(r"[^\W_]+", re.sub(r"\.\d{3}$", "", name).lower())
    sides = [_SIDE_WORDS[word] for word in words if word in _SIDE_WORDS]
    return [word for word in words if word not in _SIDE_WORDS] + sides


@lru_cache(_REMEMBERED)
def plain_spelling(name: str) -> str:
    """The same for names that differ only in case, separators or the mark of their side."""
    return "".join(_words(name)) or name


@cache
def _spellings() -> dict[str, str]:
    spellings = {}
    for shape in (*STANDARD_SHAPES, *JOINED, *_sided(" ".join(HALVED))):
        for spelling in (shape.lower(), *_ALIASES.get(shape, "").split()):
            spellings[spelling] = shape
            for side in ("left", "right"):
                if (stem := spelling.removesuffix(side)) != spelling:
                    spellings |= dict.fromkeys((stem + side[0], side + stem), shape)
    return spellings


@lru_cache(_REMEMBERED)
def _recognised(name: str) -> tuple[int, str] | None:
    """How many words stand before a standard shape's name, and that shape."""
    words = _words(name)
    # Maya and Unity put a deformer's or a mesh's name first, up to a dot or a colon.
    namespace = re.match(r"(.*)[.:|](?!(?:[lr]|left|right|\d{3})(?:\.\d{3})?$)", name, re.IGNORECASE)
    free = len(_words(namespace[1])) if namespace else 0
    for count in range(len(words)):
        if shape := _spellings().get("".join(words[count:])):
            distinct = shape not in VRM_SHAPES or words[count] == "fcl"
            if distinct or all(map(_IDLE_WORDS.fullmatch, words[free:count])):
                return count, shape
    return None


def standard_shapes(names: Iterable[str]) -> dict[str, str]:
    """From each standard shape among `names` to its spelling there; of several, the one with least prefix."""
    found = [(*match, name) for name in names if (match := _recognised(name))]
    shapes: dict[str, str] = {}
    for _, shape, name in sorted(found, key=lambda each: each[0]):
        shapes.setdefault(shape, name)
    return shapes

"""What a bone's name says about its side and its part of the body."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

# A word may stand for two parts: "shoulder" is the collarbone to Mixamo and the upper arm to SMPL.
_WORDS = {
    "hips": "hips hip pelvis",
    "neck": "neck 首",
    "head": "head 頭",
    "collar": "shoulder clavicle collar collarbone scapula 肩",
    "upper_arm": "upperarm uparm armupper arm shoulder shldr humerus bicep 腕",
    "forearm": "forearm lowerarm lowarm loarm armlower elbow radius ひじ",
    "hand": "hand wrist 手首",
    "thigh": "thigh upperleg upleg legupper leg hip femur 足",
    "shin": "shin calf lowerleg lowleg loleg leglower leg knee tibia ひざ",
    "foot": "foot ankle 足首",
}
_PARTS = {
    word: frozenset(part for part, words in _WORDS.items() if word in words.split())
    for word in " ".join(_WORDS.values()).split()
}
_LONGEST_FIRST = sorted(_PARTS, key=lambda word: (-len(word), word))
_SIDES = {"l": "Left", "lf": "Left", "left": "Left", "左": "Left"}
_SIDES |= {"r": "Right", "rt": "Right", "right": "Right", "右": "Right"}
_FILLER = re.compile(r"bend|bind|bn|bone|c|def|fk|j|jnt|joint|jt|m|shjnt|skin|stretch|x")
_AUXILIARY = re.compile(r"ik|pole|target|twist|roll|mch|ctrl|control|tweak|vis|wgt|end|nub")
# What may hang from a hand, a foot or the head. The first that fits all of a name's words counts.
_DETAILS = {
    "helper": r".*\b(ik|pole|target|twist|roll|mch|ctrl|vis|wgt|heel|half|bulge|share|null|dummy|"
    r"\w*slot|socket|weapon|prop|attach\w*|item|hold\w*|nail)\b.*",
    "end": r".*(\b(end|tip|nub|leaf|site|effector)\b|指先).*",
    "Thumb": r".*(thumb|親指).*",
    "palm": r".*(carpal|\bpalm|\bmeta\b|\bin hand\b).*",
    "Index": r".*(index|pointer|fore ?finger|人差?指).*",
    "Middle": r".*(middle|\b[lr]?mid\b|中指).*",
    "Ring": r".*(\b(left|right|hand|[lr])*ring|薬指).*",
    "Pinky": r".*(pink(y|ie)|little|small|小指).*",
    "finger": r".*finger.*",
    "toe": r".*(toe|\bball\b|つま先|足先).*",
    "Eye": r".*(\b(left|right|[lr])?eye ?(ball)?|^目)( armature)?",
    "Jaw": r"(?!.*upper).*(jaw|mandible|あご)( root| master)?( armature)?",
}
_TOKEN = re.compile(r"[左右]|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\dA-Za-z_左右]+")


@dataclass(frozen=True)
class Meaning:
    side: str  # "Left", "Right" or ""
    parts: frozenset[str]  # keys of _WORDS


@lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning:
    tokens = _tokens(name)
    side = next((_SIDES[token] for token in reversed(tokens) if token in _SIDES), "")
    if any(_AUXILIARY.fullmatch(token) for token in tokens):
        return Meaning(side, frozenset())
    tokens = [token for token in tokens if token not in _SIDES and not _FILLER.fullmatch(token)]
    text = "".join(tokens).removesuffix("bend")
    if glued := re.search(r"(left|right)$", text):
        side, text = _SIDES[glued[0]], text[: glued.start()]
    word = next((word for word in _LONGEST_FIRST if text.endswith(word)), "")
    if not word:
        return Meaning(side, frozenset())
    prefix = text.removesuffix(word)
    if glued := re.search(r"(left|right)$", prefix):
        return Meaning(side or _SIDES[glued[0]], _PARTS[word])
    # Letters before the word in its own token are a side (lfemur), or another word (forehead).
    lead = next((t for i, t in enumerate(tokens) if len("".join(tokens[: i + 1])) > len(prefix)), "")
    before = "".join(tokens[: tokens.index(lead)])
    letters = prefix.removeprefix(before)
    if letters in _SIDES:
        return Meaning(side or _SIDES[letters], _PARTS[word])
    return Meaning(side, _PARTS[word] if letters in ("", "lower", "upper", "mixamorig") else frozenset())


@lru_cache(maxsize=4096)
def detail_of(name: str) -> str:
    """A key of _DETAILS, or ""."""
    words = " ".join(word for word in _tokens(name) if word not in _SIDES and not _FILLER.fullmatch(word))
    found = next((kind for kind, pattern in _DETAILS.items() if re.fullmatch(pattern, words)), "")
    # Two underscores mark a bone that only bridges the gap to the one of that name.
    return "" if name.startswith("__") and found in ("Eye", "Jaw", "toe") else found


def is_twist(name: str) -> bool:
    return any(token.endswith(("twist", "roll")) or "捩" in token for token in _tokens(name))


def _tokens(name: str) -> list[str]:
    bare = re.split(r"[:|]", unicodedata.normalize("NFKC", name))[-1]
    return [token.lower() for token in _TOKEN.findall(bare)]

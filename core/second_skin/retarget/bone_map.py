"""Which bone or shape key of a character stands for each of ours, or "" to leave it undriven."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

from second_skin.body.bones import HUMANOID
from second_skin.errors import SecondSkinError
from second_skin.files.disk import read_decoded, write_text
from second_skin.files.document import DOCUMENT_LIMIT, format_document, parsed_document
from second_skin.retarget.rig import Rig

_KIND = "bone-map"
_VERSION = 2
_SCHEMA = {"bones": dict, "shapes": dict}


@dataclass(frozen=True)
class BoneMap:
    bones: dict[str, str] = field(default_factory=dict)
    shapes: dict[str, str] = field(default_factory=dict)  # version 1 has none


def read_bone_map(path: Path | str) -> BoneMap:
    decoded = read_decoded(Path(path), DOCUMENT_LIMIT)
    with parsed_document(decoded.text, str(path), _KIND, _VERSION, _SCHEMA) as document:
        bones, shapes = document["bones"], document.get("shapes", {})
        for ours in bones:
            if ours not in HUMANOID:
                raise ValueError(_no_such_bone(ours))
        for ours, theirs in (*bones.items(), *shapes.items()):
            if not isinstance(theirs, str):
                raise ValueError(f'{ours} must be a name in quotes, or "" to leave it undriven')
        decoded.report((*bones.values(), *shapes, *shapes.values()), path)
        return BoneMap(dict(bones), dict(shapes))


def write_bone_map(path: Path | str, bone_map: BoneMap) -> None:
    write_text(Path(path), format_document(_KIND, _VERSION, vars(bone_map)))


def chosen_bones(rig: Rig, corrections: Mapping[str, str]) -> dict[str, int]:
    """The rig's bones that the corrections name."""
    for ours, theirs in corrections.items():
        if ours not in HUMANOID:
            raise SecondSkinError(f"In the bone map, {_no_such_bone(ours)}.")
        if theirs and theirs not in rig.index:
            near = "".join(f" such as '{name}'" for name in get_close_matches(theirs, rig.names, 1))
            raise SecondSkinError(
                f"{rig.name}: no bone '{theirs}', which the bone map gives for {ours}. "
                f"Choose another{near}, or clear the entry."
            )
    return {ours: rig.index[theirs] for ours, theirs in corrections.items() if theirs}


def _no_such_bone(name: str) -> str:
    return f"'{name}' is none of our bones, such as {', '.join(get_close_matches(name, HUMANOID, 3, 0))}"

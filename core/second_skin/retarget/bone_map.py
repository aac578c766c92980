"""A bone map preset: which bone of a rig stands for each of ours, with "" for one left undriven."""

from collections.abc import Mapping
from pathlib import Path

from second_skin.body.skeleton import BONE_NAMES
from second_skin.files.disk import read_text, write_text
from second_skin.files.document import DOCUMENT_LIMIT, format_document, parsed_document

_KIND = "bone-map"
_VERSION = 1


def read_bone_map(path: Path | str) -> dict[str, str]:
    with parsed_document(read_text(Path(path), DOCUMENT_LIMIT), str(path), _KIND, _VERSION) as document:
        for ours, theirs in document["bones"].items():
            if ours not in BONE_NAMES:
                raise ValueError(f"'{ours}' is none of {', '.join(BONE_NAMES)}")
            if not isinstance(theirs, str):
                raise ValueError(f'{ours} must be a bone\'s name in quotes, or "" to leave it undriven')
        return dict(document["bones"])


def write_bone_map(path: Path | str, mapping: Mapping[str, str]) -> None:
    write_text(Path(path), format_document(_KIND, _VERSION, {"bones": dict(mapping)}))

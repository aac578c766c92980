"""Views from videos, and the keypoint file that a take keeps in a video's place."""

import io
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from second_skin.arrays import Floats
from second_skin.errors import SecondSkinError
from second_skin.files.disk import MEGABYTE, explained, replacing
from second_skin.files.document import format_document, parsed_document
from second_skin.progress import Progress, unreported
from second_skin.sensors.camera.wire import LARGEST_SIDE
from second_skin.sensors.video.close_ups import CloseUps
from second_skin.sensors.video.view import LANDMARKS, Sound, View
from second_skin.sensors.video.watching import watch_videos

SUFFIX = ".keypoints"
_KIND, _VERSION = "keypoints", 1
_SCHEMA = {"name": str, "size": (int, int), "onset_rate": float | None, "detail": [bool]}
_DOCUMENT = "view.json"
_LIMIT = 1024 * MEGABYTE  # unpacked
_LARGEST = 1e6  # of any number


def is_keypoints(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX


def read_views(paths: Sequence[Path], progress: Progress = unreported) -> list[View]:
    """One for each video or keypoint file, in order."""
    views = {path: _read_view(path) for path in paths if is_keypoints(path)}
    videos = [path for path in dict.fromkeys(paths) if path not in views]
    views |= zip(videos, watch_videos(videos, progress), strict=True)
    return [views[path] for path in paths]


def write_view(path: Path, view: View) -> None:
    """A zip of a JSON document and NumPy arrays. All but the times are in single precision."""
    arrays = {"pixels": view.pixels, "visibility": view.visibility, "world": view.world}
    arrays |= {} if view.drift is None else {"drift": view.drift}
    arrays |= {} if view.crown is None else {"crown": view.crown}
    arrays |= {"onsets": view.sound.onsets} if view.sound else {}
    for person, detail in enumerate(view.detail):
        arrays |= {f"{name}{person}": each for name, each in vars(detail).items()} if detail else {}
    content = {
        "name": view.name,
        "size": [int(side) for side in view.size],
        "onset_rate": view.sound and float(view.sound.rate),
        "detail": [each is not None for each in view.detail],
    }
    arrays = {name: each.astype("<f4") for name, each in arrays.items()} | {"times": view.times.astype("<f8")}
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        # A ZipInfo has no date, so the same view gives the same bytes.
        archive.writestr(zipfile.ZipInfo(_DOCUMENT), format_document(_KIND, _VERSION, content))
        for name, array in arrays.items():
            np.save(data := io.BytesIO(), array)
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), data.getvalue(), zipfile.ZIP_DEFLATED)


def _read_view(path: Path) -> View:
    try:
        with explained(path, "read"), zipfile.ZipFile(path) as archive:
            if sum(each.file_size for each in archive.infolist()) > _LIMIT:
                raise SecondSkinError(f"{path}: it unpacks to more than {_LIMIT // MEGABYTE} MB.")
            members = {name: archive.read(name) for name in archive.namelist()}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise SecondSkinError(f"{path}: not a keypoint file, or a damaged one ({error}).") from error
    text = members.get(_DOCUMENT, b"{}").decode(errors="replace")
    with parsed_document(text, str(path), _KIND, _VERSION, _SCHEMA) as document:
        return _view(document, members)


def _view(document: dict[str, Any], members: dict[str, bytes]) -> View:
    npy: Any = np.lib.format  # np.load would set aside whatever memory a header asks for

    def array(name: str, *shape: int | None, has_gaps: bool = False) -> Floats:
        """None in the shape is any length."""
        file = io.BytesIO(members[f"{name}.npy"])
        npy.read_magic(file)
        try:
            stored, is_fortran, kind = npy.read_array_header_1_0(file)
        except (SyntaxError, TokenError) as error:
            raise ValueError(f"{name} has no header") from error
        fits = len(stored) == len(shape) and all(a in (None, b) for a, b in zip(shape, stored, strict=True))
        if kind.kind != "f" or not fits:
            raise ValueError(f"{name} is {kind} in the shape {stored}")
        values = np.frombuffer(file.read(), kind).reshape(stored, order="F" if is_fortran else "C")
        if not ((np.abs(values) < _LARGEST) | (has_gaps & np.isnan(values))).all():
            raise ValueError(f"{name} holds numbers that no video gives")
        return values.astype(float)

    times = array("times", None)
    if not len(times) or (np.diff(times) <= 0).any():
        raise ValueError("the times do not rise")
    width, height = map(int, document["size"])
    if not (0 < width <= LARGEST_SIDE and 0 < height <= LARGEST_SIDE):
        raise ValueError(f"the size is {width} by {height}")
    pixels = array("pixels", None, len(times), len(LANDMARKS), 2, has_gaps=True)
    if len(document["detail"]) not in (0, len(pixels)):
        raise ValueError("the detail is not for each person")
    rate = document["onset_rate"]
    if rate is not None and not 0 < rate < _LARGEST:
        raise ValueError(f"the onset rate is {rate}")

    def detail(person: int) -> CloseUps:
        parts = vars(CloseUps.unknown(len(times))).items()
        return CloseUps(*(array(f"{name}{person}", *each.shape, has_gaps=True) for name, each in parts))

    return View(
        str(document["name"]),
        (width, height),
        times,
        pixels,
        array("visibility", *pixels.shape[:3]),
        array("world", *pixels.shape[:3], 3, has_gaps=True),
        None if rate is None else Sound(array("onsets", None), float(rate)),
        array("drift", len(times)) if "drift.npy" in members else None,
        tuple(detail(person) if each else None for person, each in enumerate(document["detail"])),
        array("crown", *pixels.shape[:2], 2, has_gaps=True) if "crown.npy" in members else None,
    )

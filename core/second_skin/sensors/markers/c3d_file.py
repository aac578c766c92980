"""The points of a C3D file. The `c3d` library decodes the header and each parameter, and writes files.

Its Reader is not used: it refuses real files for a repeated parameter, or for an analogue rate that
disagrees with the header, and neither has any bearing on the points.
"""

import io
import itertools
import struct
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from second_skin.arrays import Floats
from second_skin.errors import SecondSkinError, naming
from second_skin.files.code_pages import decode_names
from second_skin.files.disk import MEGABYTE, read_bytes, replacing
from second_skin.sensors.markers.trial import Trial, require_size

C3D_LIMIT = 1024 * MEGABYTE
_BLOCK = 512  # bytes
_MOST_BLOCKS = 255  # of parameters
_MAGIC = b"\x50"
_PROCESSORS = (84, 85, 86)  # Intel, DEC and MIPS
_MOST_LABELS = 255  # in one parameter
_LONGEST_LABEL = 64  # bytes
_CUT_LABEL = 4  # letters
_FULL = 65535  # the last frame that the header can number
# Parameters that list the points which a model computed.
_COMPUTED = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS", "MODELED_MARKERS")
_DAMAGE = (struct.error, AssertionError, ValueError, IndexError, TypeError, OverflowError)


def read_c3d(path: Path) -> Trial:
    data = read_bytes(path, C3D_LIMIT)
    with naming(path):
        return parse_c3d(data, str(path))


def parse_c3d(data: bytes, source: str = "C3D") -> Trial:
    """A file that was cut short gives the frames that it has."""
    from c3d import c3d

    if data[1:2] != _MAGIC:
        raise SecondSkinError("not a C3D file: it lacks the format's mark. Is it the right file?")
    try:
        stream = io.BytesIO(data)
        header = c3d.Header(stream)
        start = (header.parameter_block - 1) * _BLOCK
        types = c3d.DataTypes(data[start + 3] if data[start + 3] in _PROCESSORS else _PROCESSORS[0])
        # The header's events are not needed, and a wrong count of them would stop the conversion.
        header._parse_events = lambda *_: None
        header._processor_convert(types, stream)
        parameters = _parameters(data[start + 4 : start + _MOST_BLOCKS * _BLOCK], types)
        with np.errstate(all="ignore"):
            return _trial(_positions(data, header, parameters, types), header.frame_rate, parameters, source)
    except _DAMAGE as error:
        raise SecondSkinError("its header is damaged or cut short. Export the C3D again.") from error


def _parameters(section: bytes, types: Any) -> dict[str, Any]:
    """By GROUP:NAME. Of two with one name, the first counts."""
    from c3d import c3d

    groups, found, cursor = {}, [], 0
    with suppress(struct.error):
        while all(record := struct.unpack_from("bb", section, cursor)):
            link = cursor + 2 + abs(record[0])
            name = section[cursor + 2 : link].decode("latin-1").upper()
            (step,) = struct.unpack_from(">H" if types.is_mips else "<H", section, link)
            if record[1] < 0:
                groups[-record[1]] = name
            else:
                with suppress(*_DAMAGE):
                    found.append((record[1], c3d.Param(name, types, handle=io.BytesIO(section[link + 2 :]))))
            cursor = link + step if step else len(section)
    return {f"{groups.get(group)}:{parameter.name}": parameter for group, parameter in reversed(found)}


def _texts(parameters: dict[str, Any], name: str) -> list[bytes]:
    """A list of over 255 goes on in NAME2, NAME3 and so on."""
    names = itertools.chain([name], (f"{name}{number}" for number in itertools.count(2)))
    texts = []
    for parameter in (parameters[each] for each in itertools.takewhile(parameters.__contains__, names)):
        width = max([*parameter.dimensions, 1][0], 1)
        cells = (parameter.bytes[start : start + width] for start in range(0, len(parameter.bytes), width))
        texts += [cell.split(b"\0")[0].strip() for cell in cells]
    return texts


def _frame_count(header: Any, parameters: dict[str, Any]) -> float:
    with suppress(KeyError, *_DAMAGE):
        first, last = (
            parameters[f"TRIAL:ACTUAL_{end}_FIELD"].uint16_array.astype(int) @ (1, _FULL + 1)
            for end in ("START", "END")
        )
        if last >= max(first, _FULL):
            return int(last - first + 1)
    with suppress(KeyError, *_DAMAGE):
        return int(parameters["POINT:LONG_FRAMES"].float_value)
    if header.first_frame <= header.last_frame < _FULL and "POINT:LONG_FRAMES" not in parameters:
        return int(header.last_frame - header.first_frame + 1)
    return np.inf


def _positions(data: bytes, header: Any, parameters: dict[str, Any], types: Any) -> Floats:
    from c3d import c3d

    is_float, points = header.scale_factor < 0, header.point_count
    if not points and "ROTATION:LABELS" in parameters:
        raise SecondSkinError(
            "it holds the rotations of a solved body, as Theia3D writes them, and no markers. Those are not "
            "read. Export the body as FBX, and bake that as an animation."
        )
    if not points:
        raise SecondSkinError("it holds no points. Export it again, with its trajectories.")
    word = np.dtype(types.float32 if is_float else types.int16)
    start, width = (header.data_block - 1) * _BLOCK, 4 * points + header.analog_count
    frames = int(min(_frame_count(header, parameters), (len(data) - start) // (width * word.itemsize)))
    if frames < 1:
        raise SecondSkinError("it ends before its first frame. Copy or export it again.")
    require_size(frames, points)
    words = np.frombuffer(data, word, frames * width, start).reshape(frames, width)[:, : 4 * points]
    if is_float and types.is_dec:
        words = c3d.DEC_to_IEEE_BYTES(words.tobytes())
    words = words.reshape(frames, points, 4)
    scale = 1.0 if is_float else header.scale_factor
    return np.where(words[..., 3:] < 0, np.nan, words[..., :3].astype(float) * scale)


def _trial(positions: Floats, rate: float, parameters: dict[str, Any], source: str) -> Trial:
    count = positions.shape[1]
    stored = (_texts(parameters, "POINT:LABELS") + [b""] * count)[:count]
    computed = {label for kind in _COMPUTED for label in _texts(parameters, f"POINT:{kind}") if label}
    kept = [number for number, label in enumerate(stored) if label not in computed]
    labels = decode_names(_in_full(stored, _texts(parameters, "POINT:DESCRIPTIONS")), source)
    labels = [label.strip() or f"*{number}" for number, label in enumerate(labels)]
    if not rate > 0 and "POINT:RATE" in parameters:
        rate = float(parameters["POINT:RATE"].float_value)
    unit, up = (
        [*_texts(parameters, f"POINT:{name}"), b""][0].decode("latin-1") for name in ("UNITS", "Y_SCREEN")
    )
    return Trial.of_file([labels[n] for n in kept], positions[:, kept], rate, unit, up.upper() or "+Z")


def _in_full(labels: list[bytes], descriptions: list[bytes]) -> list[bytes]:
    """Motion Analysis cuts its labels to four letters, and keeps the names as descriptions."""
    is_cut = max(map(len, labels)) <= _CUT_LABEL and len(descriptions) >= len(labels)
    # The list of descriptions may name points that were left out of the file.
    remaining, names = iter(descriptions), []
    for label in labels if is_cut else []:
        names.append(next((each for each in remaining if _is_cut_from(label, each)), b""))
    return names if names and all(names) else labels


def _is_cut_from(label: bytes, name: bytes) -> bool:
    letters = iter(name.upper())
    return b" " not in name and name[:1].upper() == label[:1] and all(each in letters for each in label)


def _stored_label(label: str) -> bytes:
    """In UTF-8, and cut between letters."""
    return label.encode()[:_LONGEST_LABEL].decode(errors="ignore").encode()


def write_c3d(path: Path, trial: Trial) -> None:
    """From metres with Z up, as floats in millimetres with Z up."""
    from c3d import c3d

    writer = c3d.Writer(point_rate=trial.rate, point_units="mm")
    writer.set_screen_axis("+X", "+Z")
    for block, start in enumerate(range(0, len(trial.labels), _MOST_LABELS), 1):
        labels = [_stored_label(label) for label in trial.labels[start : start + _MOST_LABELS]]
        suffix, count, width = block if block > 1 else "", len(labels), max(map(len, labels))
        text = b"".join(label.ljust(width) for label in labels)
        writer.point_group.add_str(f"LABELS{suffix}", "", text.decode(), width, count)
        writer.point_group.add_str(f"DESCRIPTIONS{suffix}", "", " " * count, 1, count)
    points = np.zeros((*trial.positions.shape[:2], 5), np.float32)
    points[..., :3], points[..., 3] = 1000 * trial.positions, -1.0 * np.isnan(trial.positions[..., 0])
    frames = np.empty((len(trial), 2), object)
    for number, frame in enumerate(points):
        frames[number, 0], frames[number, 1] = frame, np.zeros((0, 0))
    writer.add_frames(frames)
    with replacing(path) as draft, draft.open("wb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No analog data")
        writer.write(file)

"""A take: the raw bytes of a performance with their arrival times, and the setup in force.

A take can also hold motion files that were imported, byte for byte.
"""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

from second_skin.errors import SecondSkinError, naming
from second_skin.files.disk import MEGABYTE, read_bytes, replacing
from second_skin.files.document import format_document, parsed_document
from second_skin.files.library import file_name
from second_skin.files.state import MALFORMED, dump_state, load_state
from second_skin.sensors.ports import Arrival
from second_skin.sensors.registry import Sources
from second_skin.solve.performer_file import format_performer, parse_performer
from second_skin.takes import version_1
from second_skin.takes.compression import Compressor
from second_skin.takes.records import SIGNATURE, Kind, pack_record, read_records
from second_skin.takes.summary import TIME, TakeSummary, end_record, identity_record, read_summary

PRE_ROLL = 2.0  # s before Record was pressed, with which a take starts
_STATE_VERSION = 2
_SETUP_VERSION = 2
_SETUP = {
    "files": [{"name": str, "size": int, "layout": bool}],
    "sensors": [{"kind": str, "settings": dict}],
    "performer": str | None,
}
_LONGEST = 12 * 3600.0  # s
_LONGEST_GAP = 600.0  # s between records, which only damage leaves
_LARGEST_FILE = 1024 * MEGABYTE
_PIECE = MEGABYTE
_LONGEST_SUFFIX = 12
_CHUNK = struct.Struct("<HI")  # port, length


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The tracking's state just before it took in the arrival at `time`."""

    time: float
    state: dict[str, Any]


@dataclass(frozen=True, eq=False)
class RecordedTake:
    path: Path
    sources: Sources
    summary: TakeSummary

    def events(self) -> Iterator[Arrival | Checkpoint]:
        """Read from the disk as they are needed. A later release's state is passed over."""
        last = self.summary.start
        for kind, payload in read_records(self.path):
            try:
                event = _parse_event(kind, payload, self.sources)
            except (struct.error, *MALFORMED) as error:
                raise SecondSkinError(
                    f"{self.path}: a record after {last - self.summary.start:.1f} s is malformed."
                ) from error
            if event:
                if not last <= event.time <= min(last + _LONGEST_GAP, self.summary.start + _LONGEST):
                    raise SecondSkinError(
                        f"{self.path}: its clock jumps at {last - self.summary.start:.1f} s."
                    )
                last = event.time
                yield event

    def was_seen_live(self) -> bool:
        """Whether a solver ran while it was recorded, and left its state in the opening seconds."""
        opening = takewhile(lambda event: event.time < self.summary.start + 2 * PRE_ROLL, self.events())
        return any(isinstance(event, Checkpoint) for event in opening)


@dataclass(frozen=True)
class FileTake:
    path: Path
    files: tuple[tuple[str, int, bool], ...]  # each one's name, its bytes, and whether it is a layout
    summary: TakeSummary

    def unpack(self, folder: Path) -> tuple[list[Path], list[Path]]:
        """Copies of its motion files, and of its layouts."""
        data = b"".join(payload for kind, payload in read_records(self.path) if kind == Kind.FILE)
        if len(data) != sum(size for _, size, _ in self.files):
            raise SecondSkinError(f"part of {self.files[0][0]} is missing from it. Import that again.")
        copies: tuple[list[Path], list[Path]] = [], []
        for number, (name, size, is_layout) in enumerate(self.files):
            copy = folder / str(number) / (file_name(Path(name).stem) + Path(name).suffix[:_LONGEST_SUFFIX])
            with replacing(copy) as draft:
                draft.write_bytes(data[:size])
            data = data[size:]
            copies[is_layout].append(copy)
        return copies


def open_take(path: Path | str) -> RecordedTake | FileTake:
    kind, payload = next(read_records(Path(path)), (0, b""))
    if kind != Kind.SETUP:
        raise SecondSkinError(f"{path}: the start of this take, which holds its stage and suit, is damaged.")
    summary = read_summary(Path(path))
    if summary.seconds > _LONGEST:
        raise SecondSkinError(f"{path}: longer than the limit of {_LONGEST / 3600:.0f} hours.")
    with parsed_document(
        payload.decode(errors="replace"), str(path), "take", _SETUP_VERSION, _SETUP
    ) as document:
        if files := document.get("files"):
            return FileTake(
                Path(path), tuple((str(f["name"]), int(f["size"]), bool(f["layout"])) for f in files), summary
            )
        setup = version_1.migrate_setup(document) if document["version"] == 1 else document
        sensors = tuple((str(sensor["kind"]), dict(sensor["settings"])) for sensor in setup["sensors"])
        performer = setup["performer"] and parse_performer(setup["performer"], f"{path}, its performer")
        sources = Sources(sensors, performer or None)
        with naming(path):
            if not sources.make_sensors():
                raise SecondSkinError("it names no sensor.")
        return RecordedTake(Path(path), sources, summary)


def write_file_take(path: Path, files: Sequence[Path], layouts: Sequence[Path], seconds: float) -> None:
    contents = [(each, read_bytes(each, _LARGEST_FILE)) for each in (*files, *layouts)]
    listed = [{"name": each.name, "size": len(data), "layout": each in layouts} for each, data in contents]
    with replacing(path) as draft, draft.open("wb") as file:
        file.write(SIGNATURE + _setup_record(files=listed) + identity_record())
        for _, data in contents:
            for start in range(0, len(data), _PIECE):
                file.write(pack_record(Kind.FILE, data[start : start + _PIECE]))
        file.write(end_record(seconds))


def setup_record(sources: Sources) -> bytes:
    sensors = [{"kind": kind, "settings": settings} for kind, settings in sources.sensors]
    return _setup_record(sensors=sensors, performer=sources.performer and format_performer(sources.performer))


def _setup_record(**content: object) -> bytes:
    return pack_record(Kind.SETUP, format_document("take", _SETUP_VERSION, content).encode(errors="replace"))


def event_record(event: Arrival | Checkpoint, compressor: Compressor | None = None) -> bytes:
    if isinstance(event, Checkpoint):
        return pack_record(
            Kind.STATE, TIME.pack(event.time) + dump_state({"version": _STATE_VERSION, **event.state})
        )
    chunks = (_CHUNK.pack(port, len(data)) + data for port, data in event.chunks)
    payload = TIME.pack(event.time) + b"".join(chunks)
    if compressor and (compressed := compressor.compress(payload, event.time)):
        return pack_record(Kind.COMPRESSED, compressed)
    return pack_record(Kind.ARRIVAL, payload)


def _parse_event(kind: int, payload: bytes, sources: Sources) -> Arrival | Checkpoint | None:
    if kind == Kind.STATE:
        state = load_state(payload[TIME.size :])
        if (version := state.pop("version")) == 1:
            state = version_1.migrate_state(state, sources)
        return Checkpoint(TIME.unpack_from(payload)[0], state) if version <= _STATE_VERSION else None
    if kind != Kind.ARRIVAL:
        return None
    cursor, chunks = TIME.size, []
    while cursor < len(payload):
        port, length = _CHUNK.unpack_from(payload, cursor)
        cursor += _CHUNK.size + length
        chunks.append((port, payload[cursor - length : cursor]))
    return Arrival(TIME.unpack_from(payload)[0], tuple(chunks))

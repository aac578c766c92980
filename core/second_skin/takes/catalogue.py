"""Takes as a user knows them: each with an identity that outlives its name, and a name that no other has."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path

from second_skin.errors import SecondSkinError
from second_skin.files.library import unused_name
from second_skin.takes.group import Membership
from second_skin.takes.records import Kind, read_records
from second_skin.takes.summary import TakeSummary, read_summary

_CONTENT = (Kind.SETUP, Kind.ARRIVAL, Kind.FILE)  # what no trim or recovery appends
_HASHED = 1100  # records: the largest file that can be imported, or a recording's first seconds


@dataclass(frozen=True)
class Entry:
    path: Path
    name: str
    identity: str  # empty where it cannot be read
    summary: TakeSummary | None

    @property
    def membership(self) -> Membership | None:
        return self.summary.membership if self.summary else None


def read_entry(path: Path) -> Entry:
    try:
        status = path.stat()
        return _read_entry(path, status.st_ino, status.st_size, status.st_mtime_ns)
    except (SecondSkinError, OSError):
        return Entry(path, path.stem, "", None)


@lru_cache(maxsize=4096)
def _read_entry(path: Path, *_version: int) -> Entry:
    summary = read_summary(path)
    return Entry(path, path.stem, summary.identity or _derived_identity(path, summary), summary)


def _derived_identity(path: Path, summary: TakeSummary) -> str:
    """For a take that stores none. Stored actions hold the result, so it must never change."""
    digest = hashlib.sha256(f"{summary.seconds:.3f}".encode())
    for kind, payload in islice(read_records(path), _HASHED):
        if kind in _CONTENT:
            digest.update(payload)
    return digest.hexdigest()[:32]


def catalogue(paths: Iterable[Path]) -> list[Entry]:
    """The takes at `paths`, of which the earlier keep their names.

    A copy under the same name in another folder is the same take, and is left out. A copy under another
    name is a take of its own, and the original is taken to be the one with the shortest name.
    """
    distinct: dict[tuple[str, str], Entry] = {}
    for entry in map(read_entry, paths):
        distinct.setdefault((entry.identity or str(entry.path), entry.name), entry)
    longest_first = sorted(distinct.values(), key=lambda entry: (len(entry.name), entry.name), reverse=True)
    originals = {entry.identity: entry for entry in longest_first}
    stems = [entry.name for entry in distinct.values()]
    entries: dict[str, Entry] = {}
    for entry in distinct.values():
        name, identity = entry.name, entry.identity
        if name.casefold() in entries:
            name = unused_name(f"{name} - 2", [*stems, *entries])
        if identity and originals[identity] is not entry:
            identity += f"/{entry.name}"
        entries[name.casefold()] = Entry(entry.path, name, identity, entry.summary)
    return list(entries.values())

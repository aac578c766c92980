"""The container of a take: a signature, then checksummed records that are only ever appended."""

import os
import struct
import zlib
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from typing import BinaryIO

from second_skin.errors import SecondSkinError
from second_skin.files.disk import MEGABYTE, explained
from second_skin.takes.compression import Expander

TAKE_SUFFIX = ".take"
VERSION = 1
_MAGIC = b"\x89SSTAKE\n"
SIGNATURE = _MAGIC + struct.pack("<I", VERSION)
RECORD_LIMIT = 16 * MEGABYTE
_MARK = b"\xa5\x5a\xc3\x3c"
_HEAD = struct.Struct("<4sBII")  # mark, kind, length, CRC-32 of the kind and the payload
_BLOCK = 1 << 16


class Kind(IntEnum):
    SETUP = 1
    ARRIVAL = 2
    END = 3
    FILE = 4
    STATE = 5
    TRIM = 6
    IDENTITY = 7
    PLACE = 8
    REFERENCE = 9
    COMPRESSED = 10
    GROUP = 11


def pack_record(kind: Kind, payload: bytes) -> bytes:
    return _HEAD.pack(_MARK, kind, len(payload), _checksum(kind, payload)) + payload


def is_take(path: Path) -> bool:
    with explained(path, "read"), path.open("rb") as file:
        return file.read(len(_MAGIC)) == _MAGIC


def read_records(path: Path, tail: int | None = None) -> Iterator[tuple[int, bytes]]:
    """The kind and payload of every whole record, or of those in the last `tail` bytes.

    A compressed arrival comes as a plain one. Damage costs only the records that it touches, and the
    compressed ones that build on them.
    """
    with explained(path, "read"), path.open("rb") as file:
        signature = file.read(len(SIGNATURE))
        if len(signature) < len(SIGNATURE) or not signature.startswith(_MAGIC):
            raise SecondSkinError(f"{path}: not a Second Skin take.")
        version = int.from_bytes(signature[len(_MAGIC) :], "little")
        if not 1 <= version <= VERSION:
            raise SecondSkinError(
                f"{path}: take format version {version}, and this release reads up to {VERSION}. "
                "Update Second Skin."
            )
        if tail is not None:
            file.seek(max(file.seek(0, os.SEEK_END) - tail, len(SIGNATURE)))
        expander = Expander(RECORD_LIMIT)
        for kind, payload in _records(file):
            if kind == Kind.ARRIVAL:
                expander.remember(payload)
            yield (Kind.ARRIVAL, expander.expand(payload)) if kind == Kind.COMPRESSED else (kind, payload)


def _records(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    while len(head := file.read(_HEAD.size)) == _HEAD.size:
        start = file.tell() - _HEAD.size
        mark, kind, length, checksum = _HEAD.unpack(head)
        if mark == _MARK and length <= RECORD_LIMIT:
            payload = file.read(length)
            if len(payload) == length and _checksum(kind, payload) == checksum:
                yield kind, payload
                continue
        _seek_mark(file, start + 1)


def _seek_mark(file: BinaryIO, start: int) -> None:
    file.seek(start)
    while len(block := file.read(_BLOCK)) >= _HEAD.size:
        found = block.find(_MARK)
        start += found if found >= 0 else len(block) - len(_MARK)
        file.seek(start)
        if found >= 0:
            return


def _checksum(kind: int, payload: bytes) -> int:
    return zlib.crc32(payload, zlib.crc32(bytes([kind])))

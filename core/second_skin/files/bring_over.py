"""Copies an earlier library into today's, once, and loses nothing of either."""

import filecmp
import shutil
from pathlib import Path

from second_skin.files.disk import MEGABYTE, explained, read_text, replacing, write_text
from second_skin.files.library import Library

_LEDGER = "brought over.txt"


def bring_over(old: Path, new: Path) -> list[Path]:
    """Returns the copies that had to take another name. `old` is only read, so a second try is safe.

    The ledger keeps a file that the user has since deleted, renamed or changed from coming back.
    """
    ledger = new / _LEDGER
    done = set(read_text(ledger, 64 * MEGABYTE).splitlines()) if ledger.is_file() else set()
    known, renamed = len(done), []
    sources = sorted(path for path in old.rglob("[!.]*") if path.is_file())
    try:
        # Clashes come last, so that a new name does not displace a file that could have kept its own.
        for source in sorted(sources, key=lambda path: (new / path.relative_to(old)).exists()):
            relative = source.relative_to(old)
            with explained(source, "copied"):
                status = source.stat()
                # In ASCII, since reading text normalises accents.
                mark = f"{relative.as_posix()!a} {status.st_size} {int(status.st_mtime)}"
                if mark not in done and (copy := _copy(source, new / relative)) != new / relative:
                    renamed.append(copy)
            done.add(mark)
    finally:
        if len(done) > known:
            write_text(ledger, "\n".join(sorted(done)))
    return renamed


def _copy(source: Path, target: Path) -> Path:
    if target.exists():
        library = Library(target.parent, target.suffix)
        for copy in (target, *library.paths()):
            if filecmp.cmp(source, copy, shallow=False):
                return copy
        target = library.unused_path(target.stem)
    with replacing(target) as draft:
        shutil.copyfile(source, draft)
    return target

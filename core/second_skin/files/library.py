"""A folder of files that users know by name: stages, performers, takes."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from second_skin.errors import SecondSkinError
from second_skin.files.disk import explained

DELETED = "deleted"  # the folder, in a library's own, that holds what was discarded
_FORBIDDEN = re.compile(r'[\x00-\x1f<>:"/\\|?*]')
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", re.IGNORECASE)  # devices on Windows
_LONGEST = 120  # bytes


def file_name(name: str) -> str:
    """`name` as every system can store it, and never a way out of the folder."""
    safe = _FORBIDDEN.sub("_", name).encode(errors="replace")[:_LONGEST].decode(errors="ignore").strip(" .")
    if not safe:
        raise SecondSkinError(f"'{name}' cannot be a name. Use letters or digits.")
    return f"_{safe}" if _RESERVED.match(safe) else safe


@dataclass(frozen=True)
class Library:
    folder: Path
    suffix: str
    others: tuple[Path, ...] = ()  # folders that are listed with it, so that their names are taken too

    def paths(self) -> list[Path]:
        files = (path for path in self.folder.glob(f"*{self.suffix}") if not path.name.startswith("."))
        return sorted(files, key=lambda path: path.stem.casefold())

    def names(self) -> list[str]:
        return [path.stem for path in self.paths()]

    def path(self, name: str) -> Path:
        return self.folder / (file_name(name) + self.suffix)

    def paths_with_others(self) -> list[Path]:
        return [path for each in (self.folder, *self.others) for path in Library(each, self.suffix).paths()]

    def unused_path(self, name: str) -> Path:
        return self.folder / (
            unused_name(name, (path.stem for path in self.paths_with_others())) + self.suffix
        )


def unused_name(name: str, names: Iterable[str]) -> str:
    """`name`, or the next free number after it. Letter case does not make a name new."""
    taken = {each.casefold() for each in names}
    stem, digits = re.fullmatch(r"(.*?)(\d{0,9})", file_name(name)).groups()  # type: ignore[union-attr]
    numbers = itertools.count(int(digits or 1) + 1)
    later = (f"{stem}{'' if digits else ' '}{number:0{len(digits)}}" for number in numbers)
    return next(each for each in itertools.chain([stem + digits], later) if each.casefold() not in taken)


def rename(path: Path, name: str, taken: Sequence[str] = ()) -> Path:
    """Within its folder. A name that another file there has, or that is `taken`, is refused."""
    library = Library(path.parent, path.suffix)
    target = library.path(name)
    names = [*taken, *(other.stem for other in library.paths() if other != path)]
    if target.stem.casefold() in map(str.casefold, names):
        raise SecondSkinError(f"There is already a '{target.stem}'. Choose another name.")
    with explained(path, "renamed"):
        return path.rename(target)


def discard(path: Path) -> Path:
    """Moves it to the folder `deleted` beside it, from which a mistake can be put right."""
    target = Library(path.parent / DELETED, path.suffix).unused_path(path.stem)
    with explained(path, "deleted"):
        target.parent.mkdir(exist_ok=True)
        return path.rename(target)

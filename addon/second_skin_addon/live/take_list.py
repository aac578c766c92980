"""The takes that the panel lists. The folders are the truth, so undo cannot lose one."""

from functools import lru_cache
from pathlib import Path

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, IntProperty, StringProperty

from second_skin.errors import SecondSkinError
from second_skin.takes.summary import TakeSummary, read_summary

from .. import preferences, settings
from .session import session

MISSING = "There is no take. Press Record to make one, or import one."


class ListedTake(bpy.types.PropertyGroup):
    path: StringProperty(name="File", description="Where the take is on the disk")
    seconds: FloatProperty(name="Length", description="After any trim; below zero if the take cannot be read")
    unfinished: BoolProperty(name="Unfinished", description="Its recording was cut short")
    ticked: BoolProperty(
        name="Include", description="Bake or export this take together with the other ticked ones"
    )


class TakeList(bpy.types.PropertyGroup):
    takes: CollectionProperty(type=ListedTake)
    index: IntProperty(name="Take", description="The take to bake")


def of(context: bpy.types.Context) -> TakeList:
    found: TakeList = getattr(context.window_manager, settings.NAME)
    return found


def selected(context: bpy.types.Context) -> Path | None:
    listed = of(context)
    return Path(listed.takes[listed.index].path) if 0 <= listed.index < len(listed.takes) else None


def require(context: bpy.types.Context) -> Path:
    if take := selected(context):
        return take
    raise SecondSkinError(MISSING)


def ticked(context: bpy.types.Context) -> list[Path]:
    return [Path(take.path) for take in of(context).takes if take.ticked]


@lru_cache(maxsize=4096)
def _summary(path: Path, size: int) -> TakeSummary:
    """A take only ever grows, so its size tells whether it has changed."""
    return read_summary(path)


def unfinished(context: bpy.types.Context) -> list[Path]:
    return [Path(take.path) for take in of(context).takes if take.unfinished]


def refresh(context: bpy.types.Context, select: Path | None = None) -> None:
    listed, select = of(context), select or selected(context)
    paths = [path for library in preferences.take_libraries() for path in library.paths()]
    paths = list(dict.fromkeys([*paths, *preferences.newest_take()]))
    if session.connection and (recorder := session.connection.loop.recorder):
        paths = [path for path in paths if path != recorder.path]
    kept = ticked(context)
    listed.takes.clear()
    for path in paths:
        take = listed.takes.add()
        take.name, take.path, take.ticked = path.stem, str(path), path in kept
        try:
            summary = _summary(path, path.stat().st_size)
        except (SecondSkinError, OSError):
            take.seconds = -1
        else:
            start, end = summary.trim
            take.seconds, take.unfinished = (
                min(end or summary.seconds, summary.seconds) - start,
                not summary.finished,
            )
    listed.index = paths.index(select) if select in paths else len(paths) - 1


CLASSES = (ListedTake, TakeList)

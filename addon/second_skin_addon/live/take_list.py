"""The takes that the panel lists. The folders are the truth, so undo cannot lose one."""

from dataclasses import replace
from pathlib import Path

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, IntProperty, StringProperty

from second_skin.errors import SecondSkinError
from second_skin.files.library import Library
from second_skin.takes.catalogue import Entry, catalogue, read_entry

from .. import preferences, settings
from . import character, origin, released_actions
from .session import session

MISSING = "There is no take. Press Record to make one, or import one."


class ListedTake(bpy.types.PropertyGroup):
    path: StringProperty(name="File", description="Where the take is on the disk")
    identity: StringProperty(name="Identity", description="By which its actions know it")
    seconds: FloatProperty(name="Length", description="After any trim; below zero if the take cannot be read")
    unfinished: BoolProperty(name="Unfinished", description="Its recording was cut short")
    ticked: BoolProperty(
        name="Include", description="Bake or export this take together with the other ticked ones"
    )

    def entry(self) -> Entry:
        return replace(read_entry(Path(self.path)), name=self.name, identity=self.identity)


class TakeList(bpy.types.PropertyGroup):
    takes: CollectionProperty(type=ListedTake)
    index: IntProperty(
        name="Take",
        description="The take to bake or export, when none is ticked",
        update=lambda _, context: note_action(context),
    )
    followed: IntProperty(options={"HIDDEN"})  # the session_uid of the active action that was last seen
    # A line for each folder that has held this file's takes since it was opened. Undo does not reach it.
    folders: StringProperty(options={"HIDDEN"})


def of(context: bpy.types.Context) -> TakeList:
    found: TakeList = getattr(context.window_manager, settings.NAME)
    return found


def highlighted(context: bpy.types.Context) -> Entry | None:
    listed = of(context)
    return listed.takes[listed.index].entry() if 0 <= listed.index < len(listed.takes) else None


def selected(context: bpy.types.Context) -> Path | None:
    return take.path if (take := highlighted(context)) else None


def require(context: bpy.types.Context) -> Path:
    if take := selected(context):
        return take
    raise SecondSkinError(MISSING)


def ticked(context: bpy.types.Context) -> list[Path]:
    return [Path(take.path) for take in of(context).takes if take.ticked]


def chosen(context: bpy.types.Context) -> list[Entry]:
    """What Bake and Export act on: the ticked takes, or else the highlighted one."""
    found = [take.entry() for take in of(context).takes if take.ticked] or [highlighted(context)]
    return [take for take in found if take]


def _active_action(context: bpy.types.Context) -> bpy.types.Action | None:
    return origin.active_action(armature) if (armature := character.chosen(context)) else None


def note_action(context: bpy.types.Context) -> None:
    """The active action is not the user's newest choice, so the highlight is not to follow it."""
    of(context).followed = action.session_uid if (action := _active_action(context)) else 0


def follow_action(context: bpy.types.Context) -> None:
    """Highlights a take whose action the user has put on the armature since last choosing one."""
    listed, action = of(context), _active_action(context)
    if action and action.session_uid != listed.followed and (baked := origin.origin_of(action)):
        identities = [take.identity for take in listed.takes]
        if baked.take in identities:
            listed.index = identities.index(baked.take)


def entry_at(context: bpy.types.Context, path: Path) -> Entry | None:
    return next((take.entry() for take in of(context).takes if Path(take.path) == path), None)


def unfinished(context: bpy.types.Context) -> list[Path]:
    return [Path(take.path) for take in of(context).takes if take.unfinished]


def refresh(context: bpy.types.Context, select: Path | None = None) -> None:
    listed, before = of(context), selected(context)
    _gather_folders(listed)
    if news := preferences.settle_library():
        session.tell(news)
    paths = [path for library in preferences.take_libraries() for path in library.paths()]
    paths = list(dict.fromkeys([*paths, *preferences.newest_take()]))
    if session.connection and (recorder := session.connection.loop.recorder):
        paths = [path for path in paths if path != recorder.path]
    entries = sorted(catalogue(paths), key=lambda entry: entry.name.casefold())
    kept = {take.identity or take.path for take in listed.takes if take.ticked}
    listed.takes.clear()
    for entry in entries:
        take, summary = listed.takes.add(), entry.summary
        take.name, take.path, take.identity = entry.name, str(entry.path), entry.identity
        take.ticked = (take.identity or take.path) in kept
        take.seconds, take.unfinished = (
            (summary.used_seconds, not summary.finished) if summary else (-1, False)
        )
    paths = [entry.path for entry in entries]
    wanted = [each for each in (select, before) if each in paths]
    followed, listed.index = listed.followed, paths.index(wanted[0]) if wanted else len(paths) - 1
    if select not in paths:
        listed.followed = followed
    released_actions.adopt(entries)


def _gather_folders(listed: TakeList) -> None:
    stored = (getattr(scene, settings.NAME).take_folders for scene in bpy.data.scenes if not scene.library)
    beside = str(preferences.takes_beside(bpy.data.filepath)) if bpy.data.filepath else ""
    lines = "\n".join([beside, listed.folders, *stored]).splitlines()
    listed.folders = "\n".join(filter(None, dict.fromkeys(lines)))


def keep_folders(target: str, *_: object) -> None:
    """Before the file is saved as `target`, it notes the takes that will not be beside it."""
    listed = of(bpy.context)
    _gather_folders(listed)
    folders = map(Path, listed.folders.splitlines())
    elsewhere = [each for each in folders if each != preferences.takes_beside(target)]
    # A folder that is out of reach may be on a disk that will come back.
    kept = [each for each in elsewhere if Library(each, ".take").paths() or not each.parent.is_dir()]
    for scene in bpy.data.scenes:
        if not scene.library:
            getattr(scene, settings.NAME).take_folders = "\n".join(map(str, kept))


CLASSES = (ListedTake, TakeList)

"""The takes that the panel lists. The folders are the truth, so undo cannot lose one."""

from dataclasses import replace
from pathlib import Path

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, IntProperty, StringProperty

from second_skin.errors import SecondSkinError
from second_skin.files.library import Library
from second_skin.takes.catalogue import Entry, catalogue, read_entry

from .. import preferences, settings
from . import character, origin, performers, released_actions
from .session import session

MISSING = "There is no take. Press Record to make one, or import one."


class ListedTake(bpy.types.PropertyGroup):
    path: StringProperty(name="File", description="Where the take is on the disk")
    identity: StringProperty(name="Identity", description="By which its actions know it")
    group: StringProperty(name="Group", description="The same for the takes that one Record started")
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
        update=lambda _, context: _on_highlight(context),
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


def group_of(context: bpy.types.Context, take: Entry) -> dict[int, Entry]:
    """By their performers' ids, the listed takes that were recorded together with it, and itself."""
    if not (own := take.membership):
        return {}
    entries = [each.entry() for each in reversed(of(context).takes) if each.group == own.group] + [take]
    return {each.membership.performer_id: each for each in entries if each.membership}


def performer_of(context: bpy.types.Context, take: Entry) -> settings.PerformerSettings | None:
    """Whose take it is, where it is of a group and the scene has several performers."""
    if not (take.membership and settings.of(context).others):
        return None
    members = [each.membership for each in group_of(context, take).values() if each.membership]
    return performers.cast(context, members).get(take.membership.performer_id)


def to_bake(context: bpy.types.Context) -> list[tuple[Entry, settings.PerformerSettings]]:
    """The chosen takes, each with the performer whom it is for. A highlight stands for its group."""
    takes = chosen(context)
    if not ticked(context) and takes and performer_of(context, takes[0]):
        takes = [
            each for _, each in sorted(group_of(context, takes[0]).items()) if performer_of(context, each)
        ]
    return [(take, performer_of(context, take) or performers.active(context)) for take in takes]


def _on_highlight(context: bpy.types.Context) -> None:
    """Its performer is selected with it, so that Export and the trims mean the right character."""
    if not session.job and (take := highlighted(context)) and (performer := performer_of(context, take)):
        session.active = performer.performer_id
    note_action(context)


def follow_performer(context: bpy.types.Context) -> None:
    """Moves the highlight to the selected performer's take of the same group."""
    listed, take = of(context), highlighted(context)
    for each in group_of(context, take).values() if take else ():
        if performer_of(context, each) == performers.active(context):
            listed.index = [Path(row.path) for row in listed.takes].index(each.path)
    note_action(context)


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
    paths = list(dict.fromkeys([*paths, *preferences.newest_takes()]))
    growing = [recorder.path for recorder in session.recorders().values()]
    paths = [path for path in paths if path not in growing]
    entries = sorted(catalogue(paths), key=lambda entry: entry.name.casefold())
    kept = {take.identity or take.path for take in listed.takes if take.ticked}
    listed.takes.clear()
    for entry in entries:
        take, summary = listed.takes.add(), entry.summary
        take.name, take.path, take.identity = entry.name, str(entry.path), entry.identity
        take.group = entry.membership.group if entry.membership else ""
        take.ticked = (take.identity or take.path) in kept
        take.seconds, take.unfinished = (
            (summary.used_seconds, not summary.finished) if summary else (-1, False)
        )
    paths = [entry.path for entry in entries]
    wanted = [each for each in (select, before) if each in paths]
    followed, active = listed.followed, session.active
    listed.index = paths.index(wanted[0]) if wanted else len(paths) - 1
    session.active = active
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

"""The add-on's preferences, and the folders in which users' files are kept."""

import contextlib
import os
from functools import cache
from pathlib import Path
from typing import Any

import bpy
from bpy.props import StringProperty

from second_skin.errors import SecondSkinError
from second_skin.files.bring_over import bring_over
from second_skin.files.disk import MEGABYTE, read_text, write_text
from second_skin.files.library import Library
from second_skin.takes.catalogue import read_entry
from second_skin.takes.records import TAKE_SUFFIX

_NEWEST_TAKE = "newest take.txt"
_LIBRARIES = "libraries.txt"
_PACKAGE = __package__ or ""


def _list_takes() -> None:
    """Through the operator, since the list lies in a layer above."""
    operators: Any = bpy.ops
    operators.second_skin.refresh_takes()


class Preferences(bpy.types.AddonPreferences):
    bl_idname = _PACKAGE

    folder: StringProperty(
        name="Library",
        subtype="DIR_PATH",
        description="Where stages, performers and the takes of unsaved files are kept. When empty, they "
        "go in the folder Second Skin in your home folder. The takes of earlier libraries stay listed",
        update=lambda _self, _context: _list_takes(),
    )

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.prop(self, "folder")
        self.layout.label(text=f"In use: {user_folder()}")


def chosen_folder() -> str:
    addon = bpy.context.preferences.addons.get(_PACKAGE)
    return str(getattr(addon and addon.preferences, "folder", ""))


def default_folder() -> Path:
    """Outside all that Blender removes or leaves behind, unless the user keeps a profile apart."""
    profile = os.environ.get("BLENDER_USER_RESOURCES")
    return Path(profile, "Second Skin") if profile else Path.home() / "Second Skin"


def user_folder() -> Path:
    if chosen := chosen_folder():
        return blend_path(chosen)
    _bring_over(released_folder(), default_folder())
    return default_folder()


def released_folder() -> Path:
    """Where release 0.1.0 kept the library. Uninstalling the extension deletes it."""
    if _PACKAGE.startswith("bl_ext."):
        return Path(bpy.utils.extension_path_user(_PACKAGE))
    return Path(bpy.utils.user_resource("DATAFILES", path="second_skin"))


@cache
def _bring_over(old: Path, new: Path) -> tuple[list[str], bool]:
    """Once in each run of Blender. Gives what the user is still to be told, and whether all is across."""
    try:
        renamed = [str(path.relative_to(new)) for path in bring_over(old, new) if path.suffix != ".txt"]
    except SecondSkinError as error:
        return [f"{error} Do not uninstall until {old} is copied: that is tried again at each start."], False
    news = f"Your earlier library is now in {new}. Where names clashed, its files are: {', '.join(renamed)}."
    return [news] * bool(renamed), True


def settle_library() -> str:
    """Notes the chosen library, so that its takes stay listed after another. Returns any news of the move."""
    if chosen_folder() and user_folder() not in (known := _earlier_libraries()):
        with contextlib.suppress(SecondSkinError):
            write_text(default_folder() / _LIBRARIES, "\n".join(map(str, [user_folder(), *known])))
    news, _ = _bring_over(released_folder(), default_folder())
    return news.pop() if news else ""


def _earlier_libraries() -> list[Path]:
    with contextlib.suppress(SecondSkinError):
        return [
            Path(line) for line in read_text(default_folder() / _LIBRARIES, MEGABYTE).splitlines() if line
        ]
    return []


def blend_path(text: str) -> Path:
    """A path as Blender stores it, where // is the folder of the .blend."""
    return Path(bpy.path.abspath(text)).expanduser()


def stages() -> Library:
    return Library(user_folder() / "stages", ".csv")


def suits() -> Library:
    return Library(user_folder() / "suits", ".csv")


def performers() -> Library:
    return Library(user_folder() / "performers", ".json")


def bone_maps() -> Library:
    return Library(user_folder() / "bone-maps", ".json")


def takes_beside(blend: str) -> Path:
    return Path(blend).parent / "takes"


def take_libraries() -> list[Library]:
    """Every folder whose takes are listed. New takes go in the first: beside the .blend, once it is saved."""
    libraries = [user_folder(), *[default_folder()] * bool(chosen_folder()), *_earlier_libraries()]
    if not _bring_over(released_folder(), default_folder())[1]:
        libraries.append(released_folder())
    folders = [takes_beside(bpy.data.filepath)] if bpy.data.filepath else []
    folders += [library / "takes" for library in libraries]
    folders += map(Path, getattr(bpy.context.window_manager, "second_skin").folders.splitlines())  # noqa: B009
    first, *others = dict.fromkeys(folders)
    return [Library(first, TAKE_SUFFIX, tuple(others)), *(Library(each, TAKE_SUFFIX) for each in others)]


def remember_take(*paths: Path) -> None:
    """So that a take cut short beside some .blend is offered at the next start, whatever file is open."""
    # On a full disk the take itself says so.
    with contextlib.suppress(SecondSkinError):
        write_text(user_folder() / _NEWEST_TAKE, "\n".join(map(str, paths)))


def newest_takes() -> list[Path]:
    """Those of the last Record that are unfinished."""
    with contextlib.suppress(SecondSkinError):
        paths = map(Path, read_text(user_folder() / _NEWEST_TAKE, MEGABYTE).splitlines())
        return [path for path in paths if (summary := read_entry(path).summary) and not summary.finished]
    return []


def locate(library: Library, name_or_path: str) -> Path:
    """Settings hold a name from a library, or the path of any file."""
    is_path = name_or_path.lower().endswith(library.suffix)
    return blend_path(name_or_path) if is_path else library.path(name_or_path)

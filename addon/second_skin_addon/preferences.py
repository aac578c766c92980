"""The add-on's preferences, and the folders in which users' files are kept."""

import contextlib
from pathlib import Path

import bpy
from bpy.props import StringProperty

from second_skin.errors import SecondSkinError
from second_skin.files.disk import MEGABYTE, read_text, write_text
from second_skin.files.library import Library
from second_skin.takes.records import TAKE_SUFFIX
from second_skin.takes.summary import read_summary

_NEWEST_TAKE = "newest take.txt"
_PACKAGE = __package__ or ""


class Preferences(bpy.types.AddonPreferences):
    bl_idname = _PACKAGE

    folder: StringProperty(
        name="Library",
        subtype="DIR_PATH",
        description="Where stages, performers and the takes of unsaved files are kept. When empty, they "
        "go in the extension's own folder, which Blender deletes if the extension is uninstalled",
    )

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.prop(self, "folder")
        self.layout.label(text=f"In use: {user_folder()}")


def chosen_folder() -> str:
    addon = bpy.context.preferences.addons.get(_PACKAGE)
    return str(getattr(addon and addon.preferences, "folder", ""))


def user_folder() -> Path:
    if chosen := chosen_folder():
        return blend_path(chosen)
    if _PACKAGE.startswith("bl_ext."):
        return Path(bpy.utils.extension_path_user(_PACKAGE))
    return Path(bpy.utils.user_resource("DATAFILES", path="second_skin"))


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


def take_libraries() -> list[Library]:
    """New takes go in the first: beside the .blend, once that is saved."""
    beside = [Path(bpy.data.filepath).parent] if bpy.data.filepath else []
    return [Library(folder / "takes", TAKE_SUFFIX) for folder in dict.fromkeys([*beside, user_folder()])]


def remember_take(path: Path) -> None:
    """So that a take cut short beside some .blend is offered at the next start, whatever file is open."""
    # On a full disk the take itself says so.
    with contextlib.suppress(SecondSkinError):
        write_text(user_folder() / _NEWEST_TAKE, str(path))


def newest_take() -> list[Path]:
    with contextlib.suppress(SecondSkinError):
        path = Path(read_text(user_folder() / _NEWEST_TAKE, MEGABYTE))
        if path.is_file() and not read_summary(path).finished:
            return [path]
    return []


def locate(library: Library, name_or_path: str) -> Path:
    """Settings hold a name from a library, or the path of any file."""
    is_path = name_or_path.lower().endswith(library.suffix)
    return blend_path(name_or_path) if is_path else library.path(name_or_path)

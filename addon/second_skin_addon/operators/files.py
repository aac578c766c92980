"""Loading the user's own stages, suit layouts and motion files into the library."""

from pathlib import Path

import bpy
from bpy.props import CollectionProperty, StringProperty

from second_skin.errors import SecondSkinError
from second_skin.files.disk import write_text
from second_skin.files.library import Library
from second_skin.sensors.optical.suit import BUILT_IN_SUITS

from .. import lazy, preferences, settings
from ..live import take_list
from .base import FileOperator


def _keep(library: Library, name: str, text: str) -> Path:
    """Loading a file twice keeps one copy, and another file of the same name replaces nothing."""
    path = library.path(name)
    if not path.is_file() or path.read_bytes() != text.encode():
        path = library.unused_path(name)
        write_text(path, text)
    return path


class LoadStage(FileOperator):
    """Copy a stage.csv into your library, and choose it"""

    bl_idname = "second_skin.load_stage"
    bl_label = "Load Stage"
    bl_options = {"UNDO"}
    filter_glob: StringProperty(default="*.csv;*.tsv;*.txt", options={"HIDDEN"})

    def run(self, context: bpy.types.Context) -> str:
        source = preferences.blend_path(self.filepath)
        stage = lazy.read_stage(source)
        # Most are called stage.csv, and are told apart by their folder.
        name = source.parent.name if source.stem.lower() == "stage" and source.parent.name else source.stem
        settings.of(context).stage = _keep(preferences.stages(), name, lazy.format_stage(stage)).stem
        return f"Loaded a stage of {len(stage)} projectors."


class LoadSuit(FileOperator):
    """Copy a suit's layout into your library, and choose it"""

    bl_idname = "second_skin.load_suit"
    bl_label = "Load Suit"
    bl_options = {"UNDO"}
    filter_glob: StringProperty(default="*.csv;*.tsv;*.txt", options={"HIDDEN"})

    def run(self, context: bpy.types.Context) -> str:
        source = preferences.blend_path(self.filepath)
        suit = lazy.read_suit(source)
        name = f"my {source.stem}" if source.stem in BUILT_IN_SUITS else source.stem
        settings.of(context).suit = _keep(preferences.suits(), name, lazy.format_suit(suit)).stem
        return f"Loaded a suit of {len(suit)} detectors on {suit.tag_count} tags."


class ImportTake(FileOperator):
    """Add BVH, marker or sensor files, or takes from another computer, to the list of takes"""

    bl_idname = "second_skin.import_take"
    bl_label = "Import Take"
    bl_options = {"UNDO"}
    filter_glob: StringProperty(default="*.bvh;*.take;*.c3d;*.trc;*.csv", options={"HIDDEN"})
    files: CollectionProperty(type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE"})
    layout_file: StringProperty(
        name="Layout",
        description="A marker map, or a table of where the sensors sit, if the files need one. "
        "A bare name is looked for beside them",
        options={"SKIP_SAVE"},
    )

    def run(self, context: bpy.types.Context) -> str:
        first = preferences.blend_path(self.filepath)
        folder = first if first.is_dir() and any(file.name for file in self.files) else first.parent
        paths = [folder / file.name for file in self.files if file.name] or [first]
        layouts = [folder / preferences.blend_path(self.layout_file)] if self.layout_file.strip() else []
        groups, layouts = lazy.take_groups(paths, layouts)
        messages, failures = [], []
        for group in groups:
            try:
                messages.append(_import(context, group, layouts))
            except SecondSkinError as error:
                failures.append(str(error))
        if not messages:
            raise SecondSkinError(" ".join(failures))
        return " ".join(messages + [f"Not imported: {failure}" for failure in failures])


def _import(context: bpy.types.Context, paths: list[Path], layouts: list[Path]) -> str:
    from second_skin.sensors.markers.files import lone_marker_file, points_message

    from ..rig.points import add_points

    file = lone_marker_file(paths, layouts)
    if file and file.shortfall:
        add_points(context.scene, paths[0].stem, file.points)
        return points_message(paths[0], file)
    path = lazy.import_as_take(paths, preferences.take_libraries()[0], layouts)
    take_list.refresh(context, path)
    return f"Imported {path.stem}. {file.note if file else ''}".strip()


CLASSES = (LoadStage, LoadSuit, ImportTake)

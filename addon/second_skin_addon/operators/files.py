"""Loading the user's own stages, suit layouts and motion files into the library."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy
from bpy.props import CollectionProperty, StringProperty

from second_skin.errors import SecondSkinError
from second_skin.files.disk import write_text
from second_skin.files.library import Library
from second_skin.progress import Cancelled, Progress, part
from second_skin.sensors.optical.suit import BUILT_IN_SUITS

from .. import lazy, preferences, settings
from ..live import take_list
from ..live.job import Job
from .base import FileOperator, idle, refuse_animation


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
    requires = (idle,)
    filter_glob: StringProperty(default="*.bvh;*.take;*.c3d;*.trc;*.csv", options={"HIDDEN"})
    files: CollectionProperty(type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE"})
    layout_file: StringProperty(
        name="Layout",
        description="A marker map, or a table of where the sensors sit, if the files need one. "
        "A bare name is looked for beside them",
        options={"SKIP_SAVE"},
    )

    def run(self, context: bpy.types.Context) -> Job:
        first = preferences.blend_path(self.filepath)
        folder = first if first.is_dir() and any(file.name for file in self.files) else first.parent
        paths = [folder / file.name for file in self.files if file.name] or [first]
        layouts = [folder / preferences.blend_path(self.layout_file)] if self.layout_file.strip() else []
        for path in paths:
            refuse_animation(path)
        groups, layouts = lazy.take_groups(paths, layouts)
        take_list.refresh(context)
        library = preferences.take_libraries()[0]
        return Job("Importing", lambda job: import_all(groups, layouts, library, job.progress), _show)


@dataclass(frozen=True)
class _Imported:
    message: str
    take: Path | None = None
    points: "tuple[str, Any] | None" = None  # the name and the markers of a file that shows no body
    failed: bool = False


def import_all(
    groups: list[list[Path]], layouts: list[Path], library: Library, progress: Progress
) -> list[_Imported]:
    """One bad file does not stop the others. Cancelling takes back the copies that were made."""
    results: list[_Imported] = []
    try:
        for index, group in enumerate(groups):
            progress(index / len(groups))
            own = part(progress, index / len(groups), (index + 1) / len(groups))
            try:
                results.append(_import(group, layouts, library, own))
            except SecondSkinError as error:
                results.append(_Imported(str(error), failed=True))
        progress(1.0)
    except Cancelled:
        for take in filter(None, (result.take for result in results)):
            take.unlink()
        raise
    return results


def _import(paths: list[Path], layouts: list[Path], library: Library, progress: Progress) -> _Imported:
    from second_skin.sensors.markers.files import lone_marker_file, points_message

    file = lone_marker_file(paths, layouts)
    if file and file.shortfall:
        return _Imported(points_message(paths[0], file), points=(paths[0].stem, file.points))
    path = lazy.import_as_take(paths, library, layouts, progress)
    return _Imported(f"Imported {path.stem}. {file.note if file else ''}".strip(), path)


def _show(results: list[_Imported]) -> str:
    from ..rig.points import add_points

    failures = [result.message for result in results if result.failed]
    if len(failures) == len(results):
        raise SecondSkinError(" ".join(failures))
    for name, points in filter(None, (result.points for result in results)):
        add_points(bpy.context.scene, name, points)
    take_list.refresh(bpy.context, next((each.take for each in reversed(results) if each.take), None))
    messages = [result.message for result in results if not result.failed]
    return " ".join(messages + [f"Not imported: {failure}" for failure in failures])


CLASSES = (LoadStage, LoadSuit, ImportTake)

"""Actions become files."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from second_skin.errors import SecondSkinError
from second_skin.files.library import file_name
from second_skin.progress import Progress

from .. import preferences, settings
from ..live import character, origin, take_list
from ..live.export_plan import Choices, Plan, PlannedClip, best_content, plan_export
from ..live.job import Job
from ..live.session import session
from ..overlays.paragraph import paragraph
from .baking import Batch, order_take, show
from .base import ExportOperator, Outcome, has_armature, idle, precondition

_log = logging.getLogger("second_skin")
_has_motion = precondition(
    lambda context: take_list.selected(context) or origin.playing_actions(character.require(context)),
    "There is nothing to export. Record a take, or import one.",
)


def _paths(plan: Plan, path: Path, one_file_each: bool) -> list[Path]:
    from ..rig.export import each_path

    # A BVH holds one motion.
    is_split = one_file_each or (path.suffix.lower() == ".bvh" and len(plan.clips) > 1)
    return (
        each_path(path, [clip.name for clip in plan.clips]) if is_split and not plan.is_timeline else [path]
    )


@contextmanager
def _cursor_progress() -> Iterator[Progress]:
    """Blender's exporters hold the main thread, where only the cursor can show progress."""
    manager: Any = bpy.context.window_manager
    manager.progress_begin(0, 100)
    try:
        yield lambda fraction: manager.progress_update(100 * fraction)
    finally:
        manager.progress_end()


def _write(
    armature: bpy.types.Object,
    plan: Plan,
    actions: list[bpy.types.Action],
    path: Path,
    preset: str,
    split: bool,
) -> str:
    from ..rig.export import export_actions, export_each, export_timeline, is_sampled

    session.release_rigs()
    # An export that samples the pose would undo the bake's reduction.
    chosen, names = settings.of(bpy.context), [clip.name for clip in plan.clips]
    degrees = math.degrees(chosen.reduce) if is_sampled(armature, path) else 0.0
    origins = map(origin.origin_of, origin.playing_actions(armature) if plan.is_timeline else actions)
    locked = chosen.lock_feet or any(each and each.recipe and each.recipe.lock_feet for each in origins)
    with _cursor_progress() as progress:
        if plan.is_timeline:
            export_timeline(
                armature, path, preset, degrees, name=names[0], lock_feet=locked, progress=progress
            )
        else:
            write = export_each if split else export_actions
            write(armature, actions, path, preset, degrees, names=names, lock_feet=locked, progress=progress)
    for note in plan.notes:
        _log.warning(note)
    where = f"{len(names)} file{'s' * (len(names) > 1)} to {path.parent}" if split else path.name
    return f"Exported {where}: {', '.join(names)}."


def _named_action(clip: PlannedClip) -> bpy.types.Action:
    action: bpy.types.Action | None = bpy.data.actions.get(clip.action)
    if action is None:
        raise SecondSkinError(f"'{clip.action}' was renamed or deleted during the export. Export again.")
    return action


def _bake_and_write(context: bpy.types.Context, plan: Plan, path: Path, preset: str, split: bool) -> Job:
    from ..rig.bake import all_or_none, play_bake

    unbaked, orders = [clip for clip in plan.clips if clip.recipe], []
    armature = character.require(context)
    for clip in unbaked:
        assert clip.take
        assert clip.recipe
        orders.append(order_take(context, armature, clip.take, clip.recipe))
    batch = Batch(context, armature, orders)

    def finish(keys: list[Any]) -> str:
        armature = batch.armature()
        with all_or_none(armature):
            baked = dict(
                zip((clip.name for clip in unbaked), batch.write(armature, keys, False), strict=True)
            )
            actions = [baked.get(clip.name) or _named_action(clip) for clip in plan.clips]
            message = _write(armature, plan, actions, path, preset, split)
            # The timeline is the user's. It changes only where it was empty, or showed what is now outdated.
            active, is_empty = origin.active_action(armature), not origin.playing_actions(armature)
            shown = [
                baked[clip.name] for clip in unbaked if is_empty or (active and active.name == clip.action)
            ]
            if shown and not plan.notes:
                play_bake(armature, shown[-1], False)
                show(shown[-1:])
        return message

    return Job("Exporting", batch.keys, finish)


class Export(ExportOperator):
    """Write the character as glTF, FBX or BVH, with the chosen takes or with what the timeline plays"""

    bl_idname = "second_skin.export"
    bl_label = "Export"
    bl_options = {"UNDO"}
    requires = (has_armature, _has_motion, idle)
    suffixes = (".glb", ".fbx", ".bvh")
    filter_glob: StringProperty(default="*.glb;*.gltf;*.fbx;*.bvh", options={"HIDDEN"})
    preset: EnumProperty(
        name="For",
        description="The program that will read the file",
        items=[
            ("GENERIC", "Any Program", "Blender's usual axes and units"),
            ("UNITY", "Unity", "FBX with Unity's axes and scale"),
            ("UNREAL", "Unreal", "FBX with Unreal's axes and scale, and no extra root bone"),
            ("GODOT", "Godot", "glTF with one animation for each take"),
        ],
    )
    file_format: EnumProperty(
        name="Format",
        description="The kind of file. In a script, the path's own suffix decides",
        items=[
            ("AUTO", "Best for the Program", "FBX for Unity and Unreal, and otherwise glTF"),
            ("GLB", "glTF (.glb)", "The character and its animations"),
            ("FBX", "FBX (.fbx)", "The character and its animations"),
            ("BVH", "BVH (.bvh)", "The skeleton's motion alone, in one file for each take"),
        ],
    )
    content: EnumProperty(
        name="Export",
        description="The motion that goes in the file",
        items=[
            ("AUTO", "Automatic", "The timeline if it holds work of your own, and otherwise the takes"),
            ("TAKES", "Takes", "The ticked takes, or else the selected one, each as a clip"),
            ("TIMELINE", "Timeline", "One clip of what the armature plays, with all its strips and layers"),
        ],
        options={"SKIP_SAVE"},
    )
    hand_edits: EnumProperty(
        name="Hand Edits",
        description="What to export where an action has hand edits, but is not the take as it now is",
        items=[
            ("ASK", "Ask", "Stop with an error that says which action it is"),
            ("KEEP", "Keep Edits", "Export the edited action as it is"),
            ("LEAVE_OUT", "Leave Out", "Export the take as it now is. The edited action stays in the .blend"),
        ],
        options={"SKIP_SAVE"},
    )
    use_current_options: BoolProperty(
        name="Use Current Bake Options",
        description="Bake again each take that was baked with other options. Otherwise each keeps its own",
        options={"SKIP_SAVE"},
    )
    one_file_each: BoolProperty(
        name="One File for Each Take", description="Each file has the take's name after the one given"
    )
    _shown: tuple[object, Plan] | None = None  # by the dialog, with all that it depends on

    def default_name(self, context: bpy.types.Context) -> str:
        return file_name(character.require(context).name)

    def suffix(self) -> str:
        best = "FBX" if self.preset in ("UNITY", "UNREAL") else "GLB"
        return f".{(best if self.file_format == 'AUTO' else self.file_format).lower()}"

    def _choices(self) -> Choices:
        return Choices(self.content, self.hand_edits, self.use_current_options)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Outcome:
        """The dialog opens on answers that lose nothing, and shows them."""
        take_list.refresh(context)
        take_list.follow_action(context)
        if self.content == "AUTO":
            self.content = best_content(context, character.require(context))
        if self.hand_edits == "ASK":
            self.hand_edits = "KEEP"
        return super().invoke(context, event)

    def _shown_plan(self, context: bpy.types.Context) -> Plan:
        """A plan reads every key, and the file browser redraws at each move of the mouse."""
        key = self._choices(), take_list.chosen(context)
        if not self._shown or self._shown[0] != key:
            self._shown = None
            self._shown = key, plan_export(context, character.require(context), self._choices())
        return self._shown[1]

    def draw(self, context: bpy.types.Context) -> None:
        layout: Any = self.layout
        _choose(layout, self, "content", "TAKES", "TIMELINE")
        try:
            plan = self._shown_plan(context)
        except SecondSkinError as error:
            paragraph(layout.box(), str(error), "ERROR", alert=True)
            return
        box = layout.box()
        paths = _paths(plan, Path(self.filepath if Path(self.filepath).stem else "_"), self.one_file_each)
        for number, clip in enumerate(plan.clips):
            if number < len(paths):
                paragraph(box, paths[number].name, "FILE")
            paragraph(box, f"{clip.name}, {clip.length}, {clip.state}", "ACTION")
        for note in (*plan.notes, *(clip.conflict for clip in plan.clips if clip.conflict)):
            paragraph(layout, note, "ERROR", alert=True)
        # The file browser warns only of the name that was typed.
        if paths != [Path(self.filepath)] and (existing := [each.name for each in paths if each.exists()]):
            paragraph(layout, f"Replaces {', '.join(existing)}.", "ERROR", alert=True)
        if any(clip.conflict for clip in plan.clips):
            _choose(layout, self, "hand_edits", "KEEP", "LEAVE_OUT")
        if self.use_current_options or any(clip.has_other_options for clip in plan.clips):
            layout.prop(self, "use_current_options")
        if not plan.is_timeline:
            layout.prop(self, "one_file_each")
        form = layout.column()
        form.use_property_split, form.use_property_decorate = True, False
        form.prop(self, "preset")
        form.prop(self, "file_format")

    def run(self, context: bpy.types.Context) -> str | Job:
        from ..rig.export import check_export_path

        armature, path = character.require(context), preferences.blend_path(self.filepath)
        check_export_path(path)
        take_list.refresh(context)
        take_list.follow_action(context)
        plan = plan_export(context, armature, self._choices())
        if self._shown and self._shown[1] != plan:
            raise SecondSkinError("The takes or actions changed while the dialog was open. Export again.")
        if plan.question:
            raise SecondSkinError(plan.question)
        preset, split = self.preset.lower(), _paths(plan, path, self.one_file_each) != [path]
        if any(clip.recipe for clip in plan.clips):
            return _bake_and_write(context, plan, path, preset, split)
        actions = [] if plan.is_timeline else [_named_action(clip) for clip in plan.clips]
        return _write(armature, plan, actions, path, preset, split)


def _choose(layout: Any, operator: Export, name: str, *values: str) -> None:
    row = layout.row(align=True)
    for value in values:
        row.prop_enum(operator, name, value)


CLASSES = (Export,)

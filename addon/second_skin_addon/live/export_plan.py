"""What an export will write. The dialog lists this plan, and the export runs it."""

import re
from dataclasses import dataclass, replace
from typing import Any

import bpy

from second_skin.errors import SecondSkinError
from second_skin.takes.catalogue import Entry
from second_skin.takes.summary import TakeSummary, read_summary

from .. import settings
from ..rig.scene import scene_fps
from ..rig.versions import curves_of
from ..settings.recipe import Recipe
from . import take_list
from .origin import (
    BAKED_FROM,
    Bake,
    active_action,
    bakes_of,
    origin_of,
    playing_actions,
    playing_strips,
    polished,
    why_outdated,
)


@dataclass(frozen=True)
class Choices:
    """As the operator's properties of the same names."""

    content: str = "AUTO"
    hand_edits: str = "ASK"
    use_current_options: bool = False


@dataclass(frozen=True)
class PlannedClip:
    name: str  # in the file
    seconds: float  # of a loop that is still to be found: at most
    state: str  # for the user
    action: str = ""  # the name of the action that is written, or that the new bake stands in for
    take: Entry | None = None
    recipe: Recipe | None = None  # given where the take is baked first
    conflict: str = ""  # why hand edits and the take cannot both be had
    has_other_options: bool = False

    @property
    def length(self) -> str:
        return f"{'a loop within ' if self.recipe and self.recipe.loops else ''}{self.seconds:.1f} s"


@dataclass(frozen=True)
class Plan:
    """It names Blender's data, and so may be kept."""

    clips: tuple[PlannedClip, ...]
    is_timeline: bool = False
    notes: tuple[str, ...] = ()
    question: str = ""  # must be answered before it runs


def best_content(context: bpy.types.Context, armature: bpy.types.Object) -> str:
    """The timeline where it holds work that the chosen takes lack, unless ticks ask for other takes."""
    takes = take_list.chosen(context)
    if not takes:
        return "TIMELINE"
    if not _holds_own_work(armature):
        return "TAKES"
    is_its_take = len(takes) == 1 and _on_timeline(armature, takes)
    return "TIMELINE" if is_its_take or not take_list.ticked(context) else "TAKES"


def plan_export(context: bpy.types.Context, armature: bpy.types.Object, choices: Choices) -> Plan:
    content = best_content(context, armature) if choices.content == "AUTO" else choices.content
    takes = take_list.chosen(context)
    if choices.content == "AUTO" and _means_each_strip(context, armature):
        return _each_strip(context, armature, choices)
    if content == "TIMELINE":
        return _timeline(context, armature)
    if not takes:
        raise SecondSkinError(take_list.MISSING)
    plan = _takes(context, armature, takes, choices)
    if layered := _layered(armature, takes):
        note = f"The timeline has {_names(layered)} with layers or changes that the takes alone lack."
        ask = f"{note} Set content to 'TIMELINE' to export them, or to 'TAKES' to leave them out."
        return replace(plan, notes=(note,), question=ask if choices.content == "AUTO" else plan.question)
    return plan


def _names(takes: list[Entry]) -> str:
    return ", ".join(take.name for take in takes)


def _on_timeline(armature: bpy.types.Object, takes: list[Entry]) -> list[Entry]:
    playing = set(map(_take_of, playing_actions(armature)))
    return [take for take in takes if take.identity in playing]


def _layered(armature: bpy.types.Object, takes: list[Entry]) -> list[Entry]:
    """Those that the user has worked on in the timeline, even if a later bake now plays over them."""
    if _holds_own_work(armature):
        return _on_timeline(armature, takes)
    strips = playing_strips(armature)
    if all(origin_of(strip.action) and _is_as_baked(strip) for strip in strips):
        return []
    active = active_action(armature)
    return _on_timeline(armature, [each for each in takes if not active or each.identity != _take_of(active)])


def _take_of(action: bpy.types.Action) -> str | None:
    return origin.take if (origin := origin_of(action)) else None


def _holds_own_work(armature: bpy.types.Object) -> bool:
    """Whether the armature plays anything but takes, each just as a bake leaves it."""
    animation: Any = armature.animation_data
    strips = playing_strips(armature)
    if not (active := active_action(armature)):
        return not all(origin_of(strip.action) and _is_as_baked(strip) for strip in strips)
    if not origin_of(active) or animation.action_blend_type != "REPLACE" or animation.action_influence < 1:
        return True
    # A bake hides the strips below it, except where it has no curve.
    own = {
        curve.data_path for each in strips if not origin_of(each.action) for curve in curves_of(each.action)
    }
    return bool(own and own - {curve.data_path for curve in curves_of(active)})


def _is_as_baked(strip: Any) -> bool:
    first, last = strip.action.frame_range
    offsets = (
        *(strip.frame_start - first, strip.frame_end - last),
        *(strip.action_frame_start - first, strip.action_frame_end - last),
    )
    blended = (
        strip.blend_type != "REPLACE" or strip.blend_in or strip.blend_out or strip.use_animated_influence
    )
    retimed = strip.use_reverse or strip.use_animated_time or strip.repeat != 1 or strip.modifiers
    return not blended and not retimed and max(map(abs, offsets)) < 1


def _means_each_strip(context: bpy.types.Context, armature: bpy.types.Object) -> bool:
    """A released script that bakes several times to strips, and exports, gets a clip for each."""
    strips, takes = playing_strips(armature), take_list.chosen(context)
    if len(strips) < 2 or active_action(armature) or take_list.ticked(context):
        return False
    if not all(BAKED_FROM in strip.action and _is_as_baked(strip) for strip in strips):
        return False
    return _holds_own_work(armature) or not takes or bool(_on_timeline(armature, takes))


def _each_strip(context: bpy.types.Context, armature: bpy.types.Object, choices: Choices) -> Plan:
    takes = _on_timeline(armature, [each.entry() for each in take_list.of(context).takes])
    plan, fps = _takes(context, armature, takes, choices), scene_fps(context.scene)
    files = [action for action in playing_actions(armature) if not origin_of(action)]
    clips = [
        PlannedClip(each.name, (each.frame_range[1] - each.frame_range[0]) / fps, "as baked", each.name)
        for each in files
    ]
    return replace(plan, clips=(*plan.clips, *clips))


def _timeline(context: bpy.types.Context, armature: bpy.types.Object) -> Plan:
    from ..rig.export import timeline_range

    if not (frames := timeline_range(armature)):
        raise SecondSkinError("The armature plays nothing. Bake a take first, or export the takes.")
    actions, notes = playing_actions(armature), []
    takes = _on_timeline(armature, [each.entry() for each in take_list.of(context).takes])
    for take in takes:
        bakes = [bake for bake in bakes_of(armature, take) if bake.action in actions]
        if take.summary and (changes := [each for bake in bakes for each in bake.changes(take.summary)]):
            notes.append(
                f"The timeline plays {take.name} as it was baked, though {why_outdated(changes[:1])}."
            )
    name = takes[0].name if len(takes) == 1 else actions[0].name if len(actions) == 1 else "Timeline"
    played = " + ".join(action.name for action in actions) or "the timeline"
    state = f"frames {frames[0]:g} to {frames[1]:g} of {played}"
    clip = PlannedClip(name, (frames[1] - frames[0]) / scene_fps(context.scene), state)
    return Plan((clip,), is_timeline=True, notes=tuple(notes))


def _takes(
    context: bpy.types.Context, armature: bpy.types.Object, takes: list[Entry], choices: Choices
) -> Plan:
    recipe, clips = Recipe.of(settings.of(context), armature), []
    taken = {take.name.casefold() for take in takes}
    for take in takes:
        clip = _clip(take, bakes_of(armature, take), recipe, choices)
        clips.append(replace(clip, name=take.name) if clip.name.casefold() in taken else clip)
        taken.add(clip.name.casefold())
    conflicts = " ".join(clip.conflict for clip in clips if clip.conflict)
    ask = f"{conflicts} Set hand_edits to 'KEEP' to export the edits, or to 'LEAVE_OUT' to export without."
    return Plan(tuple(clips), question=ask if conflicts and choices.hand_edits == "ASK" else "")


def _clip(take: Entry, bakes: list[Bake], recipe: Recipe, choices: Choices) -> PlannedClip:
    summary = take.summary or read_summary(take.path)  # which says what is wrong with it
    if not bakes:
        recipe = recipe if choices.use_current_options else recipe.whole()
        return PlannedClip(
            take.name, recipe.seconds_of(summary.used_seconds), "baked first", "", take, recipe
        )
    # Of the actions that are not playing, one with hand edits is what the user means.
    edited, is_active = polished(bakes), bakes[0].action == active_action(bakes[0].armature)
    bake = bakes[0] if is_active or not edited else edited
    changes = bake.changes(summary)
    if choices.use_current_options and bake.origin.recipe != recipe:
        changes.append("options")
    reason = why_outdated(changes)
    if changes and bake.may_be_edited:
        has = "has hand edits" if bake.origin.keys else "is from an earlier release, and may have hand edits"
        edited, conflict = bake, f"'{bake.action.name}' {has}, but {reason}."
    elif edited and not bake.may_be_edited:
        conflict = f"'{edited.action.name}' has hand edits, but '{bake.action.name}' is playing."
    else:
        edited, conflict = None, ""
    if edited and choices.hand_edits != "LEAVE_OUT":
        clip = _as_it_is(take, edited)
    elif changes:
        clip = _baked_again(take, summary, bake, recipe, choices.use_current_options, reason)
    else:
        clip = _as_it_is(take, bake)
    return replace(clip, conflict=conflict, has_other_options=bake.has_other_options(recipe))


def _clip_name(take: Entry, bake: Bake) -> str:
    """The take's, unless the user has named the action. Blender's own numbering is no name."""
    own, baked = (re.sub(r"\.\d{3}$", "", name) for name in (bake.action.name, bake.origin.name))
    return take.name if own == baked else bake.action.name


def _as_it_is(take: Entry, bake: Bake) -> PlannedClip:
    edited = "with hand edits" if bake.origin.keys else "as it is"
    state = edited if bake.may_be_edited else "as baked"
    return PlannedClip(_clip_name(take, bake), bake.seconds, state, bake.action.name, take)


def _baked_again(
    take: Entry, summary: TakeSummary, bake: Bake, current: Recipe, use_current: bool, reason: str
) -> PlannedClip:
    """With its own options, so that a loop stays a loop. A range counts from the trim, and goes with it."""
    own = bake.origin.recipe or current.whole()
    recipe = current if use_current else own if bake.is_trimmed_as(summary) else own.whole()
    seconds = recipe.seconds_of(summary.used_seconds)
    return PlannedClip(
        _clip_name(take, bake), seconds, f"baked again: {reason}", bake.action.name, take, recipe
    )

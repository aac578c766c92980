"""Takes become actions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import bpy

from second_skin.body.doubts import Doubt, doubts_between
from second_skin.errors import SecondSkinError
from second_skin.progress import Progress, part
from second_skin.takes.catalogue import Entry, read_entry

from .. import lazy, settings
from ..live import character, doubts, origin, performers, sources, take_list
from ..live.job import Job
from ..live.session import session
from ..rig.scene import scene_fps
from ..settings.recipe import Recipe

if TYPE_CHECKING:
    from ..rig.bake import BakeOptions

Motion: TypeAlias = Callable[[Progress], "lazy.Clip"]  # called on a job's thread
_SOLVING = 0.85  # of a bake's time


@dataclass(frozen=True)
class Order:
    """One action to be made."""

    name: str
    motion: Motion
    recipe: Recipe
    options: "BakeOptions"
    take: Entry | None = None
    file: str = ""  # the name of what it is solved from
    draft: bool = False


def _order(
    context: bpy.types.Context, armature: bpy.types.Object, name: str, motion: Motion, recipe: Recipe
) -> Order:
    chosen, options = settings.of(context), recipe.options(armature)
    options = replace(options, first_frame=chosen.bake_first_frame, nla_strip=chosen.bake_to_strip)
    return Order(name, motion, recipe, options)


def order_take(
    context: bpy.types.Context, armature: bpy.types.Object, take: Entry, recipe: Recipe, force: bool = False
) -> Order:
    """`take` has no summary where it is some other file, which no action is paired with."""
    chosen, summary = settings.of(context), take.summary
    stage, performer = _newer_calibration(chosen.performer_of(armature) or chosen, recipe.calibration)

    def solve(progress: Progress) -> "lazy.Clip":
        reference = summary.reference_frame if summary else None
        given: dict[str, Any] = {"stage": stage, "performer": performer, "reference_frame": reference}
        return lazy.solve(take.path, method=recipe.method, progress=progress, force=force, **given)

    order = replace(_order(context, armature, take.name, solve, recipe), take=take, file=take.path.name)
    if not summary:
        return order
    fps = scene_fps(context.scene)
    if summary.place is not None and chosen.bake_as_performed:
        frame = summary.place + (summary.trim[0] + recipe.start) * fps
    else:
        # A take that is trimmed more than others of its group starts that much later.
        starts = [each.summary.trim[0] for each in take_list.group_of(context, take).values() if each.summary]
        frame = chosen.bake_first_frame + (summary.trim[0] - min(starts, default=summary.trim[0])) * fps
    # The keys start on a whole frame, with the motion of that instant.
    first = math.ceil(frame - 1e-3)
    start = recipe.start + max(first - frame, 0) / fps
    return replace(order, options=replace(order.options, first_frame=first, start=start))


def _newer_calibration(
    chosen: settings.PerformerSettings, calibration: str
) -> "tuple[lazy.Stage | None, lazy.Performer | None]":
    if calibration == "RECORDED":
        return None, None
    path = sources.performer_path(chosen)
    if not path.is_file():
        raise SecondSkinError(f"{path.stem} is not calibrated. Calibrate, or bake As Recorded.")
    return sources.chosen_stage(chosen)[0] if calibration == "BOTH" else None, lazy.read_performer(path)


class Batch:
    """Orders for one armature, of which all are carried out or none."""

    def __init__(
        self, context: bpy.types.Context, armature: bpy.types.Object, orders: Sequence[Order]
    ) -> None:
        from ..rig.bake import Baker

        self.orders, self._armature_id = orders, armature.session_uid
        self._bakers = [Baker(armature, order.options) for order in orders]
        self._rig, self._fps = origin.rig_of(armature), scene_fps(context.scene)
        self._doubts: list[tuple[Doubt, ...]] = [()] * len(orders)

    def keys(self, job: Job) -> list[Any]:
        keys = []
        for index, (order, baker) in enumerate(zip(self.orders, self._bakers, strict=True)):
            progress = part(job.progress, index / len(self.orders), (index + 1) / len(self.orders))
            clip = order.motion(part(progress, 0, _SOLVING))
            self._doubts[index] = doubts_between(
                clip.doubts, order.options.start, order.options.end or math.inf
            )
            keys.append(baker.keys(clip, order.name, part(progress, _SOLVING, 1)))
        return keys

    def armature(self) -> bpy.types.Object:
        """Found again after the work, and made ready to take keys."""
        from ..rig.armature import object_by_id
        from ..rig.character import editable

        armature = object_by_id(self._armature_id)
        if armature is None:
            raise SecondSkinError("The armature was deleted. The take is safe: pick another, and bake it.")
        session.release_rigs()
        if armature.library:
            performer = settings.of(bpy.context).performer_of(armature) or performers.active(bpy.context)
            armature = performer.armature = editable(armature)
        return armature

    def write(self, armature: bpy.types.Object, keys: list[Any], play: bool = True) -> list[bpy.types.Action]:
        actions = []
        for order, baker, own, found in zip(self.orders, self._bakers, keys, self._doubts, strict=True):
            earlier = origin.bakes_of(armature, order.take) if order.take else []
            actions.append(baker.write(armature, order.name, own, play=play))
            self._note_origin(actions[-1], armature, order, earlier)
            doubts.store(actions[-1], found, self._fps, order.recipe.loops)
        return actions

    def _note_origin(
        self, action: bpy.types.Action, armature: bpy.types.Object, order: Order, earlier: list[origin.Bake]
    ) -> None:
        from ..rig.fingerprints import action_fingerprint

        if order.file:
            action[origin.BAKED_FROM] = f"{order.file}/{armature.name}"
        if not order.take or not (summary := order.take.summary):
            action[origin.ORIGIN] = ""
            return
        # If it was trimmed during the work, either trim may have been read.
        now = read_entry(order.take.path).summary
        origin.Origin(
            take=order.take.identity,
            trim=list(summary.trim) if not now or now.trim == summary.trim else None,
            reference_frame=summary.reference_frame,
            recipe=order.recipe,
            armature=origin.own_identity(armature),
            rig=self._rig,
            scene_fps=self._fps,
            frames=action.curve_frame_range[1] - action.curve_frame_range[0],
            start=summary.trim[0] + order.options.start,
            name=order.name,
            keys=action_fingerprint(action),
            serial=1 + max((bake.origin.serial for bake in earlier), default=0),
            supersedes=tuple(bake.fingerprint for bake in earlier if bake.may_be_edited),
            draft=order.draft,
        ).store(action)

    def job(self, finish: Callable[[list[Any]], str]) -> Job:
        label = f"Baking {self.orders[0].name}" if len(self.orders) == 1 else "Baking"
        return Job(label, self.keys, finish)

    def play(self, keys: list[Any], then: Callable[[bpy.types.Object], str] | None = None) -> str:
        from ..rig.bake import all_or_none
        from ..rig.faces import some_of

        armature = self.armature()
        kept = polished_actions(armature, [order.take for order in self.orders if order.take])
        with all_or_none(armature):
            actions = self.write(armature, keys)
            message = then(armature) if then else f"Baked {some_of([action.name for action in actions])}."
        show(actions)
        return f"{message} Your hand edits stay in {', '.join(kept)}." if kept else message


def polished_actions(armature: bpy.types.Object, takes: list[Entry]) -> list[str]:
    found = (origin.polished(origin.bakes_of(armature, take)) for take in takes)
    return [f"'{bake.action.name}'" for bake in found if bake]


def show(actions: list[bpy.types.Action]) -> None:
    """For new bakes that have begun to play."""
    take_list.note_action(bpy.context)
    scene = bpy.context.scene
    scene.frame_end = max([scene.frame_end, *(math.ceil(action.frame_range[1]) for action in actions)])


def bake_job(
    context: bpy.types.Context,
    takes: list[Path],
    whole: bool = False,
    then: Callable[[bpy.types.Object], str] | None = None,
    solved: Motion | None = None,
    draft: bool = False,
    refines: bool = False,
    force: bool = False,
    armature: bpy.types.Object | None = None,
) -> Job:
    """Bakes all of `takes` or none. `whole` ignores the range; `then` has the last word.

    `solved` gives the one take's untrimmed clip. A `draft` counts as out of date, and a job that
    `refines` puts its action in the draft's place. `force` bakes a hopeless solve too.
    The `armature` is the selected performer's by default.
    """
    armature = armature or character.require(context)
    recipe, orders = Recipe.of(settings.of(context), armature), []
    for path in takes:
        take = take_list.entry_at(context, path) or Entry(path, path.stem, "", None)
        order = replace(
            order_take(context, armature, take, recipe.whole() if whole else recipe, force), draft=draft
        )
        orders.append(replace(order, motion=_trimmed(solved, take)) if solved else order)
    batch = Batch(context, armature, orders)
    return batch.job(lambda keys: _refine(batch, keys) if refines else batch.play(keys, then))


def _trimmed(solved: Motion, take: Entry) -> Motion:
    return lambda progress: solved(progress).between(*(take.summary.trim if take.summary else (0, None)))


def _refine(batch: Batch, keys: list[Any]) -> str:
    from ..rig.bake import all_or_none, remove_bake
    from ..rig.faces import face_actions

    armature, take = batch.armature(), batch.orders[0].take
    bakes = origin.bakes_of(armature, take) if take else []
    draft = max(bakes, key=lambda bake: bake.origin.serial, default=None)
    if not draft or not draft.origin.draft:
        return f"The quick keys of {batch.orders[0].name} are no longer in use, so they were not refined."
    if draft.may_be_edited:
        return f"'{draft.action.name}' has hand edits, so it was not refined. Bake gives the full accuracy."
    with all_or_none(armature):
        (action,) = batch.write(armature, keys, play=False)
    faces, name = dict(face_actions(action)), draft.action.name
    pairs = [(face, faces[owner]) for owner, face in face_actions(draft.action) if owner in faces]
    for old, new in [*pairs, (draft.action, action)]:
        old.user_remap(new)
    remove_bake(draft.action)
    action.name = name
    take_list.note_action(bpy.context)
    return f"Refined {name}."


def clips_job(context: bpy.types.Context, motions: Sequence[tuple[str, Motion]]) -> Job:
    """As `bake_job`, for named motions that are not takes."""
    armature = character.require(context)
    recipe = Recipe.of(settings.of(context), armature)
    batch = Batch(
        context, armature, [_order(context, armature, name, motion, recipe) for name, motion in motions]
    )
    return batch.job(batch.play)

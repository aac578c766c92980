"""Takes become actions."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy
from bpy.props import StringProperty

from second_skin.errors import SecondSkinError
from second_skin.progress import Progress, part
from second_skin.takes.summary import read_summary

from .. import lazy, preferences, settings
from ..live import character, sources, take_list
from ..live.job import Job
from ..live.session import session
from ..rig.versions import assign_action
from ..settings import rig as rig_settings
from .base import Operator, idle

_BAKED_FROM = "second_skin_baked_from"  # on an action: its take, and its armature's name


def baked_action(armature: bpy.types.Object, take: Path) -> bpy.types.Action | None:
    """The newest action that was made from this take for this armature."""
    actions: Any = bpy.data.actions
    found: list[bpy.types.Action] = [
        each for each in actions if each.get(_BAKED_FROM) == _origin(armature, take)
    ]
    return max(found, key=lambda action: action.session_uid, default=None)


def _origin(armature: bpy.types.Object, take: Path) -> str:
    return f"{take.name}/{armature.name}"


def bake_job(
    context: bpy.types.Context,
    takes: list[Path],
    whole: bool = False,
    then: Callable[[bpy.types.Object], str] | None = None,
    solved: "Callable[[Progress], lazy.Clip] | None" = None,
) -> Job:
    """Bakes all of `takes` or none. `whole` ignores the range; `then` has the last word."""
    from ..rig.armature import object_by_id
    from ..rig.bake import BakeOptions, Baker
    from ..rig.character import editable

    chosen, armature = settings.of(context), character.require(context)
    armature_id, method = armature.session_uid, chosen.solver_method
    options = BakeOptions(
        retarget=rig_settings.retarget_options(armature),
        fps=chosen.bake_fps or None,
        start=0.0 if whole else chosen.bake_start,
        end=None if whole else chosen.bake_end or None,
        first_frame=chosen.bake_first_frame,
        lock_feet=chosen.lock_feet,
        reduce_degrees=math.degrees(chosen.reduce),
        nla_strip=chosen.bake_to_strip,
    )
    stage, performer = _newer_calibration(chosen)
    baker = Baker(armature, options)

    def work(job: Job) -> list[Any]:
        keys = []
        for index, take in enumerate(takes):
            reporter = part(job.progress, index / len(takes), (index + 1) / len(takes))
            solving = part(reporter, 0, 0.85)
            if solved:
                clip = solved(solving).between(*read_summary(take).trim)
            else:
                clip = lazy.solve(take, stage=stage, performer=performer, method=method, progress=solving)
            keys.append(baker.keys(clip, take.stem, part(reporter, 0.85, 1)))
        return keys

    def finish(baked: list[Any]) -> str:
        armature = object_by_id(armature_id)
        if armature is None:
            raise SecondSkinError("The armature was deleted. The take is safe: pick another, and bake it.")
        session.release_rigs()
        if armature.library:
            armature = settings.of(bpy.context).armature = editable(armature)
        with _all_or_none(armature) as actions:
            for take, keys in zip(takes, baked, strict=True):
                actions.append(baker.write(armature, take.stem, keys))
                actions[-1][_BAKED_FROM] = _origin(armature, take)
            message = then(armature) if then else f"Baked {', '.join(action.name for action in actions)}."
        scene = bpy.context.scene
        scene.frame_end = max([scene.frame_end, *(math.ceil(action.frame_range[1]) for action in actions)])
        return message

    return Job(f"Baking {takes[0].stem}" if len(takes) == 1 else "Baking", work, finish)


def _newer_calibration(chosen: settings.SceneSettings) -> "tuple[lazy.Stage | None, lazy.Performer | None]":
    if chosen.bake_calibration == "RECORDED":
        return None, None
    path = sources.performer_path(chosen)
    if not path.is_file():
        raise SecondSkinError(f"{path.stem} is not calibrated. Calibrate, or bake As Recorded.")
    stage = sources.chosen_stage(chosen)[0] if chosen.bake_calibration == "BOTH" else None
    return stage, lazy.read_performer(path)


@contextmanager
def _all_or_none(armature: bpy.types.Object) -> Iterator[list[bpy.types.Action]]:
    before = armature.animation_data.action if armature.animation_data else None
    actions: list[bpy.types.Action] = []
    try:
        yield actions
    except BaseException:
        if actions:
            tracks = armature.animation_data.nla_tracks
            for track in [
                track for track in tracks if any(strip.action in actions for strip in track.strips)
            ]:
                tracks.remove(track)
            assign_action(armature, before)
            bpy.data.batch_remove(actions)
        raise


class Bake(Operator):
    """Solve the ticked takes, or else the selected one, and key each on the armature as a new action"""

    bl_idname = "second_skin.bake"
    bl_label = "Bake"
    bl_options = {"UNDO"}
    requires = (idle,)
    filepath: StringProperty(
        name="Take",
        description="A take or a BVH to bake in place of those in the list",
        options={"SKIP_SAVE"},
    )

    def run(self, context: bpy.types.Context) -> Job:
        take_list.refresh(context)
        if self.filepath:
            return bake_job(context, [preferences.blend_path(self.filepath)])
        return bake_job(context, take_list.ticked(context) or [take_list.require(context)])


CLASSES = (Bake,)

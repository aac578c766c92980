"""Pairs the actions of release 0.1.0, which knew their take and armature by name alone."""

import re
from dataclasses import replace
from typing import Any

import bpy

from second_skin.files.library import DELETED
from second_skin.takes.catalogue import Entry, read_entry

from .. import preferences, settings
from ..rig.scene import scene_fps
from ..settings.recipe import Recipe
from .origin import BAKED_FROM, ORIGIN, Origin, own_identity, playing_actions, rig_of


def adopt(takes: list[Entry]) -> None:
    """Gives each an origin, while its take still has the name that it knows. No key is touched."""
    actions: Any = bpy.data.actions
    # Blender numbers a repeated name upwards, so this is the order in which they were baked.
    waiting = sorted((each for each in actions if BAKED_FROM in each and ORIGIN not in each), key=_name)
    for serial, action in enumerate(waiting, -len(waiting)):
        file, _, armature_name = str(action[BAKED_FROM]).partition("/")
        # A take that stores an identity was made later, whatever its name.
        named = [take for take in takes if take.path.name == file]
        named += [read_entry(each.folder / DELETED / file) for each in preferences.take_libraries()]
        named = [take for take in named if take.summary and not take.summary.identity]
        if named and (armature := _armature(action, armature_name)):
            origins = [_origin(action, take, armature, serial) for take in named]
            fitting = [origin for origin in origins if origin.trim is not None]
            # If its length fits several takes of that name, or none, the user is asked at the export.
            is_sure = len({origin.take for origin in fitting}) == 1
            (fitting[0] if is_sure else replace((fitting or origins)[0], trim=None)).store(action)


def _name(action: bpy.types.Action) -> str:
    return action.name


def _armature(action: bpy.types.Action, name: str) -> bpy.types.Object | None:
    """If it has been renamed: the one that plays the action, or else the chosen one if it has the bones."""
    from ..rig.versions import curves_of

    armatures = [each for each in bpy.data.objects if each.type == "ARMATURE" and each.pose]
    keyed = {curve.group.name for curve in curves_of(action) if curve.group}
    chosen = settings.of(bpy.context).armature
    found = [each for each in armatures if each.name == name]
    found += [each for each in armatures if action in playing_actions(each)]
    found += [each for each in armatures if each == chosen and keyed <= set(each.pose.bones.keys())]
    return found[0] if found else None


def _origin(action: Any, take: Entry, armature: bpy.types.Object, serial: int) -> Origin:
    """Its length is the only sign of the trim that it was baked with."""
    from ..rig.bake import RATE_PROPERTY

    assert take.summary
    scene = next(iter(armature.users_scene), bpy.context.scene)
    fps, (first, last) = scene_fps(scene), action.frame_range[:]
    ranged = Recipe.of(getattr(scene, settings.NAME), armature)
    slack = float(action.get(RATE_PROPERTY, 1)) / fps + 0.05  # s: a key, and the frames at a take's ends
    starts = [
        take.summary.trim[0] + recipe.start
        for recipe in (ranged.whole(), ranged)
        if abs(recipe.seconds_of(take.summary.used_seconds) - (last - first) / fps) <= slack
    ]
    return Origin(
        take=take.identity,
        trim=list(take.summary.trim) if starts else None,
        reference_frame=None,
        recipe=None,
        armature=own_identity(armature),
        rig=rig_of(armature),
        scene_fps=fps,
        frames=last - first,
        start=starts[0] if starts else 0.0,
        name=action.name if re.sub(r"\.\d{3}$", "", action.name) == take.path.stem else take.path.stem,
        keys="",
        serial=serial,
    )

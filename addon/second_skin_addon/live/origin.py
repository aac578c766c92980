"""What an action was baked from, and whether that, or the action itself, has changed since."""

import uuid
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import bpy

from second_skin.takes.catalogue import Entry
from second_skin.takes.summary import TakeSummary

from ..rig.scene import scene_fps
from ..settings import rig as rig_settings
from ..settings.recipe import RIG_MAPS, Recipe
from .action_records import format_record, parse_record

ORIGIN = "second_skin_origin"  # on an action: an Origin as JSON, or empty if it is of no listed take
BAKED_FROM = "second_skin_baked_from"  # on an action: "NAME.take/Armature", all that release 0.1.0 stored
_VERSION = 1
_DRAFT = "draft"
# How an action was baked if its recipe does not name these.
_BEFORE_CONTACTS = {"contacts": False, "arm_spacing": 0.0, "leg_spacing": 0.0, "height": 0.0}


@dataclass(frozen=True)
class Origin:
    """Its fields' names are part of the .blend format."""

    take: str  # its identity
    trim: list[float | None] | None  # s; None where that is unknown, and is not the take's trim
    reference_frame: int | None
    recipe: Recipe | None  # None where that is unknown
    armature: str  # one of the armature's identities
    rig: list[float]  # its fingerprint
    scene_fps: float
    frames: float  # from its first key to its last, as baked
    start: float  # s into the whole take, at its first key
    name: str  # the action's, unless the user has given it another
    keys: str  # the action's fingerprint as baked; empty where that is unknown
    serial: int = 0  # higher for a later bake
    supersedes: tuple[str, ...] = ()  # the fingerprints of the take's earlier actions when this was baked
    draft: bool = False  # made on Stop, less exactly than by a bake

    def store(self, action: bpy.types.Action) -> None:
        action[ORIGIN] = format_record(self, _VERSION)


def origin_of(action: Any) -> Origin | None:
    return _parsed(str(action.get(ORIGIN, "")))


@lru_cache(maxsize=4096)
def _parsed(text: str) -> Origin | None:
    """An action whose origin cannot be read counts as the user's own."""
    return parse_record(text, _VERSION, _built)


def _built(fields: dict[str, Any]) -> Origin:
    recipe = fields["recipe"] and Recipe(**fields["recipe"])
    if recipe:
        recipe = replace(recipe, retarget=_BEFORE_CONTACTS | recipe.retarget)
    fields["recipe"], fields["supersedes"] = recipe, tuple(fields["supersedes"])
    return Origin(**fields)


def identities(armature: bpy.types.Object) -> list[str]:
    """Oldest first. A duplicate starts with those of its original, and so with the same actions."""
    return str(rig_settings.of(armature).lineage).split()


def own_identity(armature: bpy.types.Object) -> str:
    """One that no duplicate has, so that what is baked from now on is this armature's alone."""
    others = (each for each in bpy.data.objects if each.type == "ARMATURE" and each != armature)
    known = identities(armature)
    if not known or any(known[-1] in identities(each) for each in others):
        known.append(uuid.uuid4().hex)
        rig_settings.of(armature).lineage = " ".join(known)
    return known[-1]


def rig_of(armature: bpy.types.Object) -> list[float]:
    from ..rig.fingerprints import rig_fingerprint

    options = rig_settings.retarget_options(armature)
    return rig_fingerprint(armature, [sorted(getattr(options, name).items()) for name in RIG_MAPS])


def playing_strips(armature: bpy.types.Object) -> list[Any]:
    animation = armature.animation_data
    if not animation or not animation.use_nla:
        return []
    solo = [track for track in animation.nla_tracks if track.is_solo]
    tracks = solo or [track for track in animation.nla_tracks if not track.mute]
    return [strip for track in tracks for strip in _within(track.strips)]


def _within(strips: Any) -> list[Any]:
    """Meta strips are opened, and transitions have no action."""
    heard = [strip for strip in strips if not strip.mute]
    return [each for strip in heard for each in ([strip] if strip.action else _within(strip.strips))]


def active_action(armature: bpy.types.Object) -> bpy.types.Action | None:
    """A track that plays solo silences it."""
    animation = armature.animation_data
    if not animation or (animation.use_nla and any(track.is_solo for track in animation.nla_tracks)):
        return None
    return animation.action


def playing_actions(armature: bpy.types.Object) -> list[bpy.types.Action]:
    actions = [*(strip.action for strip in playing_strips(armature)), active_action(armature)]
    return [action for action in dict.fromkeys(actions) if action]


@dataclass(frozen=True, eq=False)
class Bake:
    """One action of a take on an armature. It refers to Blender's data, so it is never kept."""

    action: bpy.types.Action
    origin: Origin
    armature: bpy.types.Object

    @cached_property
    def fingerprint(self) -> str:
        from ..rig.fingerprints import action_fingerprint

        return action_fingerprint(self.action)

    @property
    def may_be_edited(self) -> bool:
        """Reads every key, which is too slow for a panel."""
        return self.fingerprint != self.origin.keys

    @property
    def seconds(self) -> float:
        return float(self.action.frame_range[1] - self.action.frame_range[0]) / scene_fps(bpy.context.scene)

    def is_trimmed_as(self, take: TakeSummary) -> bool:
        return self.origin.trim == list(take.trim)

    def changes(self, take: TakeSummary) -> list[str]:
        """What has changed that makes its keys wrong. Other options do not: each take may have its own."""
        from ..rig.fingerprints import same_rig

        unchanged = {
            _DRAFT: not self.origin.draft,
            "trim": self.is_trimmed_as(take),
            "reference frame": self.origin.reference_frame == take.reference_frame,
            "armature": same_rig(self.origin.rig, rig_of(self.armature)),
            "frame rate": abs(self.origin.scene_fps - scene_fps(bpy.context.scene)) < 1e-4,
        }
        return [name for name, is_same in unchanged.items() if not is_same]

    def has_other_options(self, recipe: Recipe) -> bool:
        return self.origin.recipe not in (None, recipe)


def why_outdated(changes: list[str]) -> str:
    named = [each for each in changes if each != _DRAFT]
    return f"its {' and '.join(named)} changed" if named else "its keys are a quick draft"


def bakes_of(armature: bpy.types.Object, take: Entry) -> list[Bake]:
    """The active action first, and then the newest."""
    playing, known, active = playing_actions(armature), identities(armature), active_action(armature)
    actions: Any = bpy.data.actions
    bakes = [
        Bake(action, origin, armature)
        for action in actions
        if (origin := origin_of(action)) and origin.take == take.identity
        if action in playing or origin.armature in known
    ]
    if len(bakes) > 1:
        # Duplicating an armature copies its action, and the copy is the duplicate's.
        others = (each for each in bpy.data.objects if each.type == "ARMATURE" and each != armature)
        theirs = {action for each in others for action in playing_actions(each)} - set(playing)
        bakes = [bake for bake in bakes if bake.action not in theirs] or bakes
    return sorted(
        bakes, key=lambda bake: (bake.action != active, -bake.origin.serial, bake.action not in playing)
    )


def polished(bakes: list[Bake]) -> Bake | None:
    """The first with hand edits, other than those that the user has since baked over."""
    superseded = {each for bake in bakes for each in bake.origin.supersedes}
    edited = (bake for bake in bakes if bake.origin.keys and bake.may_be_edited)
    return next((bake for bake in edited if bake.fingerprint not in superseded), None)

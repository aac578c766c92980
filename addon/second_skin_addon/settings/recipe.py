"""The choices that shape a bake's keys, as plain values that its action can keep."""

import contextlib
import math
import zlib
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import bpy

from second_skin.errors import SecondSkinError
from second_skin.retarget.edits import Edits

from .. import preferences
from . import rig as rig_settings
from .scene import SceneSettings

if TYPE_CHECKING:
    from ..rig.bake import BakeOptions

# These say what the armature is, and the other retargeting options how one take is to move it.
RIG_MAPS = ("bone_map", "shape_map")


@dataclass(frozen=True)
class Recipe:
    """Its fields' names are part of the .blend format."""

    method: str
    calibration: str  # as `bake_calibration`
    calibrated_by: str  # tells one new calibration from another
    fps: float  # 0 for the scene's
    start: float  # s into the trimmed take
    end: float  # s; 0 for its end
    lock_feet: bool
    reduce: float  # radians
    edits: dict[str, Any]
    retarget: dict[str, Any]

    @classmethod
    def of(cls, chosen: SceneSettings, armature: bpy.types.Object) -> "Recipe":
        retarget = asdict(rig_settings.retarget_options(armature))
        performer = chosen.performer_of(armature) or chosen
        return cls(
            performer.solver_method,
            chosen.bake_calibration,
            _calibrated_by(chosen, performer.performer),
            chosen.bake_fps,
            chosen.bake_start,
            chosen.bake_end,
            chosen.lock_feet,
            chosen.reduce,
            asdict(Edits(chosen.mirror, chosen.smoothing, chosen.loop.lower())),
            {name: value for name, value in retarget.items() if name not in RIG_MAPS},
        )

    @property
    def loops(self) -> bool:
        return bool(self.edits["loop"] != "none")

    def whole(self) -> "Recipe":
        return replace(self, start=0.0, end=0.0)

    def seconds_of(self, take_seconds: float) -> float:
        return max(min(self.end or take_seconds, take_seconds) - self.start, 0.0)

    def options(self, armature: bpy.types.Object) -> "BakeOptions":
        from ..rig.bake import BakeOptions

        return BakeOptions(
            retarget=replace(rig_settings.retarget_options(armature), **self.retarget),
            fps=self.fps or None,
            start=self.start,
            end=self.end or None,
            lock_feet=self.lock_feet,
            reduce_degrees=math.degrees(self.reduce),
            edits=Edits(**self.edits),
        )


def _calibrated_by(chosen: SceneSettings, name: str) -> str:
    # A calibration that is missing is reported by the bake.
    with contextlib.suppress(SecondSkinError, OSError):
        if chosen.bake_calibration != "RECORDED":
            performer = preferences.locate(preferences.performers(), name).read_bytes()
            return f"{zlib.crc32(performer)} {chosen.stage if chosen.bake_calibration == 'BOTH' else ''}"
    return ""

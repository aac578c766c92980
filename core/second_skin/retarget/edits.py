"""What the user chooses to do to a clip before it is baked. Naming the choices loads no numpy."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

from second_skin.errors import SecondSkinError

if TYPE_CHECKING:
    from second_skin.body.motion import Clip

LoopMode: TypeAlias = Literal["none", "travel", "in_place"]


@dataclass(frozen=True)
class Edits:
    mirror: bool = False
    smoothing: float = 0.0  # a strength from 0 to 1
    loop: LoopMode = "none"

    def __post_init__(self) -> None:
        if not 0 <= self.smoothing <= 1:
            raise SecondSkinError(f"A smoothing of {self.smoothing:g}. Give a strength from 0 to 1.")
        if self.loop not in get_args(LoopMode):
            raise SecondSkinError(f"No loop '{self.loop}'. Use {', '.join(get_args(LoopMode))}.")


def edited(clip: "Clip", edits: Edits) -> "Clip":
    """`clip` is left as it was. Trim it first, and resample it afterwards."""
    from second_skin.retarget.loop import looped
    from second_skin.retarget.mirror import mirrored
    from second_skin.retarget.smoothing import low_passed

    if edits.mirror:
        clip = mirrored(clip)
    if edits.smoothing:
        clip = low_passed(clip, edits.smoothing)
    if edits.loop != "none":
        clip = looped(clip, in_place=edits.loop == "in_place")
    return clip

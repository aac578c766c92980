"""The coach's settings."""

from dataclasses import dataclass
from math import inf
from typing import Literal, TypeAlias, get_args

from second_skin.errors import SecondSkinError
from second_skin.tactors.wire import Pattern

Mode: TypeAlias = Literal["hold", "time", "pace"]
MODES: tuple[Mode, ...] = get_args(Mode)
MOST_JOINTS = 2


@dataclass(frozen=True)
class CoachOptions:
    mode: Mode = "time"
    hold_at: float = 0.0  # s into the reference, of the pose to hold
    toward: bool = True  # buzz the side to move toward, or else the side to move away from
    dead_band: float = 10.0  # degrees
    most_joints: int = MOST_JOINTS
    pattern: Pattern = Pattern.PULSED  # for bends

    def __post_init__(self) -> None:
        if self.mode not in MODES:
            raise SecondSkinError(f"There is no mode '{self.mode}'. Choose {', '.join(MODES)}.")
        if not 0 <= self.hold_at < inf:
            raise SecondSkinError(f"No pose to hold at {self.hold_at:g} s. Give a time from 0 on.")
        if not 0 < self.dead_band < 180:
            raise SecondSkinError(
                f"A dead band of {self.dead_band:g} degrees. Give more than 0 and less than 180."
            )
        if self.most_joints not in range(1, MOST_JOINTS + 1):
            raise SecondSkinError(f"{self.most_joints} joints cannot be cued at once. Give 1 or 2.")
        if self.pattern not in (Pattern.PULSED, Pattern.CONTINUOUS):
            raise SecondSkinError(f"A bend cannot be cued by {self.pattern}. Choose pulsed or continuous.")

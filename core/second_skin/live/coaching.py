"""Puts a coach between the capture loop and a tactor board."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from second_skin.coach.coach import Coach, Guidance
    from second_skin.live.loop import LiveFrame
    from second_skin.tactors.board import TactorBoard

_LEASE = 0.2  # s that a cue outlives its frame, should frames stop
_LOST = 0.2  # the best bone's confidence, below which there is no body


class Coaching:
    """A frame listener, so that a cue leaves in the same cycle as the pose that caused it."""

    def __init__(self) -> None:
        self.board: TactorBoard | None = None
        self.coach: Coach | None = None
        self.guidance: Guidance | None = None  # the newest
        self._tracking = False
        self._lock = threading.Lock()

    def stop(self) -> None:
        """Everything off. A frame that is being coached ends first, so that no cue of its follows."""
        with self._lock:
            self.coach = None
            if self.board:
                self.board.all_off()

    def __call__(self, frame: LiveFrame) -> None:
        with self._lock:
            self._guide(frame)

    def _guide(self, frame: LiveFrame) -> None:
        board, coach, pose = self.board, self.coach, frame.solution.pose
        was_tracking, self._tracking = self._tracking, bool(pose.confidence.max() > _LOST)
        try:
            self.guidance = guidance = coach.update(pose, frame.time) if coach else None
        except Exception:
            self.coach = None
            if board:
                board.all_off()
            raise
        if board and was_tracking and not self._tracking:
            board.all_off()
        elif board and guidance and self._tracking:
            board.show("coach", guidance.cues, _LEASE)

"""When one tag's frames were made, judged from when they arrive.

A link only ever adds delay, and the last frame of a burst is fresh. So the earliest of the recent
arrivals, each counted back to frame 0, is the tag's clock. A lasting step of a whole period in that
floor means that the tag skipped a cycle; a slow drift is its crystal against ours. A tag that
counts its cycles shows its own skips, so there a step is only the link growing slower.
"""

import math
from dataclasses import dataclass, field

_WINDOW = 12  # punctual arrivals that make the floor
_LATE = 0.85  # periods above the floor
_FALSE_ALARM = 1e-5  # the accepted chance that a run of late arrivals is only jitter
_RUN_LIMITS = (4, 60)  # late arrivals in a row that prove a skip, on a steady and on a wild link
_SHORTEST_RUN = 2.5  # periods that such a run must last
_BURST = 0.15  # s, the longest that a working link holds bytes back
_SILENCE = 0.3  # s, after which a skip needs no more proof
_RESTART = 1.0  # s by which a counter must disagree with the clock to have started afresh
_MEMORY = 0.02  # weight of the newest arrival in the fraction of late ones


@dataclass
class TagClock:
    period: float  # s
    floors: list[float] = field(default_factory=list)  # s, frame 0's arrival by each punctual read
    # The present run of late reads: the same for each, then its first frame and its arrival.
    late: list[tuple[float, int, float]] = field(default_factory=list)
    late_fraction: float = 0.3  # of this link's reads, those late for no reason
    last_arrival: float = -math.inf  # s
    last_count: int = -1
    placed_at: float = 0.0  # s, when the tag joined or started afresh
    skip_count: int = 0  # the first frame after the newest skip
    skip_cycles: int = 0  # that skip's length

    @property
    def floor(self) -> float:
        """When frame 0 would have arrived with the least delay, were no cycle skipped since."""
        return min(self.floors)

    def observe(self, arrival: float, first: int, last: int, counted: bool) -> int:
        """Frames `first` to `last` came in one read. Returns the cycles by which the frames from
        `skip_count` on move: forward for a skip, back for one that proves to have been a delay."""
        reading = arrival - last * self.period
        pause = arrival - self.last_arrival
        jumped = counted and first > self.last_count + 1
        self.last_arrival, self.last_count = arrival, last
        lateness = (reading - self.floor) / self.period if self.floors else 0.0
        if not self.floors or (jumped and abs(lateness) * self.period > _RESTART):
            self.placed_at, self.skip_count, self.floors, self.late = arrival, first, [reading], []
            return round(lateness)
        if lateness < _LATE:
            self._remember_jitter()
            taken_back = min(max(round(-lateness), 0), self.skip_cycles)
            self.skip_cycles -= taken_back
            self.floors = [*(floor - taken_back * self.period for floor in self.floors), reading][-_WINDOW:]
            return -taken_back
        # The last burst before a pause is late too, and is no part of what follows it.
        if pause > _BURST:
            self.late = []
        self.late.append((reading, first, arrival))
        if not ((pause > _SILENCE and not counted) or self._run_is_proof()):
            return 0
        return self._accept_run(counted)

    def _accept_run(self, counted: bool) -> int:
        run, floor = self.late, min(reading for reading, *_ in self.late)
        step = (floor - self.floor) / self.period
        punctual = [index for index, (reading, *_) in enumerate(run) if reading < floor + _LATE * self.period]
        # The old floor is dropped, because the projectors may have started again in another phase.
        # What is late even by the new one may be a second skip.
        self.floors, self.late = [floor], run[punctual[-1] + 1 :]
        if counted:
            return 0
        self.skip_count, self.skip_cycles = run[0][1], math.floor(step + 1 - _LATE)
        return self.skip_cycles

    def _remember_jitter(self) -> None:
        self.late_fraction = (1 - (1 - self.late_fraction) * (1 - _MEMORY) ** len(self.late)) * (1 - _MEMORY)
        self.late = []

    def _run_is_proof(self) -> bool:
        needed = math.log(_FALSE_ALARM) / math.log(min(max(self.late_fraction, 1e-9), 0.99))
        long_enough = len(self.late) >= min(max(needed, _RUN_LIMITS[0]), _RUN_LIMITS[1])
        # A backlog that is draining is late too, but less so with each read.
        half = len(self.late) // 2
        draining = half > 0 and min(self.late[half:])[0] < min(self.late[:half])[0] - self.period / 2
        duration = self.late[-1][2] - self.late[0][2]
        return long_enough and not draining and duration > _SHORTEST_RUN * self.period

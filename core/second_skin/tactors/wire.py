"""The tactor board's protocol: two bytes a command, an id and then an intensity."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum

from second_skin.errors import SecondSkinError

TACTORS = 16
RING = 4  # tactors in a ring; ring r is tactors 4r to 4r + 3
RINGS = TACTORS // RING
STRONGEST = 255
KEEP_ALIVE = 0.5  # s
_BANK = 30  # added to the ids of tactors 8 to 15


class Pattern(StrEnum):
    CONTINUOUS = "continuous"
    PULSED = "pulsed"
    SALTATION = "saltation"  # round a ring, by rising tactor number
    SALTATION_REVERSE = "saltation-reverse"

    @property
    def is_ring(self) -> bool:
        return self in (Pattern.SALTATION, Pattern.SALTATION_REVERSE)


@dataclass(frozen=True)
class Cue:
    pattern: Pattern
    index: int  # a tactor, or for saltation a ring
    intensity: int  # 0 is off
    bone: str = field(default="", compare=False)  # the one being corrected, if any

    def __post_init__(self) -> None:
        kind, count = ("ring", RINGS) if self.pattern.is_ring else ("tactor", TACTORS)
        if not 0 <= self.index < count:
            raise SecondSkinError(
                f"There is no {kind} {self.index}. For {self.pattern}, give 0 to {count - 1}."
            )
        if not 0 <= self.intensity <= STRONGEST:
            raise SecondSkinError(f"An intensity of {self.intensity}. Give 0 to {STRONGEST}.")

    @property
    def tactors(self) -> range:
        size = RING if self.pattern.is_ring else 1
        return range(self.index * size, (self.index + 1) * size)

    @property
    def id(self) -> int:
        if self.pattern.is_ring:
            bank, ring = divmod(self.index, 2)
            return _BANK * bank + 20 + 2 * ring + (self.pattern == Pattern.SALTATION_REVERSE)
        bank, tactor = divmod(self.index, 8)
        return _BANK * bank + 10 * (self.pattern == Pattern.PULSED) + tactor

    def encode(self) -> bytes:
        return bytes((self.id, self.intensity))


EVERY_OFF = tuple(
    Cue(pattern, index, 0) for pattern in Pattern for index in range(RINGS if pattern.is_ring else TACTORS)
)
_BY_ID = {cue.id: cue for cue in EVERY_OFF}


def decode(command: bytes) -> Cue | None:
    """None for an id that means nothing."""
    cue = _BY_ID.get(command[0])
    return replace(cue, intensity=command[1]) if cue else None


class Commands:
    """Turns what should be felt into the fewest commands: changes at once, the rest as keep-alives."""

    def __init__(self) -> None:
        self._sent: dict[int, tuple[Cue, float]] = {}  # by id: what is on, and when it last went out

    @property
    def playing(self) -> list[Cue]:
        return [cue for cue, _ in self._sent.values()]

    def toward(self, cues: Iterable[Cue], now: float) -> list[Cue]:
        """Where two cues need one tactor, the earlier has it."""
        wanted: dict[int, Cue] = {}
        taken: set[int] = set()
        for cue in cues:
            if cue.intensity and taken.isdisjoint(cue.tactors):
                wanted[cue.id] = cue
                taken.update(cue.tactors)
        # Offs go first, or they would silence a tactor that has just changed pattern.
        commands = [replace(cue, intensity=0) for cue in self.playing if cue.id not in wanted]
        sent = {}
        for number, cue in wanted.items():
            last = self._sent.get(number)
            if last is None or last[0] != cue or now - last[1] >= KEEP_ALIVE - 1e-9:
                commands.append(cue)
                last = cue, now
            sent[number] = last
        self._sent = sent
        return commands

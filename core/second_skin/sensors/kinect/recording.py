"""One person's frames on an even clock, from a recorder's rows with their time stamps and bodies."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.errors import SecondSkinError
from second_skin.sensors.kinect.joints import PERIOD, cleaned

_UNITS = np.array([1, 1e-3, 1e-6, 1e-7, 1e-9])  # s, in which recorders stamp their frames
_RATES = np.array([5, 15, 30])  # Hz, that the sensors have
_SAME_RATE = 0.12  # in the logarithm; stamps from a computer's clock are that far off
_SLOWEST, _FASTEST = 4, 125  # Hz
_LONGEST_GAP = 60.0  # s
_MOST_FRAMES = 200_000
_FOUND_AGAIN = 1.0  # m from where someone was lost, within which a new id is taken to be theirs
_PASSING = 0.1  # of the followed person's frames; anyone seen for less is not worth a warning


@dataclass(frozen=True, eq=False)
class Skeletons:
    """A file as it stands: one entry for each body in each frame."""

    views: Floats  # (n, 25, 4) in a Kinect v2's camera space
    lines: list[int]
    stamps: Floats | None = None  # (n,) times in any unit, or frame numbers
    bodies: list[str] | None = None  # the tracker's ids
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class KinectRecording:
    frames: Floats  # (n, 25, 4); all is lost in a frame that was dropped
    period: float  # s
    start: float  # s on the recorder's clock
    remarks: tuple[str, ...]  # what the user should know of it

    @classmethod
    def of(cls, skeletons: Skeletons, source: str, person: int | None = None) -> "KinectRecording":
        """`person` counts from 1, by how long each is in view and then by how much they move."""
        views, remarks = cleaned(skeletons.views), skeletons.remarks
        numbers, period, start = _frame_numbers(skeletons, source)
        people = _people(views, numbers, skeletons.bodies or [""] * len(views))
        if not 1 <= (person or 1) <= max(len(people), 1):
            raise SecondSkinError(f"{source}: there is no person {person}. It shows {len(people)}.")
        frames = np.zeros((numbers[-1] + 1, *views.shape[1:]))
        for rows in people[(person or 1) - 1 :][:1]:
            frames[numbers[rows]] = views[rows]
        if person is None and len(people) > 1 and len(people[1]) > _PASSING * len(people[0]):
            remarks += (
                f"It shows {len(people)} people, and the one who is seen most is followed. "
                "Give Person (--person 2) for the next.",
            )
        return cls(frames, period, start, remarks)


def _frame_numbers(skeletons: Skeletons, source: str) -> tuple[Ints, float, float]:
    """Of each entry; then the period and the start in seconds."""
    stamps = np.arange(len(skeletons.views), dtype=float) if skeletons.stamps is None else skeletons.stamps
    with np.errstate(all="ignore"):
        steps = np.diff(stamps, prepend=stamps[0])
    for row in np.flatnonzero(~np.isfinite(steps) | (steps < 0)):
        raise SecondSkinError(
            f"{source}, line {skeletons.lines[row]}: its time is missing or before that of the row above. "
            "Keep one recording in a file, in order."
        )
    if len(set(zip(stamps, skeletons.bodies or stamps, strict=True))) < len(stamps) / 2:
        raise SecondSkinError(
            f"{source}: most rows have the time of the row above. Save the times with all their digits."
        )
    step = float(np.median(steps[steps > 0])) if steps.any() else 1.0
    unit, period = (PERIOD, PERIOD) if step == 1 else _clock(step, source)
    for row in np.flatnonzero(steps > _LONGEST_GAP / unit):
        raise SecondSkinError(
            f"{source}, line {skeletons.lines[row]}: its time jumps by over {_LONGEST_GAP:g} s. "
            "Keep one recording in a file."
        )
    # A late stamp drops no frame, so a row is never further on than the rows after it allow.
    rows = np.cumsum(steps > 0)
    dropped = np.round((stamps - stamps[0]) * unit / period).astype(int) - rows
    numbers = rows + np.maximum(np.minimum.accumulate(dropped[::-1])[::-1], 0)
    if numbers[-1] >= _MOST_FRAMES:
        raise SecondSkinError(f"{source}: longer than the limit of {_MOST_FRAMES:,} frames. Split it.")
    return numbers, period, float(stamps[0]) * unit


def _clock(step: float, source: str) -> tuple[float, float]:
    """The stamps' unit and the period, both in seconds, from the usual step between two stamps."""
    misfits = np.abs(np.log(step) + np.log(_UNITS[:, None] * _RATES))
    unit, rate = np.unravel_index(misfits.argmin(), misfits.shape)
    period = 1 / _RATES[rate] if misfits.min() < _SAME_RATE else step * _UNITS[unit]
    if not 1 / _FASTEST <= period <= 1 / _SLOWEST:
        raise SecondSkinError(
            f"{source}: its times step by {step:g}, which is no Kinect's frame in seconds, ms, µs, 100 ns or "
            "ns. Is that column the time?"
        )
    return float(_UNITS[unit]), float(period)


def _people(views: Floats, numbers: Ints, bodies: list[str]) -> list[Ints]:
    """The entries of each. A tracker gives a new id to someone whom it lost and found again."""
    tracks: dict[str, list[int]] = {}
    for row in np.flatnonzero(views.any((1, 2))):
        tracks.setdefault(bodies[row], []).append(row)
    centres = views[..., :3].sum(1) / np.maximum((views[..., 3:] > 0).sum(1), 1)
    people: list[list[int]] = []
    for rows in tracks.values():
        gone = [each for each in people if numbers[each[-1]] < numbers[rows[0]]]
        distances = np.linalg.norm(centres[[each[-1] for each in gone]] - centres[rows[0]], axis=1)
        if gone and (len(people) == 1 or distances.min() < _FOUND_AGAIN):
            gone[distances.argmin()].extend(rows)
        else:
            people.append(rows)
    # Furniture that is taken for a body stays in view throughout, and hardly moves.
    people.sort(key=lambda rows: (len(rows), views[rows, :, :3].var(0).sum()), reverse=True)
    return [np.array(rows) for rows in people]

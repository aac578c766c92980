"""Where a solved motion may be wrong, and how that is told. It loads no numpy."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

_NAMED = 3  # bones, spans or groups of bones that a sentence names before it counts the rest


@dataclass(frozen=True)
class Doubt:
    """One bone, over one span. Its fields' names are part of the .blend format."""

    bone: str
    start: float  # s into the clip
    end: float
    problem: str  # the start of a sentence
    remedy: str
    is_severe: bool = False  # the bone is certainly wrong, and by much


def doubts_between(doubts: Iterable[Doubt], start: float, end: float) -> tuple[Doubt, ...]:
    """The parts within those seconds, counted from `start`."""
    return tuple(
        replace(each, start=max(each.start, start) - start, end=min(each.end, end) - start)
        for each in doubts
        if each.end >= start and each.start <= end
    )


def merged_spans(doubts: Iterable[Doubt]) -> list[tuple[float, float]]:
    """The seconds in which any of them holds, in order."""
    spans: list[tuple[float, float]] = []
    for start, end in sorted((each.start, each.end) for each in doubts):
        if spans and start <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(spans[-1][1], end)
        else:
            spans.append((start, end))
    return spans


def describe_doubts(doubts: Iterable[Doubt], repeat_remedies: bool = True) -> list[str]:
    """One line for each problem, however long the take. Unless they repeat, remedies follow their last."""
    problems: dict[tuple[str, str], list[Doubt]] = {}
    for each in doubts:
        problems.setdefault((each.problem, each.remedy), []).append(each)
    last = {remedy: problem for problem, remedy in problems}
    return [
        f"{problem}: {_where(own)}." + f" {remedy}" * (repeat_remedies or last[remedy] == problem)
        for (problem, remedy), own in problems.items()
    ]


def listed(names: Sequence[str]) -> str:
    shown = list(names) if len(names) <= _NAMED + 1 else [*names[:_NAMED], f"{len(names) - _NAMED} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _where(doubts: list[Doubt]) -> str:
    """The bones that are doubtful for longest come first, and those with the same seconds go together."""
    by_bone: dict[str, list[Doubt]] = {}
    for each in doubts:
        by_bone.setdefault(each.bone, []).append(each)
    spans = {bone: merged_spans(own) for bone, own in by_bone.items()}
    groups: dict[str, list[str]] = {}
    for bone in sorted(spans, key=lambda bone: -sum(end - start for start, end in spans[bone])):
        groups.setdefault(listed([_seconds(*span) for span in spans[bone]]), []).append(bone)
    parts = [f"{listed(bones)} at {seconds}" for seconds, bones in groups.items()][:_NAMED]
    rest = [bone for bones in list(groups.values())[_NAMED:] for bone in bones]
    return "; ".join([*parts, f"also {listed(rest)}"] if rest else parts)


def _seconds(start: float, end: float) -> str:
    return f"{start:.1f} s" if end - start < 0.15 else f"{start:.1f} to {end:.1f} s"

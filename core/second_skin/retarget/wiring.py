"""A rig's constraints and drivers as plain values, and the bones that they make each bone go with."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from second_skin.retarget.rig import Rig

# copy: all of the target's rotation. add: its own turn, on top. other: turns the bone in any other way.
Kind: TypeAlias = Literal["copy", "place", "parent", "aim", "ik", "add", "other"]
Switches: TypeAlias = Mapping[str, float]  # by data path
FULL, NONE = 0.999, 0.001  # of an influence
_COINCIDENT = 0.01  # of the rig's size


@dataclass(frozen=True, eq=False)
class Link:
    """A constraint, or the drivers of a bone's rotation."""

    kind: Kind
    bone: str
    target: str  # empty if it is no bone of this rig
    path: str  # of the influence; empty if a key cannot set that
    switches: tuple[str, ...] = ()  # the properties that drive the influence
    influences: Mapping[tuple[float, ...], float] = field(default_factory=lambda: {(): 1.0})
    is_local: bool = False
    along: float = 0.0  # of the target, from its head to its tail
    chain: tuple[str, ...] = ()  # the bones that it turns, from the last up, if more than its own
    pole: str = ""
    pole_angle: float = 0.0  # rad

    def influence(self, switches: Switches) -> float:
        return self.influences[tuple(switches[path] for path in self.switches)]


@dataclass(frozen=True)
class Wiring:
    links: tuple[Link, ...] = ()  # each bone's in the order in which they act
    choices: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # each switch's, nearest first
    deforming: frozenset[str] = frozenset()
    handles: frozenset[str] = frozenset()  # bones with a shape for the animator to take hold of
    locked: frozenset[str] = frozenset()  # bones whose rotation the animator cannot change


class Tracer:
    """Follows a rig's links, with its switches as they stand in `switches`."""

    def __init__(self, rig: Rig, wiring: Wiring) -> None:
        self.rig, self.wiring = rig, wiring
        self.switches = {path: values[0] for path, values in wiring.choices.items()}
        self.size = float(np.ptp(rig.heads, axis=0).max())
        self.links: list[list[Link]] = [[] for _ in rig.names]  # the last to act is first
        for link in reversed(wiring.links):
            for name in link.chain or (link.bone,):
                self.links[rig.index[name]].append(link)
        self._heads = rig.heads.tolist()
        self.twins = {link for link in wiring.links if self._is_twin(link)}
        self._find_copies()

    def switch(self, path: str, position: float) -> None:
        self.switches[path] = position
        self._find_copies()

    def coincide(self, first: int, second: int) -> bool:
        return math.dist(self._heads[first], self._heads[second]) < _COINCIDENT * self.size

    def _is_twin(self, link: Link) -> bool:
        """Whether it copies a bone that stands for the same joint."""
        if link.kind != "copy" or not link.target:
            return False
        bone, target = self.rig.index[link.bone], self.rig.index[link.target]
        is_aligned = np.allclose(self.rig.axes[bone], self.rig.axes[target], atol=0.05)
        return self.coincide(bone, target) and (is_aligned or not link.is_local)

    def _find_copies(self) -> None:
        copies = (link for link in self.wiring.links if link.kind == "copy" and link.target)
        # For each bone that has one, the link that decides its rotation.
        self.copies = {
            self.rig.index[link.bone]: link
            for link in copies
            if (not link.is_local or link in self.twins) and link.influence(self.switches) > FULL
        }

    def parent(self, bone: int) -> int:
        for link in self.links[bone]:
            if link.kind == "parent" and link.target and link.influence(self.switches) > FULL:
                return self.rig.index[link.target]
        return self.rig.parents[bone]

    def rotated_by(self, bone: int) -> list[int]:
        """The bone, then each with which the one before turns while it is not posed itself."""
        trace: list[int] = []
        while bone >= 0 and bone not in trace:
            trace.append(bone)
            if link := self.copies.get(bone):
                bone = self.rig.index[link.target]
            else:
                bone = -1 if self.rig.names[bone] in self.rig.hinged else self.parent(bone)
        return trace

    def positioned_by(self, bone: int) -> list[int]:
        """The same for its head."""
        trace: list[int] = []
        while bone >= 0 and bone not in trace:
            trace.append(bone)
            links = (link for link in self.links[bone] if link.kind == "place" and link.target)
            link = next((link for link in links if link.influence(self.switches) > FULL), None)
            bone = self.rig.index[link.target] if link else self.parent(bone)
        return trace


def deform_body(rig: Rig, wiring: Wiring) -> Rig | None:
    """The bones that deform, each below the one that it hangs from in a body. None if all do."""
    tracer = Tracer(rig, wiring)
    twins = [link for link in wiring.links if link in tracer.twins and link.bone in wiring.deforming]
    # Riggers often leave Deform on for their controls.
    controls = {each.target for link in twins for each in (link, *_twins_above(tracer, link))}
    bones = [bone for bone, name in enumerate(rig.names) if name in wiring.deforming - controls]
    if len(bones) in (0, len(rig.names)):
        return None
    slots = {bone: slot for slot, bone in enumerate(bones)}
    owners = dict(slots)
    for bone in bones:
        for each in tracer.rotated_by(bone):
            if tracer.coincide(bone, each):
                owners.setdefault(each, slots[bone])
    parents = [-1] * len(bones)
    for hangers in (_joined_to, _moved_by):
        for slot in [slot for slot, parent in enumerate(parents) if parent < 0]:
            for above in hangers(tracer, bones[slot], bones):
                ancestor = owners.get(above, slot)
                while ancestor not in (-1, slot):
                    ancestor = parents[ancestor]
                if ancestor < 0:
                    parents[slot] = owners[above]
                    break
    body = Rig(
        rig.name,
        tuple(rig.names[b] for b in bones),
        tuple(parents),
        rig.heads[bones],
        rig.tails[bones],
        rig.axes[bones],
        rig.to_world,
    )
    carriers = [
        next((owners[b] for b in rig.lineage(bone)[::-1] if b in owners), 0) for bone in range(len(rig.names))
    ]
    return replace(body, skin=rig.skin and replace(rig.skin, bones=np.array(carriers)[rig.skin.bones]))


def _twins_above(tracer: Tracer, link: Link) -> list[Link]:
    trace = tracer.rotated_by(tracer.rig.index[link.target])
    return [each for bone in trace for each in tracer.links[bone] if each in tracer.twins]


def _joined_to(tracer: Tracer, bone: int, deforming: list[int]) -> Iterator[int]:
    """The deform bones that one may hang from, the likeliest first."""
    rig = tracer.rig
    parent, gaps = rig.parents[bone], np.linalg.norm(rig.tails[deforming] - rig.heads[bone], axis=1)
    touching = [deforming[slot] for slot in np.flatnonzero(gaps < 0.1 * _COINCIDENT * tracer.size)]
    # Of a forearm and its twist bone, which both end at the wrist, the forearm is the longer.
    touching.sort(key=lambda each: -rig.distance(each, bone))
    is_copied = tracer.copies.get(bone) is not None
    if parent in deforming and (parent in touching or not is_copied):
        yield parent
    yield from touching


def _moved_by(tracer: Tracer, bone: int, _: list[int]) -> Iterator[int]:
    yield from tracer.rotated_by(bone)[1:]
    yield from tracer.rig.lineage(bone)[-2::-1]
    yield from tracer.positioned_by(bone)[1:]

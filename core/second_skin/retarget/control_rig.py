"""On any rig but Rigify's: the controls that move each bone of its body, and its switches."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile

import numpy as np

from second_skin.retarget.rig import Rig
from second_skin.retarget.wiring import NONE, Link, Tracer, Wiring

_NEAR, _AT = 0.2, 0.02  # of the rig's size, from a joint: a control of the hips or of IK, and any other
_BY_IK, _NO_CONTROL, _OVERRULED = 1, 3, 10  # the costs by which a switch's position is chosen


@dataclass(frozen=True)
class Pole:
    control: int
    start: int  # the first bone of the chain
    end: int  # the body's bone that carries the chain's tip
    link: Link


@dataclass
class Drive:
    """What it takes to move one bone of the body. Bones are the rig's."""

    controls: dict[int, int] = field(default_factory=dict)  # each with the bone whose parents count for it
    poles: list[Pole] = field(default_factory=list)
    held: set[int] = field(default_factory=set)  # these must be at rest
    links: list[Link] = field(default_factory=list)  # all that bear on it
    muted: list[Link] = field(default_factory=list)  # these must have no influence


class ControlRig:
    def __init__(self, rig: Rig, wiring: Wiring, body: Rig, bones: Collection[int], hips: int) -> None:
        """`bones` are all those of `body` that a source may drive."""
        self.rig, self.tracer = rig, Tracer(rig, wiring)
        real = sorted((b for b in bones if body.names[b] in rig.index), key=lambda b: len(body.lineage(b)))
        own = {bone: rig.index[body.names[bone]] for bone in real}
        # For each bone to drive, parents first, those above it in the body.
        self._above = {own[bone]: [own[b] for b in body.lineage(bone)[:-1] if b in own] for bone in real}
        self._hips = own.get(hips, -1)
        self._tips = [rig.index[link.target] for link in wiring.links if link.kind == "ik" and link.target]
        self._choose_switches()

    def needs(self, controls: Collection[str]) -> tuple[dict[tuple[str, str], float], set[str]]:
        """For these controls: properties' values by bone and data path, and the bones to hold at rest."""
        names, switches = self.rig.names, self.tracer.switches
        drives = [each for each in self.drives.values() if any(names[b] in controls for b in each.controls)]
        values = {(link.bone, link.path): 0.0 for each in drives for link in each.muted if link.path}
        for link in (link for each in drives for link in each.links):
            values |= {(link.bone, path): switches[path] for path in link.switches}
        return values, {names[bone] for each in drives for bone in each.held}

    def controls_of(self, name: str) -> list[str]:
        drive = self.drives.get(self.rig.index.get(name, -1), Drive())
        return [self.rig.names[bone] for bone in drive.controls]

    def _choose_switches(self) -> None:
        """FK where there is the choice, since it alone is sure to keep every roll."""
        switches, choices = self.tracer.switches, self.tracer.wiring.choices
        best = self._resolve()
        tried: set[str] = set()
        while waiting := self._consulted() - tried:
            tried.add(path := min(waiting))
            chosen = switches[path]
            for position in choices[path][1:]:
                self.tracer.switch(path, position)
                if (cost := self._resolve()) < best:
                    best, chosen = cost, position
            if switches[path] != chosen:
                self.tracer.switch(path, chosen)
                self._resolve()

    def _consulted(self) -> set[str]:
        return {path for drive in self.drives.values() for link in drive.links for path in link.switches}

    def _resolve(self) -> float:
        """Finds every bone's drive with the switches as they are, and gives the cost of that."""
        tracer = self.tracer
        self._traces = {bone: tracer.rotated_by(bone) for bone in self._above}
        self._users: dict[int, list[int]] = {}
        for bone, trace in self._traces.items():
            for each in trace:
                self._users.setdefault(each, []).append(bone)
        self.drives = {bone: Drive() for bone in self._above}
        self._keyed: dict[int, int] = {}  # for each control, the body's bone that it goes with
        self._cut: set[int] = set()
        ways = {bone: self._add_control(bone, trace) for bone, trace in self._traces.items()}
        cost, spares = 0.0, []
        for bone, way in ways.items():
            # The other side of an IK/FK switch is keyed too, so that the animator can switch to it.
            twins = (link for each in way for link in tracer.links[each] if link in tracer.twins)
            traces = [tracer.rotated_by(self.rig.index[link.target]) for link in twins]
            spares += [(bone, self._add_control(bone, trace, is_spare=True)) for trace in traces]
        for control, bone in list(self._keyed.items()):
            self._add_stand_ins(bone, control)
        self._on_ways = {each for way in ways.values() for each in way}
        solved = {link for bone, way in (*ways.items(), *spares) for link in self._solved(bone, way)}
        for bone, way in ways.items():
            drive = self.drives[bone]
            self._settle(drive, bone, way, solved)
            active = [link for link in drive.links if link.influence(tracer.switches) > NONE]
            cost += _BY_IK * any(link.kind == "ik" for link in active)
            cost += _NO_CONTROL * (way[-1] in self._cut)
            cost += _OVERRULED * sum(link in drive.muted and not link.path for link in active)
        return cost

    def _own_part(self, bone: int, trace: list[int]) -> list[int]:
        """The start of a trace, up to what also turns a bone that is not below `bone`."""
        own: list[int] = []
        for each in trace:
            others = (user for user in self._users.get(each, ()) if user != bone)
            is_shared = each in self._above or any(bone not in self._above[user] for user in others)
            if each != bone and (is_shared or self._keyed.get(each, bone) != bone):
                break
            own.append(each)
            if any(link.kind == "ik" for link in self.tracer.links[each]) and not self.tracer.copies.get(
                each
            ):
                break
        return own

    def _add_control(self, bone: int, trace: list[int], is_spare: bool = False) -> list[int]:
        """Keys the best bone of a trace to move as `bone` does, and gives the trace as far as that."""
        tracer, own = self.tracer, self._own_part(bone, trace)
        if keyed := [each for each in own if each in self._keyed]:
            return own[: own.index(keyed[0]) + 1]
        free = [each for each in own if not tracer.copies.get(each)]
        if is_spare and not free:
            return []
        if free and any(link.kind == "ik" for link in tracer.links[free[-1]]):
            free = free[-1:]
        control = max(free, key=partial(self._merit, bone)) if len(free) > 1 else (free or own)[-1]
        self._cut |= set() if free else {control}
        way = own[: own.index(control) + 1]
        local = (each for each in way[:-1] if (link := tracer.copies.get(each)) and link.is_local)
        self.drives[bone].controls[control], self._keyed[control] = next(local, control), bone
        self.drives[bone].held |= set(trace)
        return way

    def _add_stand_ins(self, bone: int, control: int) -> None:
        """A control may hang from one that lies along the bone above, though that bone goes by another."""
        rig, tracer = self.rig, self.tracer
        trace = tracer.rotated_by(control)[1:]
        loose = list(takewhile(lambda each: each not in self._keyed and each not in self._above, trace))
        leaders = [self._keyed.get(each, each) for each in trace[len(loose) :]]
        if not self._above[bone] or leaders[:1] == self._above[bone][-1:]:
            return
        above = self._above[bone][-1]
        for each in loose:
            is_along = np.linalg.norm(rig.tails[each] - rig.heads[bone]) < _AT * tracer.size
            if is_along and tracer.coincide(each, above) and each not in tracer.copies:
                self.drives[above].controls[each], self._keyed[each] = each, above
                return

    def _merit(self, bone: int, control: int) -> tuple[int, ...]:
        wiring, name = self.tracer.wiring, self.rig.names[control]
        children = [user for user in self._users.get(control, ()) if self._above[user][-1:] == [bone]]
        tips = [tip for tip in self._tips if self.tracer.coincide(tip, bone)]
        reached = sum(control in self.tracer.positioned_by(tip) for tip in tips)
        reach = _NEAR if reached or bone == self._hips else _AT
        is_near, carried = (
            self.rig.distance(bone, control) < reach * self.tracer.size,
            len(children) + reached,
        )
        is_handle = name in wiring.handles
        # Of two handles at one joint, the lower is only a tweak.
        height = -len(self.tracer.rotated_by(control)) if is_handle else 0
        return is_near, name not in wiring.locked, is_handle, carried, name not in wiring.deforming, height

    def _solved(self, bone: int, way: list[int]) -> Iterator[Link]:
        """Keys the target and the pole of each IK chain that ends at this bone, and gives those chains.

        The chain's bones are keyed too, so the solver starts at its answer and has nothing to change.
        """
        rig, tracer = self.rig, self.tracer
        for link in (link for each in way for link in tracer.links[each] if link.kind == "ik"):
            if not link.target or rig.index[link.chain[0]] not in way:
                continue
            target, tip = rig.index[link.target], rig.tails[rig.index[link.chain[0]]]
            if np.linalg.norm(rig.heads[target] - tip) > _AT * tracer.size:
                continue
            below = (each for each, above in self._above.items() if above[-1:] == [bone])
            end = next((each for each in below if tracer.coincide(each, target)), bone)
            trace = tracer.rotated_by(target)
            # A foot that is its own chain's target, or carries it, is keyed already.
            if not self._add_control(end, trace, is_spare=True):
                continue
            if link.pole:
                trace = tracer.rotated_by(rig.index[link.pole])
                if trace[0] in self._users or tracer.copies.get(trace[0]):
                    continue
                handles = (each for each in trace[:2] if rig.names[each] in tracer.wiring.handles)
                control = next((each for each in handles if tracer.coincide(each, trace[0])), trace[0])
                self.drives[bone].poles.append(Pole(control, rig.index[link.chain[-1]], bone, link))
                self.drives[bone].held |= set(trace)
            yield link

    def _settle(self, drive: Drive, bone: int, way: list[int], solved: set[Link]) -> None:
        """Sorts the links on the way to a bone's control, and on what its controls hang from."""
        tracer, bones = self.tracer, list(way)
        drive.held |= set(tracer.positioned_by(bone))
        for control in (*drive.controls, *(pole.control for pole in drive.poles)):
            trace = tracer.rotated_by(control)
            drive.held |= {*trace, *tracer.positioned_by(control)}
            bones += takewhile(lambda each: each not in self._keyed and each not in self._on_ways, trace[1:])
        for each in bones:
            copied = None if each in self._cut else tracer.copies.get(each)
            for link in tracer.links[each]:
                drive.links.append(link)
                if link is copied:
                    break
                # What an aim does to a control's parent cannot be foreseen.
                if (link.kind == "aim" and each not in way) or not self._agrees(link, bone, copied, solved):
                    drive.muted.append(link)

    def _agrees(self, link: Link, bone: int, copied: Link | None, solved: set[Link]) -> bool:
        """Whether a link leaves its bone as meant, once the controls are keyed."""
        rig, tracer = self.rig, self.tracer
        target = rig.index.get(link.target, -1)
        if link.kind == "parent":
            return not NONE < link.influence(tracer.switches) < 1 - NONE
        if link.kind == "place":
            return any(each in self._keyed or each in self._above for each in tracer.positioned_by(target))
        if link.kind == "ik":
            return link in solved
        if target < 0:
            return False
        if link.kind == "add":
            return target not in self._keyed and target not in self._above
        if link.kind == "aim":
            point = rig.heads[target] + link.along * (rig.tails[target] - rig.heads[target])
            joints = [rig.heads[each] for each, above in self._above.items() if bone in above[-2:]]
            is_own = any(self._keyed.get(each) == bone for each in tracer.positioned_by(target)[:2])
            return is_own or any(np.linalg.norm(joint - point) < _AT * tracer.size for joint in joints)
        leader = next((self._keyed[each] for each in tracer.rotated_by(target) if each in self._keyed), -1)
        return copied is not None and link in tracer.twins and leader == bone

"""On any rig but Rigify's: the controls that move each bone of its body, and its switches."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import takewhile

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import identity, unit
from second_skin.errors import SecondSkinError
from second_skin.retarget.controls import Control
from second_skin.retarget.figure import STILL, TRAVEL, Figure, Transforms
from second_skin.retarget.rig import Rig
from second_skin.retarget.wiring import NONE, Link, Tracer, Wiring

_NEAR, _AT = 0.2, 0.02  # of the rig's size, from a joint: a control of the hips or of IK, and any other
_BY_IK, _NO_CONTROL, _OVERRULED = 1, 3, 10  # the costs by which a switch's position is chosen


@dataclass(frozen=True)
class _Pole:
    control: int
    start: int  # the first bone of the chain
    end: int  # the body's bone that carries the chain's tip
    link: Link


@dataclass
class Drive:
    """What it takes to move one bone of the body. Bones are the rig's."""

    controls: dict[int, int] = field(default_factory=dict)  # each with the bone whose parents count for it
    poles: list[_Pole] = field(default_factory=list)
    held: set[int] = field(default_factory=set)  # these must be at rest
    links: list[Link] = field(default_factory=list)  # all that bear on it
    muted: list[Link] = field(default_factory=list)  # these must have no influence


class ControlRig:
    def __init__(self, rig: Rig, wiring: Wiring, body: Rig, bones: Collection[int], hips: int) -> None:
        """`bones` are all those of `body` that a source may drive."""
        self._rig, self._tracer = rig, Tracer(rig, wiring)
        real = sorted((b for b in bones if body.names[b] in rig.index), key=lambda b: len(body.lineage(b)))
        own = {bone: rig.index[body.names[bone]] for bone in real}
        # For each bone to drive, parents first, those above it in the body.
        self._above = {own[bone]: [own[b] for b in body.lineage(bone)[:-1] if b in own] for bone in real}
        self._hips = own.get(hips, -1)
        self._tips = [rig.index[link.target] for link in wiring.links if link.kind == "ik" and link.target]
        self._choose_switches()

    def needs(self, controls: Collection[str]) -> tuple[dict[tuple[str, str], float], set[str]]:
        """For these controls: properties' values by bone and data path, and the bones to hold at rest."""
        names, switches = self._rig.names, self._tracer.switches
        drives = [each for each in self._drives.values() if any(names[b] in controls for b in each.controls)]
        values = {(link.bone, link.path): 0.0 for each in drives for link in each.muted if link.path}
        for link in (link for each in drives for link in each.links):
            values |= {(link.bone, path): switches[path] for path in link.switches}
        return values, {names[bone] for each in drives for bone in each.held}

    def controls_of(self, name: str) -> list[str]:
        drive = self._drives.get(self._rig.index.get(name, -1), Drive())
        return [self._rig.names[bone] for bone in drive.controls]

    def _choose_switches(self) -> None:
        """FK where there is the choice, since it alone is sure to keep every roll."""
        switches, choices = self._tracer.switches, self._tracer.wiring.choices
        best = self._resolve()
        tried: set[str] = set()
        while waiting := self._consulted() - tried:
            tried.add(path := min(waiting))
            chosen = switches[path]
            for position in choices[path][1:]:
                self._tracer.switch(path, position)
                if (cost := self._resolve()) < best:
                    best, chosen = cost, position
            if switches[path] != chosen:
                self._tracer.switch(path, chosen)
                self._resolve()

    def _consulted(self) -> set[str]:
        return {path for drive in self._drives.values() for link in drive.links for path in link.switches}

    def _resolve(self) -> float:
        """Finds every bone's drive with the switches as they are, and gives the cost of that."""
        tracer = self._tracer
        self._traces = {bone: tracer.turned_by(bone) for bone in self._above}
        self._users: dict[int, list[int]] = {}
        for bone, trace in self._traces.items():
            for each in trace:
                self._users.setdefault(each, []).append(bone)
        self._drives = {bone: Drive() for bone in self._above}
        self._keyed: dict[int, int] = {}  # for each control, the body's bone that it goes with
        self._cut: set[int] = set()
        ways = {bone: self._add_control(bone, trace) for bone, trace in self._traces.items()}
        cost, spares = 0.0, []
        for bone, way in ways.items():
            # The other side of an IK/FK switch is keyed too, so that the animator can switch to it.
            twins = (link for each in way for link in tracer.links[each] if link in tracer.twins)
            traces = [tracer.turned_by(self._rig.index[link.target]) for link in twins]
            spares += [(bone, self._add_control(bone, trace, is_spare=True)) for trace in traces]
        for control, bone in list(self._keyed.items()):
            self._add_stand_ins(bone, control)
        self._on_ways = {each for way in ways.values() for each in way}
        solved = {link for bone, way in (*ways.items(), *spares) for link in self._solved(bone, way)}
        for bone, way in ways.items():
            drive = self._drives[bone]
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
            if any(link.kind == "ik" for link in self._tracer.links[each]) and not self._tracer.copies.get(
                each
            ):
                break
        return own

    def _add_control(self, bone: int, trace: list[int], is_spare: bool = False) -> list[int]:
        """Keys the best bone of a trace to move as `bone` does, and gives the trace as far as that."""
        tracer, own = self._tracer, self._own_part(bone, trace)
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
        self._drives[bone].controls[control], self._keyed[control] = next(local, control), bone
        self._drives[bone].held |= set(trace)
        return way

    def _add_stand_ins(self, bone: int, control: int) -> None:
        """A control may hang from one that lies along the bone above, though that bone goes by another."""
        rig, tracer = self._rig, self._tracer
        trace = tracer.turned_by(control)[1:]
        loose = list(takewhile(lambda each: each not in self._keyed and each not in self._above, trace))
        leaders = [self._keyed.get(each, each) for each in trace[len(loose) :]]
        if not self._above[bone] or leaders[:1] == self._above[bone][-1:]:
            return
        above = self._above[bone][-1]
        for each in loose:
            is_along = np.linalg.norm(rig.tails[each] - rig.heads[bone]) < _AT * tracer.size
            if is_along and tracer.coincide(each, above) and each not in tracer.copies:
                self._drives[above].controls[each], self._keyed[each] = each, above
                return

    def _merit(self, bone: int, control: int) -> tuple[int, ...]:
        wiring, name = self._tracer.wiring, self._rig.names[control]
        children = [user for user in self._users.get(control, ()) if self._above[user][-1:] == [bone]]
        tips = [tip for tip in self._tips if self._tracer.coincide(tip, bone)]
        reached = sum(control in self._tracer.placed_by(tip) for tip in tips)
        reach = _NEAR if reached or bone == self._hips else _AT
        is_near, carried = (
            self._rig.distance(bone, control) < reach * self._tracer.size,
            len(children) + reached,
        )
        is_handle = name in wiring.handles
        # Of two handles at one joint, the lower is only a tweak.
        height = -len(self._tracer.turned_by(control)) if is_handle else 0
        return is_near, name not in wiring.locked, is_handle, carried, name not in wiring.deforming, height

    def _solved(self, bone: int, way: list[int]) -> Iterator[Link]:
        """Keys the target and the pole of each IK chain that ends at this bone, and gives those chains.

        The chain's bones are keyed too, so the solver starts at its answer and has nothing to change.
        """
        rig, tracer = self._rig, self._tracer
        for link in (link for each in way for link in tracer.links[each] if link.kind == "ik"):
            if not link.target or rig.index[link.chain[0]] not in way:
                continue
            target, tip = rig.index[link.target], rig.tails[rig.index[link.chain[0]]]
            if np.linalg.norm(rig.heads[target] - tip) > _AT * tracer.size:
                continue
            below = (each for each, above in self._above.items() if above[-1:] == [bone])
            end = next((each for each in below if tracer.coincide(each, target)), bone)
            trace = tracer.turned_by(target)
            # A foot that is its own chain's target, or carries it, is keyed already.
            if not self._add_control(end, trace, is_spare=True):
                continue
            if link.pole:
                trace = tracer.turned_by(rig.index[link.pole])
                if trace[0] in self._users or tracer.copies.get(trace[0]):
                    continue
                handles = (each for each in trace[:2] if rig.names[each] in tracer.wiring.handles)
                control = next((each for each in handles if tracer.coincide(each, trace[0])), trace[0])
                self._drives[bone].poles.append(_Pole(control, rig.index[link.chain[-1]], bone, link))
                self._drives[bone].held |= set(trace)
            yield link

    def _settle(self, drive: Drive, bone: int, way: list[int], solved: set[Link]) -> None:
        """Sorts the links on the way to a bone's control, and on what its controls hang from."""
        tracer, bones = self._tracer, list(way)
        drive.held |= set(tracer.placed_by(bone))
        for control in (*drive.controls, *(pole.control for pole in drive.poles)):
            trace = tracer.turned_by(control)
            drive.held |= {*trace, *tracer.placed_by(control)}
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
        rig, tracer = self._rig, self._tracer
        target = rig.index.get(link.target, -1)
        if link.kind == "parent":
            return not NONE < link.influence(tracer.switches) < 1 - NONE
        if link.kind == "place":
            return any(each in self._keyed or each in self._above for each in tracer.placed_by(target))
        if link.kind == "ik":
            return link in solved
        if target < 0:
            return False
        if link.kind == "add":
            return target not in self._keyed and target not in self._above
        if link.kind == "aim":
            point = rig.heads[target] + link.along * (rig.tails[target] - rig.heads[target])
            joints = [rig.heads[each] for each, above in self._above.items() if bone in above[-2:]]
            is_own = any(self._keyed.get(each) == bone for each in tracer.placed_by(target)[:2])
            return is_own or any(np.linalg.norm(joint - point) < _AT * tracer.size for joint in joints)
        leader = next((self._keyed[each] for each in tracer.turned_by(target) if each in self._keyed), -1)
        return copied is not None and link in tracer.twins and leader == bone

    def controls(self, figure: Figure, root_bone: str | None) -> "WiredControls":
        """`root_bone` is None where none takes the travel."""
        rig, tracer, body = self._rig, self._tracer, figure.rig
        own = {rig.index[body.names[b]]: b for b in figure.part_of if body.names[b] in rig.index}
        parts = {bone: figure.part_of[own[bone]] for bone in own}
        keyed = {control: bone for bone in own for control in self._drives[bone].controls}
        parts |= {control: parts[bone] for control, bone in keyed.items()}
        poles = {
            pole.control: pole for bone in own for pole in self._drives[bone].poles if pole.start in parts
        }
        extra = {control: part for part, control in enumerate(poles, TRAVEL + 1 + len(figure.part_of))}
        hips = next(iter(keyed)) if figure.hips >= 0 else -1
        # Connected hips cannot be moved, so the bone that they are fixed to moves for them.
        while hips >= 0 and rig.names[hips] in rig.connected and rig.parents[hips] >= 0:
            hips = rig.parents[hips]
            extra[hips] = figure.part_of[figure.hips]
        if root_bone is not None:
            extra[_root(rig, hips, root_bone)] = TRAVEL
        parts |= extra

        def first(trace: list[int]) -> int:
            return next((parts[each] for each in trace if each in parts), STILL)

        controls = []
        for control in {**keyed, **extra}:
            bone = keyed.get(control, -1)
            parent = tracer.parent(self._drives[bone].controls[control] if bone >= 0 else control)
            turning = first(tracer.turned_by(parent))
            # A control that starts where its parent does stays at that joint, however the parent turns.
            line = (b for b in tracer.placed_by(parent) if b in parts or not tracer.coincide(control, b))
            carrying = first(tracer.turned_by(next(line, -1)))
            is_carried = bone >= 0 and own[bone] != figure.hips and carrying == figure.hangs_from[own[bone]]
            anchor = None if is_carried and tracer.coincide(control, bone) else parts[control]
            controls.append(Control(rig.names[control], parts[control], carrying, anchor, turning))
        return WiredControls(controls, [self._pole_place(pole, parts) for pole in poles.values()])

    def _pole_place(self, pole: _Pole, parts: dict[int, int]) -> "_PolePlace":
        rig, link = self._rig, pole.link
        start, tip, rest = (
            rig.heads[pole.start],
            rig.tails[rig.index[link.chain[0]]],
            rig.heads[rig.index[link.pole]],
        )
        # Blender turns the chain until this direction of its first bone points at the pole.
        up = rig.axes[pole.start] @ (np.cos(link.pole_angle), 0, np.sin(link.pole_angle))
        away = max(np.linalg.norm(np.cross(rest - start, unit(tip - start))), np.linalg.norm(tip - start) / 4)
        return _PolePlace(parts[pole.start], parts[pole.end], start + 2 * away * up, tip, rest)


def _root(rig: Rig, hips: int, name: str) -> int:
    above = [bone for bone in rig.lineage(hips)[:-1] if rig.names[bone] not in rig.connected]
    if not above:
        raise SecondSkinError(
            f"{rig.name}: no bone above the hips can take the travel. "
            "Add a root bone as their parent, or leave the travel on the hips."
        )
    if name and rig.index.get(name) not in above:
        raise SecondSkinError(
            f"{rig.name}: '{name}' is not a free bone above the hips, so it cannot take the travel. "
            f"Choose '{rig.names[above[0]]}'."
        )
    return rig.index[name] if name else above[0]


@dataclass(frozen=True, eq=False)
class _PolePlace:
    """A pole goes half way between a point on its chain's first part and the tip, on its last."""

    first: int
    last: int
    point: Floats
    tip: Floats
    rest: Floats


@dataclass(frozen=True, eq=False)
class WiredControls:
    controls: list[Control]
    _poles: list[_PolePlace]

    def with_ik_parts(self, transforms: Transforms) -> Transforms:
        """One more part for each pole, which only slides."""
        if not self._poles:
            return transforms
        shifts = np.stack(
            [
                (transforms.carry(pole.first, pole.point) + transforms.carry(pole.last, pole.tip)) / 2
                - pole.rest
                for pole in self._poles
            ],
            axis=1,
        )
        rotations = np.concatenate([transforms.rotations, identity(*shifts.shape[:2])], axis=1)
        return Transforms(rotations, np.concatenate([transforms.translations, shifts], axis=1))

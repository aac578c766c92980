"""The controls of a wired rig, each with the part of a figure that it is keyed to follow."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import identity, unit
from second_skin.errors import SecondSkinError
from second_skin.retarget.control_rig import ControlRig, Pole
from second_skin.retarget.controls import Control
from second_skin.retarget.figure import STILL, TRAVEL, Figure, Transforms
from second_skin.retarget.rig import Rig


@dataclass(frozen=True, eq=False)
class _PoleTarget:
    """A pole goes half way between a point on its chain's first part and the tip, on its last."""

    first: int
    last: int
    point: Floats
    tip: Floats
    rest: Floats


@dataclass(frozen=True, eq=False)
class WiredControls:
    controls: list[Control]
    _poles: list[_PoleTarget]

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


def wired_controls(control_rig: ControlRig, figure: Figure, root_bone: str | None) -> WiredControls:
    """`root_bone` is None where none takes the travel."""
    rig, tracer, body = control_rig.rig, control_rig.tracer, figure.rig
    own = {rig.index[body.names[b]]: b for b in figure.part_of if body.names[b] in rig.index}
    parts = {bone: figure.part_of[own[bone]] for bone in own}
    keyed = {control: bone for bone in own for control in control_rig.drives[bone].controls}
    parts |= {control: parts[bone] for control, bone in keyed.items()}
    poles = {
        pole.control: pole for bone in own for pole in control_rig.drives[bone].poles if pole.start in parts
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
        parent = tracer.parent(control_rig.drives[bone].controls[control] if bone >= 0 else control)
        rotating = first(tracer.rotated_by(parent))
        # A control that starts where its parent does stays at that joint, however the parent turns.
        line = (b for b in tracer.positioned_by(parent) if b in parts or not tracer.coincide(control, b))
        carrying = first(tracer.rotated_by(next(line, -1)))
        is_carried = bone >= 0 and own[bone] != figure.hips and carrying == figure.hangs_from[own[bone]]
        anchor = None if is_carried and tracer.coincide(control, bone) else parts[control]
        controls.append(Control(rig.names[control], parts[control], carrying, anchor, rotating))
    return WiredControls(controls, [_pole_target(rig, pole, parts) for pole in poles.values()])


def _pole_target(rig: Rig, pole: Pole, parts: dict[int, int]) -> _PoleTarget:
    link = pole.link
    start, tip, rest = (
        rig.heads[pole.start],
        rig.tails[rig.index[link.chain[0]]],
        rig.heads[rig.index[link.pole]],
    )
    # Blender turns the chain until this direction of its first bone points at the pole.
    up = rig.axes[pole.start] @ (np.cos(link.pole_angle), 0, np.sin(link.pole_angle))
    away = max(np.linalg.norm(np.cross(rest - start, unit(tip - start))), np.linalg.norm(tip - start) / 4)
    return _PoleTarget(parts[pole.start], parts[pole.end], start + 2 * away * up, tip, rest)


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

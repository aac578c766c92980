"""Leads the user through the positions of a calibration, and collects what each node reads in them."""

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.motion import Clip
from second_skin.body.rotations import UP, shortest_arc, slerp, unit
from second_skin.body.skeleton import BONE_NAMES, Skeleton
from second_skin.errors import SecondSkinError, naming
from second_skin.sensors.inertial.assembly import ACCELEROMETER, COMPASS, GYROSCOPE
from second_skin.sensors.inertial.calibration import NodeCalibration, fit_node, shows_all_six

# What to ask for, and what is then uppermost of a bundle that starts with its Z up.
_POSITIONS = (
    ("Lay the folded suit down", (0, 0, 1)),
    ("Stand it on one side", (1, 0, 0)),
    ("Turn it upside down", (0, 0, -1)),
    ("Stand it on the other side", (-1, 0, 0)),
    ("Stand it on one end", (0, 1, 0)),
    ("Prop it on a corner", (1, 1, 1)),
    ("Prop it on another corner", (1, -1, -1)),
    ("Stand it on the other end", (0, -1, 0)),
    ("Prop it on a third corner", (-1, -1, 1)),
)
_HOLD, _TESTS = 0.6, 6  # s, and how often in that time rest is tested for
_REST_FORCE_SIGMA, _REST_RATE_SIGMA = 0.15, np.radians(1.5)  # m/s2 and rad/s, over a hold
_REST_RATE = np.radians(15)  # rad/s, which is more than any gyroscope's bias
_NEW = np.cos(np.radians(25))  # between two positions
_SHOWN_HOLD, _SHOWN_TURN, _SHOWN_STEP = 0.9, 0.6, 0.02  # s


class Guide:
    def __init__(self, nodes: Ints, period: float, uses_compass: bool = True) -> None:
        self._nodes, self._length, self._uses_compass = nodes, round(_HOLD / period), uses_compass
        self._window: list[Floats] = []
        self._rests: list[list[Floats]] = [[] for _ in nodes]  # mean gyroscope and accelerometer
        self._fields: list[list[Floats]] = [[] for _ in nodes]
        self._heard = np.zeros(len(nodes), bool)

    def add(self, raw: Floats) -> None:
        """One sample's readings (nodes, instruments, 3), as they were sent."""
        self._heard |= np.isfinite(raw[:, GYROSCOPE, 0])
        for node in np.flatnonzero(np.isfinite(raw[:, COMPASS, 0]) & self._uses_compass):
            self._fields[node].append(raw[node, COMPASS])
        self._window.append(raw[:, :COMPASS])
        if len(self._window) >= self._length:
            for rests, readings in zip(self._rests, np.swapaxes(self._window, 0, 1), strict=True):
                readings = readings[np.isfinite(readings[:, GYROSCOPE, 0])]
                if len(readings) > self._length / 2 and _is_new_rest(readings, rests):
                    rests.append(readings.mean(0))
            del self._window[: self._length // _TESTS]

    @property
    def fraction(self) -> float:
        return min(self._count / len(_POSITIONS), 1)

    @property
    def is_complete(self) -> bool:
        return self._count >= len(_POSITIONS) and not self._underdetermined()

    def instruction(self) -> str:
        if self._count < len(_POSITIONS):
            return f"{self._count + 1}/{len(_POSITIONS)} {_POSITIONS[self._count][0]}"
        return f"Rest node {self._underdetermined()[0]} on a new side" if self._underdetermined() else "Done"

    def result(self) -> dict[int, NodeCalibration]:
        """Of the nodes that were heard."""
        if not self._heard.any():
            raise SecondSkinError("No node was heard. Check the suit's power and its port.")
        found = {}
        for row in np.flatnonzero(self._heard):
            rests = np.reshape(self._rests[row], (-1, 2, 3))
            with naming(f"Node {self._nodes[row]}"):
                fields = np.reshape(self._fields[row], (-1, 3))
                found[int(self._nodes[row])] = fit_node(rests[:, ACCELEROMETER], rests[:, GYROSCOPE], fields)
        return found

    @property
    def _count(self) -> int:
        return min((len(self._rests[row]) for row in np.flatnonzero(self._heard)), default=0)

    def _underdetermined(self) -> list[int]:
        rows = np.flatnonzero(self._heard)
        forces = {self._nodes[row]: np.array(self._rests[row])[:, ACCELEROMETER] for row in rows}
        return [node for node, each in forces.items() if not shows_all_six(each)]


def _is_new_rest(readings: Floats, rests: list[Floats]) -> bool:
    (gyroscope, force), (rate_sigma, force_sigma) = readings.mean(0), readings.std(0).max(1)
    is_steady = rate_sigma < _REST_RATE_SIGMA and force_sigma < _REST_FORCE_SIGMA
    is_still = is_steady and np.linalg.norm(gyroscope) < _REST_RATE
    return bool(is_still and all(unit(force) @ unit(rest[ACCELEROMETER]) < _NEW for rest in rests))


def demonstration(skeleton: Skeleton) -> Clip:
    """A rigid body turned through the positions, for a virtual suit to be calibrated on."""
    deltas = shortest_arc(np.array([up for _, up in _POSITIONS], float), UP)
    each = _SHOWN_HOLD + _SHOWN_TURN
    steps, phases = np.divmod(np.arange(0, len(deltas) * each, _SHOWN_STEP), each)
    steps, fraction = steps.astype(int), np.clip((phases - _SHOWN_HOLD) / _SHOWN_TURN, 0, 1)
    turned = slerp(
        deltas[steps], deltas[np.minimum(steps + 1, len(deltas) - 1)], (1 - np.cos(np.pi * fraction)) / 2
    )
    rotations = turned[:, None].repeat(len(BONE_NAMES), 1)
    roots = np.tile(skeleton.heads[0], (len(turned), 1))
    return Clip(skeleton, roots, rotations, np.ones(rotations.shape[:2]), _SHOWN_STEP)

"""A limb's readings from an inertial file, paired in time."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from second_skin.arrays import Floats
from second_skin.errors import SecondSkinError, naming
from second_skin.sensors.inertial.files import InertialRows, read_inertial
from second_skin.sensors.inertial.limb.layout import LimbLayout, built_in_limb, limb_of
from second_skin.sensors.inertial.suit import is_inertial_suit, read_inertial_suit
from second_skin.sensors.inertial.wire import GRAVITY

SLOWEST, FASTEST = 5, 2000  # Hz
_LONGEST_GAP = 60.0  # s
_SINGLE_STEP, _STALE = 1.75, 1.5  # periods: a step with no row missing, and a reading too old to pair


def read_limb(path: Path, layouts: Sequence[Path]) -> tuple[LimbLayout, float, Floats, Floats]:
    """The limb, its period, times (n,) s, and readings (n, 2, 3) m/s2 that are NaN where one is missing."""
    rows = read_inertial(path)
    limb = _choose_limb(path, np.unique(rows.sensors).tolist(), layouts)
    with naming(path):
        return limb, *_paired(rows, limb)


def _choose_limb(path: Path, nodes: list[int], layouts: Sequence[Path]) -> LimbLayout:
    suits = [(layout, read_inertial_suit(layout)) for layout in layouts if is_inertial_suit(layout)]
    if suits:
        # A whole suit's layout may be given too, for another file.
        layout, suit = min(suits, key=lambda each: (np.isin(each[1].nodes, nodes).sum() != 2, len(each[1])))
        with naming(layout):
            return limb_of(suit, nodes)
    if len(nodes) != 2:
        raise SecondSkinError(
            f"{path}: with no gyroscope it is read as a limb, which has two sensors, and this has "
            f"{len(nodes)}. Give a file of two, or a layout that lists the limb's two."
        )
    return built_in_limb(nodes=nodes)


def _paired(rows: InertialRows, limb: LimbLayout) -> tuple[float, Floats, Floats]:
    own = [np.flatnonzero(rows.sensors == node) for node in limb.nodes]
    own = [each[np.unique(rows.times[each], return_index=True)[1]] for each in own]
    times = rows.times[max(own, key=len)]
    steps = np.diff(times)
    if not len(steps):
        raise SecondSkinError("it holds only one instant. Record for longer.")
    if not 0.99 / FASTEST < (usual := np.median(steps)) < 1.01 / SLOWEST:
        raise SecondSkinError(
            f"its readings are {usual:g} s apart, and a limb needs {SLOWEST} to {FASTEST} a second. "
            "Give the times in seconds."
        )
    if steps.max() > _LONGEST_GAP:
        raise SecondSkinError(
            f"nothing follows {times[steps.argmax()]:g} s for {steps.max():g} s. Split it there."
        )
    # Rounded times make the median wrong by a fixed amount, which the mean is not.
    period = float(steps[steps < _SINGLE_STEP * usual].mean())
    readings = np.full((len(times), 2, 3), np.nan)
    for slot, (node, each) in enumerate(zip(limb.nodes, own, strict=True)):
        length = np.median(np.linalg.norm(rows.accelerometers[each], axis=1))
        if not 0.5 < length / GRAVITY < 2:
            raise SecondSkinError(
                f"sensor {node} usually reads {length:.3g}, where gravity is 9.8. "
                "Give m/s2, with gravity left in."
            )
        newest = each[np.maximum(np.searchsorted(rows.times[each], times + period / 2) - 1, 0)]
        is_fresh = np.abs(rows.times[newest] - times) < _STALE * period
        readings[is_fresh, slot] = rows.accelerometers[newest[is_fresh]]
    return period, times - (0 if 0 <= times[0] < 1 else times[0]), readings

"""Which limb the two accelerometers are on, and how they are turned."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.rotations import from_quaternion
from second_skin.body.skeleton import BONE_INDEX, BONE_NAMES, PARENTS, STANDARD_SKELETON
from second_skin.errors import SecondSkinError
from second_skin.sensors.inertial.suit import InertialSuit, read_inertial_suit

BUILT_IN_LIMBS = {
    "left-arm": "LeftArm",
    "right-arm": "RightArm",
    "left-leg": "LeftUpLeg",
    "right-leg": "RightUpLeg",
}


@dataclass(frozen=True, eq=False)
class LimbLayout:
    """The upper bone first, then its child. Each accelerometer is half-way along its bone."""

    nodes: Ints  # (2,)
    bones: Ints  # (2,) into BONE_NAMES
    quaternions: Floats  # (2, 4) w, x, y, z, from each node's axes to the world's in the T-pose

    @cached_property
    def mountings(self) -> Floats:
        return from_quaternion(self.quaternions)

    @cached_property
    def levers(self) -> Floats:
        """(3, 3) m in the T-pose: from each joint to its accelerometer, then from joint to joint."""
        halves = (STANDARD_SKELETON.tails - STANDARD_SKELETON.heads)[self.bones] / 2
        return np.vstack([halves, STANDARD_SKELETON.offsets[self.bones[1]]])


def built_in_limb(name: str = "left-arm", nodes: Collection[int] = (0, 1)) -> LimbLayout:
    """Strapped on as the inertial suit's nodes are, with the lower number on the upper bone."""
    suit, upper = read_inertial_suit("nine-nodes"), BONE_INDEX[BUILT_IN_LIMBS[name]]
    rows = np.flatnonzero((suit.bones == upper) | (PARENTS[suit.bones] == upper))
    return LimbLayout(np.array(sorted(nodes)), suit.bones[rows], suit.quaternions[rows])


def limb_of(suit: InertialSuit, nodes: Collection[int] | None = None) -> LimbLayout:
    """The layout's two sensors; of a larger layout, the two that are among `nodes`."""
    if suit.names:
        raise SecondSkinError(f"A limb's sensors have numbers, and '{max(suit.names)}' is none.")
    rows = np.arange(len(suit)) if nodes is None else np.flatnonzero(np.isin(suit.nodes, list(nodes)))
    if len(rows) != 2:
        found = f"this has {len(rows)}" if nodes is None else f"this places {len(rows)} of the file's"
        raise SecondSkinError(f"A limb has two sensors, and {found}. List the limb's two in the layout.")
    rows = rows[suit.bones[rows].argsort()]
    upper, lower = suit.bones[rows]
    if PARENTS[lower] != upper:
        raise SecondSkinError(
            f"{BONE_NAMES[upper]} and {BONE_NAMES[lower]} do not meet at a joint. Put the sensors on two "
            "bones that do, such as LeftArm and LeftForeArm."
        )
    if not suit.is_mounted[rows].all():
        raise SecondSkinError(
            "With no gyroscope the motion cannot show how a sensor is turned. Give qw,qx,qy,qz in the layout."
        )
    return LimbLayout(suit.nodes[rows], suit.bones[rows], suit.quaternions[rows])

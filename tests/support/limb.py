"""Scripted movements of one limb, and what its accelerometers feel."""

from dataclasses import dataclass

import numpy as np

from second_skin.body.rotations import angle_between, from_rotvec, identity
from second_skin.body.skeleton import ANCESTOR_MASK, STANDARD_SKELETON
from second_skin.sensors.inertial.files import InertialRows
from second_skin.sensors.inertial.limb.estimator import LimbEstimator
from second_skin.sensors.inertial.limb.layout import LimbLayout, built_in_limb
from second_skin.simulate.virtual_limb import Accelerometers
from support.inertial import write_inertial

ARM = built_in_limb()
UPPER, LOWER = 0, 1


@dataclass(frozen=True)
class Script:
    """From the T-pose. Each move is (start, seconds, joint, degrees as a rotation vector in the world)."""

    seconds: float
    moves: tuple = ()
    limb: LimbLayout = ARM
    rate: int = 60

    @property
    def times(self):
        return np.arange(round(self.seconds * self.rate)) / self.rate

    def view(self, times):
        rotations = identity(len(times), len(ANCESTOR_MASK))
        for start, seconds, joint, degrees in self.moves:
            fraction = np.clip((times - start) / seconds, 0, 1)
            eased = fraction**3 * (10 - 15 * fraction + 6 * fraction**2)
            turns = np.einsum("t,b,i->tbi", eased, ANCESTOR_MASK[self.limb.bones[joint]], np.radians(degrees))
            rotations = from_rotvec(turns) @ rotations
        return np.tile(STANDARD_SKELETON.heads[0], (len(times), 1)), rotations

    def readings(self, flaws=None, seed=0):
        return Accelerometers(self.limb, STANDARD_SKELETON, self.view, flaws, seed).readings(self.times)

    def followed(self, readings):
        follower = LimbEstimator(self.limb, 1 / self.rate)
        return np.array([follower.update(pair) for pair in readings])

    def errors(self, rotations):
        """(frames, 2) degrees, of the two bones' world rotations."""
        return np.degrees(angle_between(rotations, self.view(self.times)[1][:, self.limb.bones]))

    def write(self, path, flaws=None, seed=0):
        readings = self.readings(flaws, seed).reshape(-1, 3)
        nodes, empty = np.tile(self.limb.nodes, len(self.times)), np.full_like(readings, np.nan)
        write_inertial(path, InertialRows(self.times.repeat(2), nodes, empty, readings, empty))
        return path

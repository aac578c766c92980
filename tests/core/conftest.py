from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest

from second_skin.body.motion import Clip
from second_skin.body.rotations import from_rotvec
from second_skin.sensors.optical.files import read_suit
from second_skin.sensors.optical.stage import Stage
from second_skin.sensors.optical.suit import Suit
from second_skin.simulate.motion import routine, t_pose, warm_up
from second_skin.simulate.optics import suit_codes
from second_skin.simulate.stage import ring_stage
from second_skin.simulate.wearer import dressed_wearer
from second_skin.solve.performer import Performer


@dataclass(frozen=True)
class Scene:
    stage: Stage
    suit: Suit
    wearer: Performer

    @classmethod
    def of(cls, height=1.68, suit="full-body", projectors=16):
        suit = read_suit(suit)
        return cls(ring_stage(projectors), suit, dressed_wearer(suit, height, seed=3))

    @cached_property
    def dance(self):
        return routine(self.wearer.skeleton).resampled(self.stage.period, 5, 7)

    @cached_property
    def dance_codes(self):
        return self.codes(self.dance)

    @cached_property
    def warm_up_codes(self):
        """At four times the pace, to be quick."""
        clip = warm_up(self.wearer.skeleton).resampled(4 * self.stage.period)
        return self.codes(Clip(clip.skeleton, clip.roots, clip.rotations, clip.confidence, self.stage.period))

    def t_pose(self):
        return t_pose(self.wearer.skeleton, 0.5).resampled(self.stage.period)

    def codes(self, clip):
        codes = suit_codes(clip, self.stage, self.suit, self.wearer)
        codes.flags.writeable = False
        return codes

    @staticmethod
    def moved(clip, rotvec, shift=(0, 0, 0)):
        rotations = from_rotvec(np.array(rotvec, float)) @ clip.rotations
        return Clip(clip.skeleton, clip.roots + shift, rotations, clip.confidence, clip.frame_time)

    @staticmethod
    def residuals(clip, truth):
        """(frames, bones) mm."""
        return 1000 * np.linalg.norm(clip.joints() - truth.joints()[: len(clip)], axis=-1)


@pytest.fixture(scope="session")
def scene():
    return Scene.of()

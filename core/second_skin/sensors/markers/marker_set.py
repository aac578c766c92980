"""The markers that a performer wears, and where."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.sensors.markers.landmarks import LANDMARKS, Landmark
from second_skin.solve.performer import Sites

FEWEST_MARKERS = 8  # that can show a body
MOST_MARKERS = 200


@dataclass(frozen=True, eq=False)
class MarkerSet:
    """A frame of it is (markers + spare, 3): each landmark's marker, then the unlabelled points."""

    landmarks: tuple[Landmark, ...]
    is_checked: bool = False  # each marker was found at its place, so the fit may rely on that

    def __len__(self) -> int:
        return len(self.landmarks)

    @cached_property
    def names(self) -> list[str]:
        return [landmark.name for landmark in self.landmarks]

    @cached_property
    def sites(self) -> Sites:
        bones = np.array([landmark.bone for landmark in self.landmarks], int)
        positions = np.reshape([landmark.position for landmark in self.landmarks], (-1, 3))
        names = tuple(f"markers:{name}" for name in self.names)
        return Sites(names, bones, positions - STANDARD_SKELETON.heads[bones])

    @cached_property
    def sigmas(self) -> Floats:
        """(markers, 3) m."""
        return np.reshape([landmark.sigma for landmark in self.landmarks], (-1, 3))

    @cached_property
    def loose(self) -> Bools:
        return np.array([landmark.is_loose for landmark in self.landmarks], bool)

    def stored(self) -> list[Any]:
        return [[each.name, each.bone, list(each.position), list(each.sigma)] for each in self.landmarks]

    @classmethod
    def from_stored(cls, rows: Sequence[Any], is_checked: bool = False) -> "MarkerSet":
        landmarks = (Landmark(name, bone, tuple(xyz), tuple(sigma)) for name, bone, xyz, sigma in rows)
        return cls(tuple(landmarks), is_checked)


def plug_in_gait() -> MarkerSet:
    """The 39 markers of the full-body set."""
    sided = "FHD BHD SHO UPA ELB FRM WRA WRB FIN ASI PSI THI KNE TIB ANK HEE TOE"
    names = ["C7", "T10", "CLAV", "STRN", "RBAK", *(side + name for side in "LR" for name in sided.split())]
    return MarkerSet(tuple(LANDMARKS[name] for name in names))

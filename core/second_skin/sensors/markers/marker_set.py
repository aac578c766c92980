"""Which of a file's points are on the performer, and where."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_INDEX, STANDARD_SKELETON
from second_skin.sensors.markers.landmarks import LANDMARKS, Landmark, landmark_named
from second_skin.solve.performer import Sites

MarkerMap: TypeAlias = Mapping[str, Landmark | None]  # by label in lower case; None leaves a marker out
FEWEST_MARKERS = 8  # markers at known positions, that can show a body
MOST_MARKERS = 200
_MOST_SPARE = 100
# What systems call a point that they could not name. No other point is ever taken for a marker.
_UNLABELLED = re.compile(r"(.*:)?(\*|unlabell?ed|unnamed|unidentified|marker|u|m)[ _-]?\d+", re.IGNORECASE)
_FRAGMENT = re.compile(r"(.+)-\d+")


@dataclass(frozen=True, eq=False)
class MarkerSet:
    """A frame of it is (markers + spare, 3): each landmark's marker, then the unlabelled points."""

    landmarks: tuple[Landmark, ...]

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

    def bare_parts(self) -> list[str]:
        """What it lacks of a whole body. One arm is enough."""
        counts = np.bincount(self.sites.bones[~self.loose], minlength=len(ANCESTOR_MASK))
        carried = {name: (ANCESTOR_MASK @ counts)[bone] for name, bone in BONE_INDEX.items()}
        parts = {
            "hips": counts[0] >= 2,
            "arms": max(carried["LeftArm"], carried["RightArm"]) >= 2,
            "legs": min(carried["LeftUpLeg"], carried["RightUpLeg"]) >= 2,
        }
        return [part for part, is_marked in parts.items() if not is_marked]

    def stored(self) -> list[Any]:
        return [[each.name, each.bone, list(each.position), list(each.sigma)] for each in self.landmarks]

    @classmethod
    def from_stored(cls, rows: Sequence[Any]) -> "MarkerSet":
        return cls(tuple(Landmark(name, bone, tuple(xyz), tuple(sigma)) for name, bone, xyz, sigma in rows))


def plug_in_gait() -> MarkerSet:
    """The 39 markers of the full-body set."""
    sided = "FHD BHD SHO UPA ELB FRM WRA WRB FIN ASI PSI THI KNE TIB ANK HEE TOE"
    names = ["C7", "T10", "CLAV", "STRN", "RBAK", *(side + name for side in "LR" for name in sided.split())]
    return MarkerSet(tuple(LANDMARKS[name] for name in names))


def recognise(labels: Sequence[str], seen: Floats, own: MarkerMap) -> tuple[MarkerSet, list[int], list[str]]:
    """The set, the points that make its frames, and the subjects that have one, the chosen first.

    `seen` (points,) is the fraction of the frames that each is in. The subject that the user's `own` map
    names in full is chosen, and otherwise the one that is seen best.
    """
    subjects: dict[str, dict[str, tuple[int, Landmark]]] = {}
    spare = []
    for point in sorted(np.flatnonzero(seen > 0).tolist(), key=lambda point: -seen[point]):
        subject, landmark = _identified(labels[point], own)
        if landmark and landmark.name not in subjects.setdefault(subject, {}):
            subjects[subject][landmark.name] = point, landmark
        elif subject != "-" and (landmark or _is_unlabelled(labels[point], own)):
            spare.append(point)

    def score(subject: str) -> tuple[bool, bool, float]:
        points = [point for point, _ in subjects[subject].values()]
        is_named = any(labels[point].lower() in own for point in points)
        return len(points) >= FEWEST_MARKERS, is_named, seen[points].sum()

    ranked = sorted(subjects, key=score, reverse=True)
    # Beside a subject's own markers, those that the user mapped may have no prefix.
    mapped = {name: pair for name, pair in subjects.get("", {}).items() if labels[pair[0]].lower() in own}
    chosen = sorted((subjects[ranked[0]] | mapped).values())[:MOST_MARKERS] if ranked else []
    points = [point for point, _ in chosen] + spare[:_MOST_SPARE]
    bodies = [subject for subject in ranked if len(subjects[subject]) >= FEWEST_MARKERS]
    return MarkerSet(tuple(landmark for _, landmark in chosen)), points, bodies


def _identified(label: str, own: MarkerMap) -> tuple[str, Landmark | None]:
    """The subject's prefix, and the landmark. The subject is - for a marker that the user left out."""
    starts = [0, *(match.end() for match in re.finditer("[:_]", label))]
    for start in starts:
        if (name := label[start:].lower()) in own:
            subject = label[: max(start - 1, 0)] or label.rpartition(":")[0]
            return (subject, own[name]) if own[name] else ("-", None)
    for start in starts:
        if ":" not in label[start:] and (landmark := landmark_named(label[start:])):
            return label[: max(start - 1, 0)], landmark
    return "", None


def _is_unlabelled(label: str, own: MarkerMap) -> bool:
    """Vicon also numbers the further pieces of a broken trajectory, as in LKNE-1."""
    fragment = _FRAGMENT.fullmatch(label)
    return bool(_UNLABELLED.fullmatch(label) or (fragment and _identified(fragment[1], own)[1]))

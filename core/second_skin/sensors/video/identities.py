"""Tells who is who from one frame to the next, by where they are and the colours that they wear."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from second_skin.arrays import Floats, Ints
from second_skin.sensors.video.blazepose import Sighting
from second_skin.sensors.video.view import LANDMARK_INDEX, MIRRORED

# Colours are read along these lines, and their mirror images, so that a swap of sides changes nothing.
_LINES = (
    ("left_shoulder", "right_hip"),
    ("left_shoulder", "left_elbow"),
    ("left_hip", "left_knee"),
    ("left_knee", "left_ankle"),
)
_LEFT_ENDS = np.array([[LANDMARK_INDEX[name] for name in line] for line in _LINES])
_ENDS = np.stack([_LEFT_ENDS, np.array(MIRRORED)[_LEFT_ENDS]], 1)  # (lines, sides, ends)
_ALONG = np.linspace(0.15, 0.85, 12)[:, None]
_OTHER_COLOUR = 60.0  # of 255: as different as two people's clothes need be
_MEMORY = 60  # frames over which colours are averaged
# Distances are in sides of a person's square, which is about 2.4 m.
_SAME_PLACE = 0.04  # within which two sightings are of one body
_NEAR = 0.1  # as far as a sprinter goes in a frame
_WANDER = 0.02  # in each frame out of sight, at a walk
# Either the same place or the same colours makes a match, but the lack of both does not.
_PLACE_COST, _COLOUR_COST, _STRANGER_COST = 0.5, 0.9, 1.0
_MOST_KNOWN = 32


def separation(one: Sighting, other: Sighting) -> float:
    """How far apart their limbs and trunks are, in sides of a square, whichever side is called left."""
    ends = np.unique(_ENDS)
    gaps = one.pixels[ends] - np.array([other.pixels[ends], other.pixels[np.array(MIRRORED)[ends]]])
    weights = np.maximum(one.visibility[ends], 0.05)
    distance = np.average(np.linalg.norm(gaps, axis=2), 1, weights).min()
    return float(distance / max(one.square.side, other.square.side))


def is_same_body(one: Sighting, other: Sighting) -> bool:
    return separation(one, other) < _SAME_PLACE


def clothes(rgb: Ints, sighting: Sighting) -> Floats:
    """(lines, 3) the colour of the trunk, the arms, the thighs and the shins; NaN outside the picture."""
    ends = sighting.pixels[_ENDS][:, :, :, None]
    points = (ends[:, :, 0] * (1 - _ALONG) + ends[:, :, 1] * _ALONG).reshape(len(_LINES), -1, 2).astype(int)
    inside = points.clip(0, np.array(rgb.shape[1::-1]) - 1)
    weights = (points == inside).all(2, keepdims=True)
    with np.errstate(invalid="ignore"):
        colours: Floats = (rgb[inside[..., 1], inside[..., 0]] * weights).sum(1) / weights.sum(1)
    return colours


@dataclass
class Known:
    identity: int
    last: Sighting
    colours: Floats
    seen: int = 0  # frames
    missed: int = 0  # frames since the last
    change: float = 0.0  # of the last colours from the usual ones

    def change_to(self, colours: Floats) -> float:
        """0 for their usual colours, and 1 for another person's."""
        changes = np.linalg.norm(colours - self.colours, axis=1) / np.sqrt(3)
        changes = changes[np.isfinite(changes)]
        return min(float(changes.mean()) / _OTHER_COLOUR, 1) if len(changes) else 0.5

    def cost(self, sighting: Sighting, colours: Floats) -> float:
        distance = separation(self.last, sighting)
        if distance > _NEAR * (self.missed + 3):
            return 2 * _STRANGER_COST
        agreement = max(1 - distance / (_NEAR + _WANDER * self.missed), 0)
        if self.missed:  # where someone was says less and less of who stands there now
            agreement *= _MEMORY / (2 * (_MEMORY + self.missed))
        return _PLACE_COST * (1 - agreement) + _COLOUR_COST * self.change_to(colours)

    def see(self, sighting: Sighting, colours: Floats) -> None:
        self.last, self.seen, self.missed, self.change = sighting, self.seen + 1, 0, self.change_to(colours)
        blend = self.colours + (colours - self.colours) / min(self.seen, _MEMORY)
        self.colours = np.where(np.isnan(blend), np.fmax(self.colours, colours), blend)


class Identities:
    def __init__(self) -> None:
        self.known: list[Known] = []  # also those who are out of sight
        self._count = 0

    def assign(self, rgb: Ints, sightings: Sequence[Sighting]) -> list[int]:
        """The identity of each of one frame's sightings. A stranger gets the next number."""
        colours = [clothes(rgb, each) for each in sightings]
        costs = np.full((len(sightings), len(self.known) + len(sightings)), _STRANGER_COST)
        for row, sighting in enumerate(sightings):
            costs[row, : len(self.known)] = [each.cost(sighting, colours[row]) for each in self.known]
        candidates, identities = list(self.known), []
        for each in candidates:
            each.missed += 1
        for row, column in zip(*linear_sum_assignment(costs), strict=True):
            if column < len(candidates):
                person = candidates[column]
            else:
                person = Known(self._count, sightings[row], colours[row])
                self.known.append(person)
                self._count += 1
            person.see(sightings[row], colours[row])
            identities.append(person.identity)
        self.known.sort(key=lambda each: (each.missed > 0, -each.seen))
        del self.known[_MOST_KNOWN:]
        return identities

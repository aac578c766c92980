"""iFacialMocap's text: NAME-PERCENT|...|=head#X,Y,Z,...|rightEye#X,Y,Z|leftEye#X,Y,Z|, in degrees."""

import re
from dataclasses import dataclass

import numpy as np

from second_skin.body.face_names import ARKIT_SHAPES
from second_skin.sensors.streams.makers.decoder import Decoder, Reading, checked
from second_skin.sensors.streams.makers.face import Face, rotation_vectors

PARTS = ("head", "leftEye", "rightEye")
# Shapes of a pair end in _L and _R, but those for a direction, such as jawLeft, do not.
SPELLINGS = {
    name if re.fullmatch("(jaw|mouth)(Left|Right)", name) else re.sub("(L)eft|(R)ight", r"_\1\2", name): name
    for name in ARKIT_SHAPES
}
# The format's second version has & in place of -, so that a weight can be negative.
_SHAPE = re.compile(r"(\w+)[-&](.+)")


@dataclass(eq=False)
class IFacialMocapDecoder(Decoder):
    def read(self, datagram: bytes, actor: int, time: float) -> Reading | None:
        shapes, parts = datagram.decode().replace(" ", "").split("=")
        matches = filter(None, map(_SHAPE.fullmatch, shapes.split("|")))
        percentages = {SPELLINGS.get(match[1], match[1]): match[2] for match in matches}
        if percentages.keys().isdisjoint(ARKIT_SHAPES):
            raise ValueError("no shapes")
        if percentages.get("trackingStatus") == "0":
            return Reading()
        weights = checked([float(percentages.get(name, 0)) for name in ARKIT_SHAPES]) / 100
        # What follows the last bar is dropped, since it may be a number that was cut short.
        numbers = dict(part.split("#") for part in parts.split("|")[:-1] if "#" in part)
        angles = checked([[*map(float, numbers[part].split(",")[:3])] for part in PARTS]).reshape(3, 3)
        return Reading(face=Face(weights, rotation_vectors(np.radians(angles))))

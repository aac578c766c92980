"""What a maker's format must give."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import from_quaternion
from second_skin.sensors.streams.makers.face import Face
from second_skin.sensors.streams.makers.joints import Joints

LATELY = 1.0  # s for which a sender counts as there
_LARGEST = 1e5  # of any number, in the format's units
_QUATERNION_LENGTHS = (0.9, 1.1)


class UnusableError(ValueError):
    """A packet is sound, but not what is needed. The message tells the user what to change."""


@dataclass(frozen=True, eq=False)
class Reading:
    """One frame of one actor. With neither joints nor a face, the sender is there and sees nobody."""

    stamp: float | None = None  # s on the sender's clock
    joints: Joints | None = None
    face: Face | None = None


@dataclass(eq=False)
class Decoder:
    """A subclass's fields are its state, which takes keep."""

    def read(self, datagram: bytes, actor: int, time: float) -> Reading | None:
        """None for a packet that completes no frame of `actor`, counted from 0. Raises for a bad one."""
        raise NotImplementedError

    def remark(self, actor: int, time: float) -> str:
        """Why sound packets give no frames, or what else the user should know."""
        return ""


def checked(values: Any) -> Floats:
    with np.errstate(invalid="ignore"):
        numbers: Floats = np.array(values, float)
    if not (np.abs(numbers) < _LARGEST).all():
        raise ValueError("a number out of range")
    return numbers


def rotations_of(quaternions: Floats) -> Floats:
    """From (n, 4) as w, x, y, z."""
    lengths = np.linalg.norm(quaternions, axis=1)
    if not _QUATERNION_LENGTHS[0] < lengths.min() <= lengths.max() < _QUATERNION_LENGTHS[1]:
        raise ValueError("not a rotation")
    return from_quaternion(quaternions)


def missing_actor(actor: int, heard: list[str]) -> str:
    return f"The stream has no actor {actor + 1}. It has: {', '.join(heard) or 'none'}. Change Actor."


def unheard_actor(actor: int, heard: dict[int, float], time: float) -> str:
    """For a format with a packet for each actor. `heard` has the time of each one's last."""
    present = sorted(number for number, last in heard.items() if time - last < LATELY)
    return (
        missing_actor(actor, [str(each + 1) for each in present]) if present and actor not in present else ""
    )

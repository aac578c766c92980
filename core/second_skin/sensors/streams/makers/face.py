"""A face as ARKit tracks it, and the performer's neutral one."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import mirrored_name
from second_skin.body.detail import Detail, DetailSkeleton
from second_skin.body.face_names import ARKIT_SHAPES
from second_skin.body.rotations import from_rotvec, inverse, to_rotvec
from second_skin.sensors.streams.avatar import FROM_Y_UP

_NEUTRAL_SIZE = len(ARKIT_SHAPES) + 9  # numbers: the weights, then the rotation vectors
_EYES = DetailSkeleton.standard(("LeftEye", "RightEye"))
_MIRRORED = [ARKIT_SHAPES.index(mirrored_name(name)) for name in ARKIT_SHAPES]
_GATHERED = 30  # frames
# The most that a calm face has of each shape. The eyes may look anywhere, since a phone may sit anywhere.
_CALM = np.array([0.8 if "Look" in name else 0.3 if name == "jawOpen" else 0.6 for name in ARKIT_SHAPES])


@dataclass(frozen=True, eq=False)
class Face:
    weights: Floats  # as ARKIT_SHAPES
    rotations: Floats | None = None  # (3, 3) rotation vectors: the head's, and the left and right eye's in it

    def detail(self) -> Detail:
        if self.rotations is None:
            return Detail.of_face(ARKIT_SHAPES, self.weights)
        return Detail(_EYES, from_rotvec(self.rotations[1:]), ARKIT_SHAPES, self.weights)

    def mirrored(self) -> "Face":
        rotations = None if self.rotations is None else self.rotations[[0, 2, 1]] * (1, -1, -1)
        return Face(self.weights[_MIRRORED], rotations)


def from_yxz(angles: Floats) -> Floats:
    """(..., 3, 3) from radians (..., 3) about X, Y and Z, as Y, then the turned X, then the turned Z."""
    x, y, z = np.moveaxis(from_rotvec(angles[..., None] * np.eye(3)), -3, 0)
    rotations: Floats = y @ x @ z
    return rotations


def rotation_vectors(angles: Floats) -> Floats:
    """In our axes, from a tracker's angles: right-handed, Y up, the face toward +Z."""
    vectors: Floats = to_rotvec(from_yxz(angles)) @ FROM_Y_UP.T
    return vectors


def is_neutral_face(values: Sequence[float]) -> bool:
    is_whole = len(values) == _NEUTRAL_SIZE and np.isfinite(values).all()
    return bool(is_whole and (np.array(values[: len(_CALM)]) < _CALM).all())


@dataclass(eq=False)
class NeutralFace:
    """What a tracker reads from a calm face that looks ahead, which is then taken for zero."""

    values: list[float] = field(default_factory=list)  # once it is calibrated
    gathered: list[list[float]] | None = None  # while it is being calibrated

    def corrected(self, face: Face) -> Face:
        if self.gathered is not None:
            self._gather(face, self.gathered)
        if not self.values:
            return Face(face.weights.clip(0, 1), face.rotations)
        weights, vectors = np.split(np.array(self.values), [len(ARKIT_SHAPES)])
        # A shape that is fully made stays so, or an eye would no longer close.
        weights = ((face.weights - weights) / (1 - weights)).clip(0, 1)
        if face.rotations is None:
            return Face(weights)
        # The head is seen from a phone that may be tilted, so the neutral one is the frame of reference.
        rest = from_rotvec(vectors.reshape(3, 3))
        return Face(weights, to_rotvec(inverse(rest) @ from_rotvec(face.rotations)))

    def _gather(self, face: Face, gathered: list[list[float]]) -> None:
        rotations = np.zeros(9) if face.rotations is None else face.rotations.ravel()
        gathered[:] = [*gathered[1 - _GATHERED :], [*face.weights.clip(0, 1).tolist(), *rotations.tolist()]]
        # The median passes over a blink.
        if len(gathered) == _GATHERED and is_neutral_face(median := np.median(gathered, 0).tolist()):
            self.values, self.gathered = median, None

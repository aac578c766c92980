"""Finding a person's hands and face in one picture, where they are large enough to be read."""

import numpy as np

from second_skin.arrays import Bools, Floats, Ints
from second_skin.body.rotations import unit
from second_skin.sensors.video.close_ups import FACE, FACE_POINTS, CloseUps
from second_skin.sensors.video.crops import Crop
from second_skin.sensors.video.landmarks import EARS, pair
from second_skin.sensors.video.networks import Network
from second_skin.sensors.video.view import LANDMARK_INDEX

HAND_LENGTH, FACE_HEIGHT = 0.19, 0.18  # m, of an adult
SMALLEST_HAND, SMALLEST_FACE = 100, 64  # pixels for those lengths
_VISIBLE, _DOUBTFUL, _SURE = 0.5, 0.2, 0.8  # by the networks' own scores
_FACING = np.cos(np.radians(55))
_UPPER_BODY = slice(LANDMARK_INDEX["left_hip"])
_HANDS = np.array([pair(part) for part in ("wrist", "index", "pinky")]).T
_FACE = [*pair("eye"), LANDMARK_INDEX["mouth_left"], LANDMARK_INDEX["mouth_right"], *EARS]
# For the left eye and the right: the face mesh's vertices that the iris network's first 16 points stand for.
_EYELIDS = (
    [263, 249, 390, 373, 374, 380, 381, 382, 362, 466, 388, 387, 386, 385, 384, 398],
    [33, 7, 163, 144, 145, 153, 154, 155, 133, 246, 161, 160, 159, 158, 157, 173],
)
_PALM = [0, 1, 2, 3, 5, 6, 9, 10, 13, 14, 17, 18]  # up to the fingers' middle joints
# As in Google's graphs: each crop's side over that of what it frames, and the hand network's unit of depth.
_FACE_MARGIN, _EYE_MARGIN, _PALM_MARGIN, _HAND_SHIFT, _HAND_DEPTH = 1.5, 2.3, 2.0, 0.1, 0.4
_RECROP_MARGIN = 1.6  # radii; Google's 2 is looser than the crop by which it then follows a hand
_COVERING = 0.4  # heights of the face, from the nose
_SEARCH, _ASTRAY = 2.2, 0.5  # lengths of a hand


class CloseUpFinder:
    """It remembers nothing between pictures. One thread at a time may use it."""

    def __init__(self, threads: int = 1) -> None:
        names = "hand_recrop", "hand_landmark_full", "face_landmark", "iris_landmark"
        self._recrop, self._hand, self._face, self._eye = (Network(name, threads) for name in names)

    def find(self, rgb: Ints, pixels: Floats, visibility: Floats, world: Floats) -> CloseUps | None:
        """From the pose network's landmarks of one person. None if no part can be read."""
        found, scale = CloseUps.unknown(), _pixels_per_metre(pixels, world)
        seen = (visibility > _VISIBLE) & (pixels >= 0).all(1) & (pixels <= rgb.shape[1::-1]).all(1)
        size = HAND_LENGTH * scale
        for side, landmarks in enumerate(_HANDS):
            is_readable = size >= SMALLEST_HAND and seen[landmarks].all()
            if is_readable and (hand := self._read_hand(rgb, pixels[landmarks], size, side)):
                found.hands[side], found.clarity[side] = hand[0] - hand[0].mean(0), size * hand[1]
        size, facing = FACE_HEIGHT * scale, unit(world[EARS].mean(0) - world[LANDMARK_INDEX["nose"]])[2]
        is_clear = seen[_FACE].all() and not _is_covered(pixels, seen, size)
        is_readable = size >= SMALLEST_FACE and is_clear and facing > _FACING
        if is_readable and (face := self._read_face(rgb, pixels[_FACE], size)):
            found.face[:], found.clarity[FACE] = face[0] - face[0].mean(0), size * facing * face[1]
        return None if np.isnan(found.clarity).all() else found

    def _read_hand(self, rgb: Ints, pixels: Floats, size: float, side: int) -> tuple[Floats, float] | None:
        wrist, index, pinky = pixels
        knuckle = (2 * index + pinky) / 3
        square = _pointing(knuckle, knuckle - wrist, _SEARCH * size)
        # Sampled at half its size, since the full crop would take longer than this small network.
        (output,) = self._recrop(square.picture(rgb, self._recrop.side // 2).repeat(2, 0).repeat(2, 1))
        centre, below = _points(self._recrop, square, output, 2)
        square = _pointing(centre, centre - below, _RECROP_MARGIN * float(np.linalg.norm(centre - below)))
        for _ in range(2):  # a doubtful hand frames a second look
            # Its last output is in metres, but shows the fingers' angles worse.
            output, (presence,), (rightness,), _metres = self._hand(square.picture(rgb, self._hand.side))
            points = _points(self._hand, square, output) / (1, 1, _HAND_DEPTH)
            if presence < _DOUBTFUL or np.linalg.norm(points[0, :2] - wrist) > _ASTRAY * size:
                break
            # Otherwise it is the other hand, or this one with its back taken for its palm.
            if presence > _SURE and round(rightness) == side:
                return points, float(presence)
            square = _round_palm(points[:, :2])
        return None

    def _read_face(self, rgb: Ints, pixels: Floats, size: float) -> tuple[Floats, float] | None:
        square = _across(pixels[1], pixels[0], pixels.mean(0), _FACE_MARGIN * size)
        for least in _DOUBTFUL, _SURE:  # the first mesh frames the second
            output, logit = self._face(square.picture(rgb, self._face.side))
            mesh, presence = _points(self._face, square, output), (1 + np.tanh(logit.item() / 2)) / 2
            if presence < least:
                return None
            flat = mesh[:, :2]
            low, high = flat.min(0), flat.max(0)
            left, right = (flat[lids[0]] for lids in _EYELIDS)
            square = _across(right, left, (low + high) / 2, _FACE_MARGIN * max(high - low))
        for lids, is_mirrored in zip(_EYELIDS, (True, False), strict=True):
            flat[lids] = self._read_eye(rgb, flat[lids[0]], flat[lids[8]], is_mirrored)
        return mesh[list(FACE_POINTS)], presence

    def _read_eye(self, rgb: Ints, outer: Floats, inner: Floats, is_mirrored: bool) -> Floats:
        """The face network hardly shuts an eye. This one knows only the eye on the picture's left."""
        start, end = (inner, outer) if is_mirrored else (outer, inner)
        square = _across(start, end, (start + end) / 2, _EYE_MARGIN * float(np.linalg.norm(end - start)))
        picture = square.picture(rgb, self._eye.side)
        lids = self._eye(picture[:, ::-1] if is_mirrored else picture)[0].reshape(-1, 3)[: len(_EYELIDS[0])]
        if is_mirrored:
            lids[:, 0] = self._eye.side - lids[:, 0]
        return _points(self._eye, square, lids)[:, :2]


def _pixels_per_metre(pixels: Floats, world: Floats) -> float:
    """Of the upper body, however it is turned."""
    across, metres = (points[_UPPER_BODY, :2].var(0).sum() for points in (pixels, world))
    return float(np.sqrt(across / max(metres, 1e-6)))


def _is_covered(pixels: Floats, seen: Bools, size: float) -> bool:
    """The face network stays sure of a face behind a hand, and makes up what it cannot see."""
    wrists, knuckles = pixels[_HANDS[:, 0]], pixels[_HANDS[:, 1:]].mean(1)
    ends = np.stack([knuckles, 2 * knuckles - wrists])[:, seen[_HANDS].all(1)]
    return bool((np.linalg.norm(ends - pixels[LANDMARK_INDEX["nose"]], axis=-1) < _COVERING * size).any())


def _pointing(centre: Floats, up: Floats, side: float) -> Crop:
    """Round a hand, with more room toward the fingers."""
    angle = float(np.arctan2(up[0], -up[1]))
    return Crop(centre + _HAND_SHIFT * side * np.array([np.sin(angle), -np.cos(angle)]), side, angle)


def _round_palm(points: Floats) -> Crop:
    up = points[[5, 9, 13]].mean(0) - points[0]
    axes = _pointing(points[0], up, 1).axes
    palm = points[_PALM] @ axes.T
    low, high = palm.min(0), palm.max(0)
    return _pointing((low + high) / 2 @ axes, up, _PALM_MARGIN * max(high - low))


def _across(start: Floats, end: Floats, centre: Floats, side: float) -> Crop:
    return Crop(centre, side, float(np.arctan2(end[1] - start[1], end[0] - start[0])))


def _points(network: Network, square: Crop, output: Floats, width: int = 3) -> Floats:
    """From the pixels of a network's input to the picture's, depth too."""
    points = output.reshape(-1, width) / network.side
    return np.column_stack([square.to_pixels(points[:, :2]), points[:, 2:] * square.side])

"""How deep a body's forearms lie in its trunk.

A forearm is three discs across its bone, each as wide as the skin is there. A disc of radius r with axis a
reaches r sqrt(1 - (n . a)^2) toward a face of normal n, and is inside a hull if it reaches past every face.
"""

from functools import lru_cache

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.bones import BONE_INDEX, BONE_NAMES, SIDES
from second_skin.body.rotations import from_rotvec, identity, inverse, unit
from second_skin.retarget.hulls import NORMALS, Posed, hulls_of
from second_skin.retarget.measure import HANDS, Measure

ARMS, FOREARMS = (np.array([BONE_INDEX[side + part] for side in SIDES]) for part in ("Arm", "ForeArm"))
_TRUNK = tuple(BONE_INDEX[name] for name in ("Hips", "Spine", "Spine1"))
_ALONG = np.array([0, 0.5, 1])  # where the discs are, from the elbow to the wrist
_BETWEEN = np.column_stack([1 - _ALONG, _ALONG])
_ENDS = np.column_stack([FOREARMS, HANDS])
_SPAN, _FEWEST = 0.3, 8  # of a forearm's length to each side of a disc, and the vertices that show its width
_WITHIN = 75  # percent of those vertices that a disc takes in
_WIDEST = np.radians(60)  # from hanging: no arm is raised further for the trunk's sake
_BRUSH = 0.008  # m, for a person of 1.75 m; a hull stands about this far off the skin
_ACROSS = np.array([1.0, 1, 0])
_OWN_SIDES = np.repeat([(1.0, 0, 0), (-1, 0, 0)], len(_ALONG), axis=0)


def forearm_points(body: Posed) -> Floats:
    """(frames, arms, discs, 3)."""
    points: Floats = _BETWEEN @ body.joints[:, _ENDS]
    return points


class Clearance:
    def __init__(self, measure: Measure) -> None:
        self._hulls = hulls_of(measure, _TRUNK)
        self._radii = np.array([_radii(measure, bone) for bone in FOREARMS], np.float32)[..., None]
        self._normals = NORMALS.T.astype(np.float32)
        self._supports = self._hulls.supports[:, None, None].astype(np.float32)
        self._lengths = np.linalg.norm(measure.skeleton.offsets[HANDS], axis=1)[:, None].clip(1e-9)
        rotations = identity(1, len(BONE_NAMES))
        rotations[0, ARMS] = rotations[0, FOREARMS] = from_rotvec(
            np.outer((1, -1), (0, np.pi / 2 - _WIDEST, 0))
        )
        wide = Posed(measure.skeleton.joints(np.zeros((1, 3)), rotations), rotations)
        # (arms, discs): a brush, or as deep as a stout character's forearms lie even when held wide.
        self.harmless: Floats = np.maximum(self.depths(wide, forearm_points(wide))[0], _BRUSH * measure.size)

    def depths(self, body: Posed, points: Floats) -> Floats:
        """(frames, arms, discs), of `forearm_points` that may have been moved; 0 outside."""
        depths: Floats = self._in_parts(body, points)[0].max(1)
        return depths

    def escapes(self, body: Posed, points: Floats) -> tuple[Floats, Floats]:
        """`depths`, and the directions out of the trunk, which are across the spine."""
        depths, local = self._in_parts(body, points)
        weights = depths.reshape(*local.shape[:-1], 1)
        # Deep inside, the nearest way out changes from frame to frame, so an arm leaves by its own side.
        ways = (local * _ACROSS + _OWN_SIDES * weights) * weights
        outward = unit((ways @ inverse(body.rotations[:, self._hulls.bones])).sum(1))
        return depths.max(1), outward.reshape(points.shape)

    def _in_parts(self, body: Posed, points: Floats) -> tuple[Floats, Floats]:
        """Depths (frames, parts, arms, discs), and the points as `Hulls.local` gives them."""
        local = self._hulls.local(body, points.reshape(len(points), -1, 3))
        discs = local.astype(np.float32).reshape(*local.shape[:2], *points.shape[1:])
        heights = (discs.reshape(-1, 3) @ self._normals).reshape(*discs.shape[:-1], -1)
        cosines = (heights[..., -1, :] - heights[..., 0, :]) / self._lengths.astype(np.float32)
        heights -= self._supports
        heights -= self._radii * np.sqrt(np.abs(1 - cosines * cosines))[..., None, :]
        return np.maximum(-heights.max(-1), 0), local


clearance_of = lru_cache(maxsize=8)(Clearance)


def allowed_depths(own: Measure, performer: Posed, measure: Measure) -> Floats:
    """(frames, arms, discs). A performer's arm presses into their side, and a character's may as far."""
    depths = clearance_of(own).depths(performer, forearm_points(performer)) * (measure.size / own.size)
    allowed: Floats = np.maximum(depths, clearance_of(measure).harmless)
    return allowed


def too_deep(measure: Measure, body: Posed, allowed: Floats) -> Bools:
    """(frames,)."""
    inside: Bools = (clearance_of(measure).depths(body, forearm_points(body)) > allowed).any((1, 2))
    return inside


def _radii(measure: Measure, forearm: int) -> list[float]:
    """The skin of an arm with no elbow is all on its upper bone."""
    skeleton, bone = measure.skeleton, forearm - (forearm in measure.stiff)
    skin = measure.parts[bone] + skeleton.heads[bone] - skeleton.heads[forearm]
    line = skeleton.offsets[forearm + 1]
    along = skin @ line / max(line @ line, 1e-18)
    distances = np.linalg.norm(skin - np.outer(along, line), axis=1)
    spans = (distances[np.abs(along - at) < _SPAN] for at in _ALONG)
    radii = [float(np.percentile(each if len(each) >= _FEWEST else distances, _WITHIN)) for each in spans]
    # Halfway along such an arm is still its shoulder, which is modelled into the trunk.
    return [0.0, *radii[1:]] if forearm in measure.stiff else radii

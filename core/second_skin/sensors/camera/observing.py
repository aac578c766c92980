"""The LEDs' pixels as observations: in one camera's plane, in depth from several, or beside a leader."""

from dataclasses import dataclass, field

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.motion import Pose
from second_skin.body.rotations import from_rotvec, rotate, shortest_arc, unit
from second_skin.body.skeleton import PARENTS, Skeleton
from second_skin.sensors.camera import lens
from second_skin.sensors.camera.calibration import FEWEST_IN_POSE, LED_PLANE, resect
from second_skin.sensors.camera.leds import LEDS, LIMB_BONES, LIMBS, T_POSE, span_lengths
from second_skin.sensors.camera.tracks import CAMERA, LED, POSITION, TIME
from second_skin.solve.observations import Observations, Orientations, Planes, Points
from second_skin.solve.performer import Sites

# As fractions of the hips' height. They mostly stand for where an LED sits, and was between flashes.
_PLANAR_SIGMA, _DEPTH_SIGMA = 0.02, 0.012
_ROTATION_SIGMA = 0.3  # rad. One LED cannot find its bone again, so each limb's direction is observed too
_SHORTEST = 0.25  # of its length: a limb that points at the camera has no angle
_GRAZING = 0.2  # the sine of the least angle between a ray and the plane
_REST = unit(T_POSE[LIMBS[:, 1]] - T_POSE[LIMBS[:, 0]])
_FRESH = 0.15  # s for which a sighting is used
_PAIRS = 3 * LEDS  # correspondences from which a camera is resected
_FOLLOWING_SIGMA = 0.04  # m: the leader's body is only roughly where the LEDs are
_ALL_ROUND = (0.0, 90.0, 180.0, 270.0)  # degrees of pan


def on_led_plane(camera: Floats, pixels: Floats) -> Floats:
    """(..., LEDS, 3) where the rays of pixels (..., 1, LEDS, 2) cross the performer's plane."""
    directions = lens.rays(camera, pixels)[..., 0, :, :]
    along = np.where(np.abs(directions[..., 1:2]) > _GRAZING, directions[..., 1:2], np.nan)
    positions: Floats = camera[0, :3] + directions * (LED_PLANE - camera[0, 1]) / along
    return positions


def in_plane(camera: Floats, pixels: Floats, skeleton: Skeleton, sites: Sites) -> Observations:
    """A limb keeps its length and takes the angle that the camera sees, however foreshortened it is."""
    seen, rest = on_led_plane(camera, pixels), skeleton.heads[sites.bones] + sites.offsets
    spans, lengths = seen[LIMBS[:, 1]] - seen[LIMBS[:, 0]], span_lengths(rest)[: len(LIMBS)]
    has_angle = np.linalg.norm(spans, axis=1) > _SHORTEST * lengths
    positions = seen.copy()
    for (start, end), span in zip(LIMBS[has_angle], (unit(spans) * lengths[:, None])[has_angle], strict=True):
        positions[end] = positions[start] + span
    positions[:, 1] = rest[:, 1]
    angles = np.arctan2(_REST[:, 2], _REST[:, 0]) - np.arctan2(spans[:, 2], spans[:, 0])
    rotations = from_rotvec(angles[has_angle, None] * np.array([0, 1, 0]))
    points = _points(positions, _PLANAR_SIGMA * skeleton.heads[0, 2])
    return Observations(points=points, orientations=_orientations(LIMB_BONES[has_angle], rotations))


def in_depth(cameras: Floats, pixels: Floats, pose: Pose, sites: Sites) -> Observations:
    """An LED that only one camera sees still gives its two planes."""
    positions, sigma = lens.triangulate_pixels(cameras, pixels), _DEPTH_SIGMA * pose.skeleton.heads[0, 2]
    alone = np.where(np.isnan(positions[:, :1]), pixels, np.nan)
    predicted = sites.positions(pose.joints(), pose.rotations)
    likely = np.where(np.isnan(positions), _nearest_on_rays(cameras, alone, predicted), positions)
    spans = likely[LIMBS[:, 1]] - np.where(np.isnan(likely), predicted, likely)[LIMBS[:, 0]]
    whole = np.isfinite(spans[:, 0]) & (np.isfinite(positions[LIMBS, 0]).all(1) | pose.confidence.any())
    # Nothing shows a limb's twist, so it is observed as none.
    above = pose.rotations[PARENTS[LIMB_BONES[whole]]]
    rotations = shortest_arc(rotate(above, _REST[whole]), unit(spans[whole])) @ above
    return Observations(
        pixel_planes(cameras, alone, np.zeros(alone.shape[:2]), sigma),
        _points(positions, sigma),
        _orientations(LIMB_BONES[whole], rotations),
    )


def pixel_planes(cameras: Floats, pixels: Floats, delays: Floats, sigma: float) -> Planes:
    """Of pixels (cameras, LEDS, 2), each seen with its delay (cameras, LEDS) s."""
    normals, distances = lens.planes(cameras, pixels)
    seen = np.isfinite(pixels[..., 0])
    sites = np.nonzero(seen)[1].repeat(2)
    sigmas, delays = np.full(len(sites), sigma), delays[seen].repeat(2)
    return Planes(sites, normals[seen].reshape(-1, 3), distances[seen].ravel(), sigmas, delays)


def _nearest_on_rays(cameras: Floats, pixels: Floats, positions: Floats) -> Floats:
    """(LEDS, 3) on the ray of the first camera that sees each, and NaN if none does."""
    first = np.isfinite(pixels[..., 0]).argmax(0)
    origins, directions = cameras[first, :3], lens.rays(cameras, pixels)[first, np.arange(len(first))]
    nearest: Floats = origins + directions * ((positions - origins) * directions).sum(1, keepdims=True)
    return nearest


def _points(positions: Floats, sigma: float) -> Points:
    sites = np.flatnonzero(np.isfinite(positions).all(1))
    return Points(sites, positions[sites], np.full(len(sites), sigma), np.zeros(len(sites)))


def _orientations(bones: Floats, rotations: Floats) -> Orientations:
    return Orientations.undelayed(bones, rotations, _ROTATION_SIGMA)


@dataclass
class ResectedCameras:
    """Cameras beside a leading sensor, each resected from where that one has the LEDs."""

    cameras: Floats  # (cameras, lens.COLUMNS), NaN until found
    pairs: Floats = field(default_factory=lambda: np.zeros((0, POSITION + 5)))  # sighting, then x, y, z

    def observe(self, sightings: Floats, time: float, positions: Floats, witnessed: Bools) -> Observations:
        """The leader has the LEDs at `positions` (LEDS, 3), and saw the bones of those `witnessed`."""
        sightings = sightings[time - sightings[:, TIME] < _FRESH]
        numbers, leds = sightings[:, :TIME].astype(int).T
        resected = np.isfinite(self.cameras[numbers, 0])
        self._resect(np.column_stack([sightings, positions[leds]])[witnessed[leds] & ~resected])
        pixels, delays = np.full((len(self.cameras), LEDS, 2), np.nan), np.zeros((len(self.cameras), LEDS))
        pixels[numbers[resected], leds[resected]] = sightings[resected, POSITION:]
        delays[numbers, leds] = sightings[:, TIME] - time
        return Observations(pixel_planes(self.cameras, pixels, delays, _FOLLOWING_SIGMA))

    def _resect(self, pairs: Floats) -> None:
        self.pairs = np.concatenate([self.pairs, pairs])
        for number in np.unique(pairs[:, CAMERA]):
            is_own = self.pairs[:, CAMERA] == number
            if len(own := self.pairs[is_own]) < _PAIRS:
                continue
            self.pairs = self.pairs[~is_own]
            if len(np.unique(own[:, LED])) >= FEWEST_IN_POSE / 2:
                camera = resect(own[:, POSITION : POSITION + 2], own[:, POSITION + 2 :], _ALL_ROUND)
                self.cameras[int(number)] = np.nan if camera is None else camera

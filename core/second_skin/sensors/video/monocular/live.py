"""One live camera: an extended Kalman filter over the same terms as a whole clip's, with no look ahead."""

from dataclasses import dataclass, field

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.body.rotations import unit
from second_skin.sensors.video.landmarks import STANDARD_HEIGHT
from second_skin.sensors.video.monocular import corrections
from second_skin.sensors.video.monocular.clip_fit import CREEP
from second_skin.sensors.video.monocular.contacts import BRIEFEST, supports
from second_skin.sensors.video.monocular.equations import COORDINATES, Evidence, is_standing, normal_equations
from second_skin.sensors.video.monocular.figure import ANKLES, FEET, PELVIS, POINTS, SOLVED, TRUNK
from second_skin.sensors.video.monocular.placing import first_scene, guesses, staged
from second_skin.sensors.video.monocular.scene import (
    ELEVATION,
    LEAN,
    PITCH,
    ROLL,
    SIGMAS,
    USUAL,
    focal_of,
    lens_row,
)
from second_skin.sensors.video.monocular.sightings import Sightings, is_usable
from second_skin.sensors.video.view import LANDMARKS

# The lens and the proportions stay as they usually are, since a change in either would move the whole body.
_LEARNT = np.array([PITCH, ROLL, ELEVATION, LEAN])
_UNKNOWNS = np.r_[:COORDINATES, COORDINATES + _LEARNT]
_WANDER = np.full((POINTS, 3), 0.7)  # m in a second, as a random walk about the predicted path
_WANDER[TRUNK] = 0.3, 0.3, 0.25
_SCENE_WANDER = 0.002  # likewise, so that a nudged camera is followed
_VELOCITY_TIME = 0.08  # s over which velocities are averaged
_MOMENTUM = 0.8  # of the velocity that is carried on
_FIRST_PERIOD = 0.2  # s that the first frame counts for
_LOST = 0.35  # s with no usable frame, after which the body is found afresh
_SETTLING = 0.5  # s for which the feet must be in view, or out of it, before that counts
_STILL = 0.35  # m/s across the ray; more than offline, as these pixels are not smoothed
_RELEASE = 0.05  # m across the ray from where a point was planted
_RETURN_TIME = 4.0  # s in which a slipped stage returns
_FIRST_STEPS = 8  # of Gauss-Newton; a body that is being followed needs one


@dataclass(eq=False)
class _Track:
    """The body since it was last found."""

    last: Sightings  # as the network labelled it
    recent: list[Sightings]  # corrected, of the last BRIEFEST seconds
    swap_costs: Floats  # (2, halves)
    points: Floats  # (points, 3) m in the camera's axes
    velocities: Floats
    covariance: Floats  # of the points and the learnt part of the scene
    still: Bools  # (points,)
    spots: Floats  # (points, 2) the pixels at which they came to rest


@dataclass(eq=False)
class LiveLifter:
    height: float  # m
    _scene: Floats = field(default_factory=USUAL.copy)
    _track: _Track | None = None
    _start: Floats | None = None  # (3,) the first hips, in the camera's axes
    _slip: Floats = field(default_factory=lambda: np.zeros(3))  # m that the stage has moved since
    _size: tuple[int, int] = (1, 1)
    _has_floor: bool = False
    _has_stood: bool = False
    _agreed: float = 0.0  # s, when the sight of feet last agreed with _has_floor

    def update(
        self, time: float, size: tuple[int, int], pixels: Floats, visibility: Floats, world: Floats
    ) -> tuple[Floats, Floats]:
        """Positions (33, 3) in the stage's axes, NaN where unknown, and their sigmas."""
        columns = [np.asarray(each, float)[None] for each in (pixels, visibility, world)]
        unknown = np.full((len(LANDMARKS), 3), np.nan), np.ones(len(LANDMARKS))
        if not is_usable(*columns)[0]:
            return unknown
        seen, track = Sightings.of(np.array([time]), size, *columns), self._track
        if seen.shows_feet()[0] == self._has_floor:
            self._agreed = time
        is_new_scene = self._start is None or size != self._size or abs(time - self._agreed) > _SETTLING
        if is_new_scene or track is None or not 0 <= time - track.last.times[0] < _LOST:
            self._size = size
            track, evidence = self._found(seen, is_new_scene)
        elif corrections.differs(seen, corrections.trunk_pixels(track.last), track.last.spans)[0]:
            return unknown
        else:
            evidence = self._followed(track, seen)
        if self._start is None:
            self._start = PELVIS @ track.points
        self._has_stood |= bool(is_standing(evidence, track.points[None])[0])
        positions, sigmas = staged(
            evidence, track.points[None], self._scene, self._start + self._slip, self._scale
        )
        return positions[0], sigmas[0]

    def camera(self) -> Floats:
        """A row as in sensors.camera.lens."""
        return lens_row(
            self._scene,
            np.zeros(3) if self._start is None else self._start + self._slip,
            self._size,
            self._scale,
        )

    def warnings(self) -> list[str]:
        return guesses(self._has_floor, self._has_stood) if self._track else []

    @property
    def _scale(self) -> float:
        return self.height / STANDARD_HEIGHT

    def _found(self, seen: Sightings, is_new_scene: bool) -> tuple[_Track, Evidence]:
        points = seen.rough_points(focal_of(self._scene))[0]
        covariance = np.diag(np.r_[np.ones(COORDINATES), SIGMAS[_LEARNT] ** 2])
        # Until a floor is known, the feet are taken to be on it.
        planted = supports(np.full((1, POINTS), is_new_scene), seen)
        if is_new_scene:
            self._has_floor, self._has_stood, self._agreed = bool(seen.shows_feet()[0]), False, seen.times[0]
        evidence = Evidence(seen, np.array([_FIRST_PERIOD]), planted, self._has_floor)
        if is_new_scene:
            self._scene = first_scene(evidence, points[None])
        elif self._track:
            covariance[COORDINATES:, COORDINATES:] = self._track.covariance[COORDINATES:, COORDINATES:]
        costs, still = np.array([[0.0], [corrections.SWITCH_COST]]).repeat(2, 1), np.zeros(POINTS, bool)
        track = _Track(seen, [seen], costs, points, 0 * points, covariance, still, seen.pixels[0, SOLVED])
        self._correct(track, evidence, _FIRST_STEPS)
        self._track = track
        return track, evidence

    def _followed(self, track: _Track, seen: Sightings) -> Evidence:
        interval = max(float(seen.times[0] - track.last.times[0]), 1e-3)
        moves = corrections.jumps(track.last, seen)[:, 0]
        track.swap_costs, _ = corrections.cheapest_labels(track.swap_costs, moves, interval)
        track.last, seen = seen, corrections.with_swaps(seen, track.swap_costs.argmin(0)[None] > 0)
        planted = supports(_still(track, seen)[None], seen)
        evidence = Evidence(seen, np.array([interval]), planted, self._has_floor)
        before, held = track.points, planted[0, :, None]
        track.points = before + _MOMENTUM * interval * track.velocities * ~held
        wander = np.r_[np.where(held, CREEP, _WANDER).ravel(), np.full(len(_LEARNT), _SCENE_WANDER)]
        track.covariance = track.covariance + np.diag(interval * wander**2)
        self._correct(track, evidence, 1)
        self._keep_planted(track.points - before, planted[0], interval)
        velocities = (track.points - before) / interval
        track.velocities = velocities + np.exp(-interval / _VELOCITY_TIME) * (track.velocities - velocities)
        return evidence

    def _keep_planted(self, moves: Floats, planted: Bools, interval: float) -> None:
        """The filter corrects even a planted foot. The stage goes with it, and returns during steps."""
        if (feet := FEET[planted[FEET]]).size:
            self._slip = self._slip + moves[feet].mean(0)
        if not planted[ANKLES].all():
            self._slip = self._slip * np.exp(-interval / _RETURN_TIME)

    def _correct(self, track: _Track, evidence: Evidence, steps: int) -> None:
        information, correction = np.linalg.inv(track.covariance), np.zeros(len(_UNKNOWNS))
        # A limb fits its length pointing at the camera or away, so start halfway to the network's depth.
        residuals = evidence.sightings.depths(focal_of(self._scene))[0, SOLVED] - track.points[:, 2]
        shifts = ((residuals - residuals[TRUNK].mean()) / 2 * ~evidence.planted[0])[:, None] * unit(
            track.points
        )
        track.points, correction[:COORDINATES] = track.points + shifts, shifts.ravel()
        for _ in range(steps):
            hessians, gradients = normal_equations(evidence, track.points[None], self._scene)
            hessian = hessians[0][np.ix_(_UNKNOWNS, _UNKNOWNS)] + information
            step = np.linalg.solve(hessian, gradients[0, _UNKNOWNS] - information @ correction)
            correction += step
            track.points = track.points + step[:COORDINATES].reshape(-1, 3)
            self._scene[_LEARNT] += step[COORDINATES:]
        covariance = np.linalg.inv(hessian)
        track.covariance = (covariance + covariance.T) / 2


def _still(track: _Track, seen: Sightings) -> Bools:
    """(points,): a point comes to rest by being slow, and stays so until it leaves its spot."""
    while len(track.recent) > 1 and seen.times[0] - track.recent[1].times[0] >= BRIEFEST:
        del track.recent[0]
    pixels, span = seen.pixels[0, SOLVED], seen.spans[0]
    path = np.array([each.pixels[0, SOLVED] for each in track.recent])
    seconds = seen.times[0] - track.recent[0].times[0]
    slow = span * np.linalg.norm(path - pixels, axis=2).max(0) < _STILL * seconds
    stays = track.still & (span * np.linalg.norm(pixels - track.spots, axis=1) < _RELEASE)
    track.recent.append(seen)
    track.spots, track.still = np.where(stays[:, None], track.spots, pixels), stays | slow & ~track.still
    return np.asarray(track.still)

"""The first guess at the floor, the fitted landmarks on the stage, and what to say of a guess."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import unit
from second_skin.sensors.video.monocular.equations import Evidence, heights, is_standing
from second_skin.sensors.video.monocular.figure import (
    ANKLES,
    FEET,
    HIP_HEIGHT,
    KNEES,
    LEGS,
    MASSES,
    PELVIS,
    SOLVED,
)
from second_skin.sensors.video.monocular.scene import ELEVATION, PITCH, USUAL, focal_of, on_stage, vertical

# m, for the tracker: a planted point must win over the rest, where the skeleton cannot reach them all.
_PLANTED, _FITTED, _HUNG = 0.004, 0.012, 0.03
_STEEPEST = 1.5  # slope of the first guess at the vertical


def first_scene(evidence: Evidence, points: Floats) -> Floats:
    """Upright where the body stands, with the floor under its lower foot."""
    scene, standing = USUAL.copy(), is_standing(evidence, points)
    if standing.any():
        _, down, away = np.median(unit(MASSES @ points - points[:, ANKLES].mean(1))[standing], axis=0)
        scene[PITCH] = np.clip(away / max(-down, 1e-3), -_STEEPEST, _STEEPEST)
    if evidence.has_floor:
        touching = evidence.planted[:, FEET].any(1)
        scene[ELEVATION] -= np.median(heights(points, scene).min(1)[touching | ~touching.any()])
    else:
        scene[ELEVATION] = HIP_HEIGHT - np.median(PELVIS @ points @ vertical(scene)[0])
    return scene


def staged(
    evidence: Evidence, points: Floats, scene: Floats, start: Floats, scale: float
) -> tuple[Floats, Floats]:
    """Positions (frames, 33, 3) and sigmas of a body `scale` times the standard; unseen legs are NaN."""
    sightings = evidence.sightings
    positions = scale * on_stage(scene, start, sightings.landmarks(points, focal_of(scene)))
    sigmas = np.full(positions.shape[:2], _HUNG)
    sigmas[:, SOLVED] = np.where(evidence.planted, _PLANTED, _FITTED)
    positions[:, SOLVED[FEET]] += np.where(sightings.shows_feet(), 0, np.nan)[:, None, None]
    shows_legs = sightings.visible[:, SOLVED[LEGS]].any(1) & evidence.has_floor | sightings.shows_feet()
    positions[:, SOLVED[KNEES]] += np.where(shows_legs, 0, np.nan)[:, None, None]
    return positions, sigmas


def guesses(has_floor: bool, has_stood: bool) -> list[str]:
    if not has_floor:
        return [
            "No foot is seen at rest, so the floor and the body's scale are guesses: the hips are put at"
            " standing height. Show the whole body for it to stand and travel."
        ]
    if not has_stood:
        return [
            "The performer is never seen standing, so the floor's slope is a guess. Begin by standing for a"
            " second with the feet in view."
        ]
    return []

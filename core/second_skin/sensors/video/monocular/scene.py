"""What stays the same through a clip, as one vector: the lens, the floor and the body's proportions."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import unit
from second_skin.sensors.video.monocular.figure import DEPTH_SHARES, LENGTH_SIGMAS, LENGTHS, LINKS, STACKED

# The log of the focal length, in the picture's longer sides; the slopes of the vertical away from the camera
# and to its right; the camera's height; and the slope by which the network leans every body toward it.
FOCAL, PITCH, ROLL, ELEVATION, LEAN = range(5)
SIZES = slice(5, 5 + len(LENGTHS))  # m, for each kind of link
BIASES = slice(SIZES.stop, SIZES.stop + len(LINKS))  # m by which the network misjudges each link's depth
UNKNOWNS = BIASES.stop
_USUAL_FOV = 65.0  # degrees along the longer side: phones' main cameras and webcams have about 55 to 80
USUAL = np.r_[np.log(0.5 / np.tan(np.radians(_USUAL_FOV / 2))), 0, 0, 1.2, 0, LENGTHS, np.zeros(len(LINKS))]
SIGMAS = np.r_[0.15, 0.2, 0.03, 3.0, 0.1, LENGTH_SIGMAS, 0.05 * DEPTH_SHARES]
_STACK_SIGMA = 0.002  # m; the height is given, and it alone sets the scale
_STACK = np.r_[np.zeros(SIZES.start), STACKED, np.zeros(len(LINKS))] / _STACK_SIGMA
INFORMATION = np.diag(SIGMAS**-2) + np.outer(_STACK, _STACK)  # of the prior about USUAL


def focal_of(scene: Floats) -> float:
    return float(np.exp(scene[FOCAL]))


def vertical(scene: Floats) -> tuple[Floats, Floats]:
    """Up in the camera's axes, and (3, 2) its derivatives by PITCH and ROLL."""
    slanted = np.array([scene[ROLL], -1, scene[PITCH]])
    up = unit(slanted)
    return up, (np.eye(3) - np.outer(up, up))[:, [2, 0]] / np.linalg.norm(slanted)


def stage_axes(scene: Floats) -> Floats:
    """(3, 3): the stage's X, Y and Z as rows, in the camera's axes. The camera looks along +Y."""
    up = vertical(scene)[0]
    ahead = unit((0, 0, 1) - up[2] * up)
    return np.array([unit(np.array([-up[1], up[0], 0])), ahead, up])


def camera_place(scene: Floats, start: Floats) -> Floats:
    """(3,) on a stage whose origin is below `start`, which is in the camera's axes."""
    return np.asarray(np.r_[-stage_axes(scene)[:2] @ start, scene[ELEVATION]])


def on_stage(scene: Floats, start: Floats, positions: Floats) -> Floats:
    """Positions (..., 3) from the camera's axes to the stage's."""
    return np.asarray(positions @ stage_axes(scene).T + camera_place(scene, start))


def lens_row(scene: Floats, start: Floats, size: tuple[int, int], scale: float) -> Floats:
    """The camera as sensors.camera.lens has it, for a body `scale` times the standard."""
    right, down, forward = stage_axes(scene).T
    tilt, roll = np.arcsin(forward[2]), np.arctan2(-right[2], -down[2])
    fov = 2 * np.arctan(0.5 * size[0] / max(size) / focal_of(scene))
    return np.asarray(np.r_[scale * camera_place(scene, start), np.degrees([0, tilt, roll, fov]), 0])

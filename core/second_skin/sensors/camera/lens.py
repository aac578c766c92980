"""A camera on the stage: each pixel is two planes, and the planes of several cameras meet in a point.

The model is a pinhole with one radial term. A pixel is in image widths from the middle. With
p = pixel / focal length, its ray is along  axes @ (p (1 + distortion |p|^2), 1).  A point is triangulated
by least squares on its distances from the planes n . x = d:  sum(n n^T) x = sum(n d).
"""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import from_rotvec, inverse, unit

# A camera is a row of these: metres, degrees, and the fraction by which a ray at 45 degrees lies further out
# than its pixel says. With no pan or tilt it faces the performer, along +Y. The field of view is its width's.
COLUMNS = ("x", "y", "z", "pan", "tilt", "roll", "fov", "distortion")
PAN, TILT, ROLL, FOV, DISTORTION = range(3, len(COLUMNS))
USUAL_FOV = 60.0
_LEVEL = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])  # right, down and forward, as columns
_AXES = np.eye(3)[[2, 0, 1]]
_NEAREST = 1e-3  # m before a camera
_ITERATIONS = 8  # of the fixed point that inverts the distortion
_LEAST_PARALLAX = 0.01  # the determinant of the normal equations for two rays 4 degrees apart


def focal_length(fov: Floats | float) -> Floats:
    """In image widths."""
    length: Floats = 0.5 / np.tan(np.radians(fov) / 2)
    return length


def axes(cameras: Floats) -> Floats:
    """(cameras, 3, 3): the columns are right, down and forward."""
    rotations = from_rotvec(np.radians(cameras[:, PAN:FOV, None]) * _AXES)
    result: Floats = rotations[:, 0] @ rotations[:, 1] @ rotations[:, 2] @ _LEVEL
    return result


def cameras_of(places: Floats, rotations: Floats, focal_lengths: Floats) -> Floats:
    """The cameras, with no distortion, that have these `axes` and focal lengths."""
    level = rotations @ _LEVEL.T
    pans, rolls = np.arctan2(-level[:, 0, 1], level[:, 1, 1]), np.arctan2(-level[:, 2, 0], level[:, 2, 2])
    angles = pans, np.arcsin(level[:, 2, 1].clip(-1, 1)), rolls, 2 * np.arctan(0.5 / focal_lengths)
    return np.column_stack([places, *np.degrees(angles), np.zeros(len(places))])


def project(cameras: Floats, positions: Floats) -> Floats:
    """Pixels (cameras, n, 2) of positions (n, 3), and NaN behind a camera."""
    local = (positions - cameras[:, None, :PAN]) @ axes(cameras)
    undistorted = distorted = local[..., :2] / np.where(local[..., 2:] > _NEAREST, local[..., 2:], np.nan)
    for _ in range(_ITERATIONS):
        distorted = undistorted / _radial_factor(cameras, distorted)
    pixels: Floats = distorted * focal_length(cameras[:, FOV, None, None])
    return pixels


def rays(cameras: Floats, pixels: Floats) -> Floats:
    """Unit directions (..., cameras, n, 3) of pixels (..., cameras, n, 2)."""
    distorted = pixels / focal_length(cameras[:, FOV, None, None])
    undistorted = distorted * _radial_factor(cameras, distorted)
    local = np.concatenate([undistorted, np.ones_like(undistorted[..., :1])], -1)
    return unit(local @ inverse(axes(cameras)))


def _radial_factor(cameras: Floats, distorted: Floats) -> Floats:
    factor: Floats = 1 + cameras[:, DISTORTION, None, None] * (distorted**2).sum(-1, keepdims=True)
    return factor


def planes(cameras: Floats, pixels: Floats) -> tuple[Floats, Floats]:
    """Unit normals (..., cameras, n, 2, 3) and distances of two planes that meet in each pixel's ray."""
    directions = rays(cameras, pixels)
    across = unit(np.cross(axes(cameras)[:, None, :, 1], directions))
    normals = np.stack([across, np.cross(directions, across)], -2)
    return normals, (normals * cameras[:, None, None, :PAN]).sum(-1)


def triangulate_pixels(cameras: Floats, pixels: Floats) -> Floats:
    """(..., n, 3) from pixels (..., cameras, n, 2), and NaN where fewer than two cameras saw one."""
    normals, distances = map(np.nan_to_num, planes(cameras, pixels))
    hessians = (inverse(normals) @ normals).sum(-4)  # (..., n, 3, 3)
    gradients = (normals * distances[..., None]).sum((-4, -2))  # (..., n, 3)
    positions = np.linalg.solve(hessians + 1e-9 * np.eye(3), gradients[..., None])[..., 0]
    return np.where(np.linalg.det(hessians)[..., None] > _LEAST_PARALLAX, positions, np.nan)


def ray_residuals(cameras: Floats, pixels: Floats, positions: Floats) -> Floats:
    """(..., cameras, n, 2) rad between positions (..., n, 3) and the pixels' planes."""
    directions = unit(positions[..., None, :, :] - cameras[:, None, :PAN])
    residuals: Floats = (planes(cameras, pixels)[0] * directions[..., None, :]).sum(-1)
    return residuals

"""Finds the cameras from the LEDs that the performer wears: no board or wand is needed.

One camera is taken to be level, with the usual lens, and the body's size gives its distance. Several are
each resected from a T-pose, and then refined together by bundle adjustment, which minimises

    sum log(1 + (focal length * ray residual / sigma)^2)          a Cauchy loss, two for each sighting
    + sum ((LED in the T-pose - the model's) / (sigma * height))^2    which fixes the axes and the scale
    + sum ((fov - usual fov) / sigma)^2 + (distortion / sigma)^2      a prior on each lens

Only the cameras are unknowns: each evaluation triangulates the LEDs. The Jacobian is by finite differences.
"""

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.errors import SecondSkinError
from second_skin.sensors.camera import lens
from second_skin.sensors.camera.leds import ANKLES, LEDS, STANDARD_HEIGHT, T_POSE, span_fractions
from second_skin.solve.fitting import evenly

FEWEST_IN_POSE = 12  # LEDs
LED_PLANE = float(T_POSE[:, 1].mean())  # m along Y, on the standard body
FULL_LENGTH = 75  # percentile at which a limb is taken to lie in the image's plane
_FEWEST_STANDING = 8
_PANS = (-50.0, 0.0, 50.0)  # degrees from which a search starts
_T_POSE_RESIDUAL = 0.09  # RMS residual, as a fraction of the figure's own RMS radius
_AFFINE_MARGIN = 1.3  # times that, for a fit with no perspective
_MOST_INSTANTS = 120
_RAY_SIGMA, _POSE_SIGMA = 0.001, 0.015  # image widths, and a fraction of the height
_FOV_SIGMA, _DISTORTION_SIGMA = 15.0, 0.03  # about the usual lens
_PARAMETER_SCALES = np.array([1, 1, 1, 20, 20, 20, 20, 0.2])  # changes of each column with like effects
_LARGEST_RESIDUAL = 0.01  # rad, the largest median residual of calibrated cameras


def _single_camera(pixels: Floats, height: float) -> Floats | None:
    """One level camera (1, COLUMNS), from pixels (n, LEDS, 2) of someone who mostly stands facing it."""
    seen = np.isfinite(pixels[..., 0])
    pixels = pixels[(seen.sum(1) >= _FEWEST_STANDING) & seen[:, ANKLES].any(1)]
    fractions = span_fractions(pixels, FULL_LENGTH)
    if np.isnan(fractions).all():
        return None
    size = height / STANDARD_HEIGHT
    scale = size / np.nanmedian(fractions)  # m in an image width
    floor = np.median(np.nanmax(pixels[:, ANKLES, 1], 1))
    x, z = -scale * np.nanmedian(pixels[0, :, 0]), scale * floor + size * T_POSE[ANKLES[0], 2]
    y = LED_PLANE - scale * lens.focal_length(lens.USUAL_FOV)
    return np.array([[x, y, z, 0, 0, 0, lens.USUAL_FOV, 0]], float)


def rescaled(cameras: Floats, factor: float) -> Floats:
    """The cameras that see the same pixels of a performer who is `factor` times as tall."""
    middle = np.array([0, LED_PLANE, 0])
    return np.column_stack([middle + factor * (cameras[:, : lens.PAN] - middle), cameras[:, lens.PAN :]])


def cameras_from(pixels: Floats, height: float) -> Floats | None:
    """(cameras, COLUMNS) from pixels (n, cameras, LEDS, 2) of a performer `height` m tall."""
    return _single_camera(pixels[:, 0], height) if pixels.shape[1] == 1 else _several_cameras(pixels, height)


def resect(pixels: Floats, positions: Floats, pans: tuple[float, ...] = _PANS) -> Floats | None:
    """The camera (COLUMNS,) that sees positions (n, 3) at pixels (n, 2), if any does."""
    from scipy.optimize import least_squares

    seen = np.isfinite(pixels[:, 0])
    pixels, positions = pixels[seen], positions[seen]
    extent, size = (float(np.sqrt(each.var(0).sum())) for each in (pixels, positions))
    if extent < 1e-3:
        return None
    distance = lens.focal_length(lens.USUAL_FOV) * size / extent

    def residuals(pose: Floats) -> Floats:
        camera = np.append(pose, (lens.USUAL_FOV, 0))[None]
        return np.ravel(np.nan_to_num(lens.project(camera, positions) - pixels, nan=1.0) / extent)

    def start(pan: float) -> Floats:
        back = np.array([np.sin(np.radians(pan)), -np.cos(np.radians(pan)), 0])
        return np.append(positions.mean(0) + distance * back, (pan, 0, 0))

    scales = _PARAMETER_SCALES[: lens.FOV]
    fits = (least_squares(residuals, start(pan), x_scale=scales, max_nfev=20) for pan in pans)
    best = min(fits, key=lambda fit: fit.cost)
    camera: Floats = np.append(best.x, (lens.USUAL_FOV, 0))
    return camera if 2 * best.cost / len(pixels) < _T_POSE_RESIDUAL**2 else None


def look_like_t_pose(pixels: Floats) -> Bools:
    """(n,) from pixels (n, cameras, LEDS, 2): an affine fit, which any level view from the front passes."""
    seen = np.isfinite(pixels[..., :1])
    model = np.column_stack([T_POSE[:, [0, 2]], np.ones(LEDS)]) * seen  # (n, cameras, LEDS, 3)
    known = np.nan_to_num(pixels)
    residuals = known - model @ (np.linalg.pinv(model) @ known)
    centred = (known - known.sum(-2, keepdims=True) / np.maximum(seen.sum(-2, keepdims=True), 1)) * seen
    squares, extent = (residuals**2).sum((-1, -2)), (centred**2).sum((-1, -2))
    fits = squares < (_AFFINE_MARGIN * _T_POSE_RESIDUAL) ** 2 * extent
    alike: Bools = np.asarray((fits & (seen.sum((-1, -2)) >= FEWEST_IN_POSE)).all(1))
    return alike


def _several_cameras(pixels: Floats, height: float) -> Floats | None:
    """The pixels must hold a T-pose. Any motion sharpens them."""
    posed = np.flatnonzero(look_like_t_pose(pixels))
    if not len(posed):
        return None
    # Only the first T-pose, as a later one may be held elsewhere.
    first = np.split(posed, np.flatnonzero(np.diff(posed) > 1) + 1)[0]
    pose, model = pixels[first[len(first) // 2]], T_POSE * height / STANDARD_HEIGHT
    found = [camera for view in pose if (camera := resect(view, model)) is not None]
    if len(found) < len(pose):
        return None
    instants = np.concatenate([pose[None], pixels[evenly(len(pixels), _MOST_INSTANTS)]])
    return _bundle_adjust(np.array(found), instants, model, height)


def median_residual(cameras: Floats, pixels: Floats) -> float:
    """The median angle (rad) between a ray and the point where it should meet the others."""
    positions = lens.triangulate_pixels(cameras, pixels)
    residuals = np.linalg.norm(lens.ray_residuals(cameras, pixels, positions), axis=-1)
    return float(np.nanmedian(residuals)) if np.isfinite(residuals).any() else np.inf


def require_agreement(cameras: Floats, pixels: Floats) -> None:
    instants = pixels[evenly(len(pixels), _MOST_INSTANTS)]
    if len(cameras) > 1 and median_residual(cameras, instants) > _LARGEST_RESIDUAL:
        raise SecondSkinError(
            "The cameras' rays do not meet. Give the cameras in the order of their calibration, keep them "
            "30 degrees or more apart, and calibrate again if one has moved."
        )


def _bundle_adjust(cameras: Floats, pixels: Floats, model: Floats, height: float) -> Floats:
    """From pixels (n, cameras, LEDS, 2), whose first instant is the T-pose `model` (LEDS, 3)."""
    from scipy.optimize import least_squares

    def residuals(flat: Floats) -> Floats:
        trial = flat.reshape(cameras.shape)
        positions = lens.triangulate_pixels(trial, pixels)
        # In image widths, or a narrower lens would pay by making every angle smaller.
        focal = lens.focal_length(trial[:, lens.FOV, None, None])
        rays = lens.ray_residuals(trial, pixels, positions) * focal / _RAY_SIGMA  # (n, cameras, LEDS, 2)
        parts = (
            np.sign(rays) * np.sqrt(np.log1p(rays**2)),  # scipy's own loss would soften the priors too
            (positions[0] - model) / (_POSE_SIGMA * height),
            (trial[:, lens.FOV] - lens.USUAL_FOV) / _FOV_SIGMA,
            trial[:, lens.DISTORTION] / _DISTORTION_SIGMA,
        )
        return np.concatenate([np.nan_to_num(part).ravel() for part in parts])

    scales = np.tile(_PARAMETER_SCALES, len(cameras))
    best = least_squares(residuals, cameras.ravel(), x_scale=scales, ftol=1e-4, max_nfev=30)
    adjusted: Floats = best.x.reshape(cameras.shape)
    return adjusted

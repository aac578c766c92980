"""What made-up cameras' networks would report of a known performance."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d

from second_skin.body.motion import Clip
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON
from second_skin.sensors.camera import lens
from second_skin.sensors.video.landmarks import HIPS, SITES, STANDARD_HEIGHT
from second_skin.sensors.video.view import MIRRORED, View
from second_skin.simulate.motion import routine
from second_skin.solve.performer import Performer

HEIGHT = STANDARD_HEIGHT
JOINTS = [
    BONE_INDEX[side + name]
    for side in ("Left", "Right")
    for name in ("Arm", "ForeArm", "Hand", "UpLeg", "Leg", "Foot")
]


@cache
def dance():
    """16 s, by someone of HEIGHT."""
    return routine(STANDARD_SKELETON)


def camera_at(degrees, distance=3.8, height=1.3, fov=65.0, roll=0.0):
    """A row of lens.COLUMNS that looks at the middle of the stage; at 0 degrees, from the front."""
    pan, tilt = np.radians(degrees), -np.degrees(np.arctan2(height - 0.95, distance))
    return np.array([distance * np.sin(pan), -distance * np.cos(pan), height, degrees, tilt, roll, fov, 0.0])


def landmarks_of(clip, times):
    """(times, 33, 3) on the stage."""
    known = Performer("", clip.skeleton, replace(SITES, names=("",) * 33), None)
    roots, rotations, _ = clip.sample(times)
    sites = Performer.carrying([SITES], known).sites
    return sites.positions(clip.skeleton.joints(roots, rotations), rotations)


def film(clip, camera, times=None, size=(1280, 720), noise=0.008, seed=0, name="video.mp4"):
    """A View of the clip at its `times` (s), by default all of it at 30 Hz.

    `noise` is in metres at the body: that much jitter, and as much again that wanders. The network's own
    3D is five times as far off.
    """
    times = np.arange(int(clip.duration * 30) + 1) / 30 if times is None else np.asarray(times)
    random, true = np.random.default_rng(seed), landmarks_of(clip, times)

    def wander():
        return 4.2 * gaussian_filter1d(random.normal(0, noise, true.shape), 5, axis=0, mode="wrap")

    seen = true + random.normal(0, noise, true.shape) + wander()
    pixels = lens.project(camera[None], seen.reshape(-1, 3)).reshape(-1, 33, 2) * size[0] + np.divide(size, 2)
    visibility = np.where(((pixels > 0) & (pixels < size)).all(-1), 0.95, 0.05)
    world = (true - true[:, HIPS].mean(1, keepdims=True) + 5 * wander()) @ lens.axes(camera[None])[0]
    return View(name, size, times - times[0], pixels[None], visibility[None], world[None])


def swapped(view, frames, landmarks=slice(None)):
    """With left and right exchanged in those frames."""
    order, changed = np.arange(33), {}
    order[landmarks] = np.array(MIRRORED)[landmarks]
    for name in ("pixels", "visibility", "world"):
        changed[name] = getattr(view, name).copy()
        changed[name][0, frames] = changed[name][0, frames][:, order]
    return replace(view, **changed)


def blocked(view, frames):
    pixels, visibility, world = view.pixels.copy(), view.visibility.copy(), view.world.copy()
    pixels[0, frames], visibility[0, frames], world[0, frames] = np.nan, 0, np.nan
    return replace(view, pixels=pixels, visibility=visibility, world=world)


def together(*views):
    """One camera's view of all their people."""
    names = ("pixels", "visibility", "world")
    return replace(views[0], **{n: np.concatenate([getattr(view, n) for view in views]) for n in names})


def moved(clip, offset):
    return Clip(clip.skeleton, clip.roots + offset, clip.rotations, clip.confidence, clip.frame_time)


def joint_errors(solved, truth, start=0.0):
    """(frames, JOINTS) m, after one turn about the vertical and one level shift. The floor must be right."""
    roots, rotations, _ = truth.sample(start + np.arange(len(solved)) * solved.frame_time)
    ours, true = solved.joints()[:, JOINTS], truth.skeleton.joints(roots, rotations)[:, JOINTS]
    return errors_after_alignment(ours, true)


def errors_after_alignment(ours, true):
    a, b = (each[..., :2] @ [1, 1j] - (each[..., :2] @ [1, 1j]).mean() for each in (ours, true))
    level = np.abs(a * np.exp(1j * np.angle(np.sum(b * a.conj()))) - b)
    return np.hypot(level, ours[..., 2] - true[..., 2])

"""A performer before simulated Kinects: as files, and through a capture loop on the test's own clock."""

from functools import cache

import numpy as np

from second_skin.body.rotations import angle_between, nearest_rotation, rotate
from second_skin.body.skeleton import BONE_INDEX, STANDARD_SKELETON
from second_skin.live.loop import CaptureLoop
from second_skin.sensors.kinect.joints import PERIOD
from second_skin.sensors.kinect.sensor import KinectSensor
from second_skin.sensors.registry import Sources
from second_skin.simulate.motion import warm_up
from second_skin.simulate.virtual_device import Performance
from second_skin.simulate.virtual_kinect import VirtualKinect, virtual_ports

BODY = STANDARD_SKELETON.scaled(0.92)
LIMBS = [
    BONE_INDEX[side + name]
    for side in ("Left", "Right")
    for name in ("Arm", "ForeArm", "Hand", "UpLeg", "Leg", "Foot")
]


@cache
def motion(start=1.0, end=5.0):
    """Part of the warm-up, whose first three seconds are a T-pose."""
    return _warm_up().resampled(PERIOD, start, end)


@cache
def _warm_up():
    return warm_up(BODY)


def views(clip, bearing=0.0, tilt=10.0, seed=0):
    return VirtualKinect(clip.skeleton, bearing, tilt, seed).views(clip.roots, clip.rotations)


def as_text(frames):
    """As real recorders write it: blank lines first, and a comma after each row."""
    rows = (",".join(f"{x:.4f},{y:.4f},{z:.4f},{state:.0f}" for x, y, z, state in frame) for frame in frames)
    return "\n\n" + "".join(f"{row},\n" for row in rows)


def save(path, frames):
    path.write_text(as_text(frames))
    return path


def error_mm(joints, true_joints, align=False):
    """RMS over the limbs' joints. `align` first turns and shifts the whole onto the truth."""
    ours, true = (each[..., LIMBS, :].reshape(-1, 3) for each in (joints, true_joints))
    if align:
        ours, true = ours - ours.mean(0), true - true.mean(0)
        ours = ours @ nearest_rotation(true.T @ ours).T
    return 1000 * np.sqrt(((ours - true) ** 2).sum(1).mean())


class LiveKinects:
    def __init__(self, clip, count=2):
        self.now, self.frames, sensor = 0.0, [], KinectSensor(count)
        self.performance = Performance(clip, lambda: self.now)
        self.ports = virtual_ports(sensor, self.performance)
        self.loop = CaptureLoop(self.ports, Sources.of([sensor]), clock=lambda: self.now)
        self.loop.frame_listeners += (self.frames.append,)
        (self.sensor,) = self.loop.sensors

    def run(self, until):
        while self.now < until:
            self.loop.step()
            self.now += PERIOD / 3


def forearm_turns(clip):
    """Degrees, the most between two frames."""
    forearms = clip.rotations[:, [BONE_INDEX["LeftForeArm"], BONE_INDEX["RightForeArm"]]]
    return np.degrees(angle_between(forearms[:-1], forearms[1:]).max())


def lowest_toe(clip):
    feet, body = [BONE_INDEX["LeftFoot"], BONE_INDEX["RightFoot"]], clip.skeleton
    return (clip.joints()[:, feet] + rotate(clip.rotations[:, feet], (body.tails - body.heads)[feet]))[
        ..., 2
    ].min()

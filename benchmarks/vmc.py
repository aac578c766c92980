"""How closely a VMC sender is followed at several rates."""

import numpy as np

from second_skin.body.motion import Clip, Pose
from second_skin.body.rotations import angle_between
from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.pipeline.offline import solve_recordings
from second_skin.sensors.ports import pack_datagram
from second_skin.sensors.streams.sensor import VmcSensor
from second_skin.sensors.streams.wire import write_packets
from second_skin.simulate.motion import routine

_RATES = (15, 30, 60, 90, 200)  # Hz
_JITTER = 0.004  # s by which a frame may arrive late


def measure(truth: Clip, rate: int) -> str:
    sent, random, sensor = truth.resampled(1 / rate), np.random.default_rng(0), VmcSensor()
    poses: list[Pose] = [sent.pose(frame) for frame in range(len(sent))]
    packets = [write_packets(pose, frame / rate) for frame, pose in enumerate(poses)]
    samples = []
    for frame, datagrams in enumerate(packets):
        arrival = frame / rate + (frame > 0) * random.uniform(0, _JITTER)
        samples += sensor.feed(0, b"".join(map(pack_datagram, datagrams)), arrival)
    clip, _ = solve_recordings([(sensor, samples)], None, live=True)
    roots, rotations, _ = truth.sample(np.arange(len(clip)) * clip.frame_time)
    degrees = np.degrees(angle_between(clip.rotations, rotations))
    millimetres = 1000 * np.linalg.norm(clip.joints() - truth.skeleton.joints(roots, rotations), axis=-1)
    return (
        f"{rate:4} Hz: bones {degrees.mean():.2f} deg (99% under {np.percentile(degrees, 99):.2f}), "
        f"joints {millimetres.mean():.1f} mm"
    )


if __name__ == "__main__":
    for each in _RATES:
        print(measure(routine(STANDARD_SKELETON), each))

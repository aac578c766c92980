"""The live camera's cost for each frame, against the bare network's, with a video played as the camera.

    python benchmarks/webcam_speed.py VIDEO

It counts processor time, which a busy machine changes little, and so gives the rate that one core can hold.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np

from second_skin.live.loop import CaptureLoop
from second_skin.live.thread import CaptureThread
from second_skin.sensors.registry import Sources
from second_skin.sensors.video.networks import Network
from second_skin.sensors.video.port import WebcamPort, performer_finder, played_video
from second_skin.sensors.video.sensor import VideoSensor

SECONDS = 6.0


def bare(model):
    network = Network(f"pose_landmark_{model}")
    picture, began = np.zeros((network.side, network.side, 3), np.float32), time.process_time()
    for _ in range(30):
        network(picture)
    return (time.process_time() - began) / 30


def live(video, model):
    """Frames a second, and the processor's seconds for each: ours, and ffmpeg's."""
    before, opened = os.times(), time.monotonic()
    port = WebcamPort(video.name, played_video(video), performer_finder(model))
    loop = CaptureLoop([port], Sources.of([VideoSensor()]))
    thread, (link,) = CaptureThread(loop), loop.sensors[0].links
    while link.good < 15 and not port.problem:
        time.sleep(0.1)
    frames, began = link.good, time.process_time()
    time.sleep(SECONDS)
    frames, spent = link.good - frames, time.process_time() - began
    problem = port.problem or thread.failure
    thread.stop()
    if problem:
        sys.exit(problem)
    decoding = sum(os.times()[2:4]) - sum(before[2:4])
    return frames / SECONDS, spent / frames, decoding / (time.monotonic() - opened) * loop.sensors[0].period


if __name__ == "__main__":
    print("network  bare ms  ours ms  ratio  ffmpeg ms  Hz on one core  Hz in this run")
    for model in ("full", "lite"):
        baseline, (rate, ours, decoding) = bare(model), live(Path(sys.argv[1]), model)
        print(
            f"{model:7}  {1000 * baseline:7.1f}  {1000 * ours:7.1f}  {ours / baseline:5.2f}  "
            f"{1000 * decoding:9.1f}  {1 / (ours + decoding):14.1f}  {rate:14.1f}"
        )

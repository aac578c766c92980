"""Draws the detectors and the solved skeleton, with lost ones in red."""

import numpy as np

from second_skin.solve.tracker import FrameSolution

from . import drawing

_SEEN = np.array([1.0, 0.85, 0.15, 1.0])


def draw(solution: FrameSolution) -> None:
    pose = solution.pose
    joints, colours = pose.joints(), drawing.traffic_light(pose.confidence)
    drawing.lines(joints, pose.tips(), colours, 3)
    drawing.beads(joints, colours, 0.016)
    drawing.beads(solution.sites, np.where(solution.seen[:, None], _SEEN, drawing.RED), 0.011)

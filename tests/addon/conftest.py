import numpy as np
import pytest

from support.waiting import wait_until


@pytest.fixture
def poses_until(addon):
    """Runs the live timer for so many seconds of frames, and gives the armature's pose at each new frame.

    A slow machine skips frames, so it goes on until it has ten for each second.
    """
    from second_skin_addon.live import capture
    from second_skin_addon.live.session import session

    def run(seconds):
        poses = {}

        def tick():
            capture.tick()
            if shown := session.connection.shown:
                poses[shown.time] = [np.array(bone.matrix_basis) for bone in addon.armature.pose.bones]
            return shown and shown.time >= seconds and len(poses) >= 10 * seconds

        wait_until(tick)
        return list(poses.values())

    return run

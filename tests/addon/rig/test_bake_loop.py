"""A loop as Blender plays it on a character of other proportions."""

import numpy as np
import pytest

from second_skin.retarget.edits import Edits
from second_skin_addon.rig.bake import BakeOptions, bake_clip
from support import rigs
from support.gait import PERIOD, walk


@pytest.mark.parametrize("lock_feet", [False, True])
@pytest.mark.parametrize("mode", ["travel", "in_place"])
def test_a_baked_loop_closes_at_the_scenes_rate(scene, mode, lock_feet):
    scene.render.fps = 24
    rig, truth = rigs.humanoid(arm_drop=40)
    armature = rigs.add_armature(rig, mesh=False)
    options = BakeOptions(start=0.3, lock_feet=lock_feet, edits=Edits(True, 0.2, mode))
    first, last = bake_clip(armature, walk(3, drift=0.08), "Walk", options).frame_range
    assert last - first == round(24 * PERIOD)
    heads = rigs.played(armature, rig.names, np.arange(first, last + 1))
    body = heads[:, rig.family(rig.index[truth["Hips"]])]
    travel = body[-1, 0] - body[0, 0]
    assert (np.linalg.norm(travel) > 0.8) == (mode == "travel")
    assert np.abs(body[-1] - body[0] - travel).max() < 1e-5
    steps = np.diff(body, axis=0)
    changes = np.linalg.norm(steps - np.roll(steps, 1, 0), axis=-1).max(1)
    assert changes[0] < 1.1 * changes[1:].max()
    # A planted ankle stands, or in place moves back steadily.
    ankle = np.diff(heads[:, rig.index[truth["LeftFoot"]]], axis=0)
    flat = np.abs(ankle[:, 2]) < 1e-4
    if lock_feet:
        assert flat.sum() > 8
        assert np.ptp(ankle[flat], axis=0).max() < 2e-4

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from second_skin.body.rotations import angle_between, from_rotvec, slerp
from second_skin.retarget.curves import from_curves, to_curves
from second_skin.retarget.reduction import location_keys, rotation_keys

ORDERS = ["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"]
MODES = ["QUATERNION", "AXIS_ANGLE", *ORDERS]


def interpolated(frames, keys, count):
    return np.column_stack([np.interp(np.arange(count), frames, curve) for curve in keys.T])


def swinging(count=200):
    angles = 0.6 * np.sin(np.arange(count)[:, None] / (20, 15, 28) + (0, 1, 2))
    return from_rotvec(angles + np.random.default_rng(0).normal(0, 0.001, angles.shape))


@pytest.mark.parametrize("order", ORDERS)
def test_eulers_agree_with_scipy_even_at_gimbal_lock(order):
    locked = Rotation.from_euler(order.lower(), [(0.3, np.pi / 2, 1.0), (2.0, -np.pi / 2, 0.4)])
    rotations = Rotation.concatenate([Rotation.random(50, random_state=0), locked]).as_matrix()
    angles = to_curves(rotations, order)[:, ["XYZ".index(axis) for axis in order]]
    assert np.allclose(Rotation.from_euler(order.lower(), angles).as_matrix(), rotations)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("axis", [(1, 0, 0), (0, 1, 0), (0, 0, 1), (0.6, 0.1, 0.8)])
def test_curves_never_flip_or_jump_through_three_turns(mode, axis):
    rotations = from_rotvec(np.outer(np.linspace(0.01, 6 * np.pi, 2000), axis))
    values = to_curves(rotations, mode)
    assert np.abs(np.diff(values, axis=0)).max() < 0.5
    assert np.allclose(from_curves(values, mode), rotations)


@pytest.mark.parametrize("mode", ["QUATERNION", "AXIS_ANGLE", "ZXY"])
@pytest.mark.parametrize(("degrees", "most"), [(0.1, 199), (0.5, 60), (3, 25)])
def test_reduction_keeps_within_its_error(mode, degrees, most):
    rotations = swinging()
    values = to_curves(rotations, mode)
    frames, keys = rotation_keys(values, mode, degrees)
    errors = angle_between(from_curves(interpolated(frames, keys, 200), mode), rotations)
    assert np.degrees(errors.max()) <= degrees
    assert len(frames) <= most
    assert np.allclose(keys[[0, -1]], values[[0, -1]])


def test_the_error_holds_in_an_engine_that_joins_keys_by_arcs():
    rotations = from_rotvec(np.outer(np.linspace(0, 3, 200) ** 2, (0, 0, 1)))
    frames, keys = rotation_keys(to_curves(rotations, "QUATERNION"), "QUATERNION", 0.5)
    before, fraction = np.divmod(np.interp(np.arange(199), frames, np.arange(len(frames))), 1)
    start, end = (from_curves(keys[before.astype(int) + step], "QUATERNION") for step in (0, 1))
    assert np.degrees(angle_between(slerp(start, end, fraction), rotations[:199]).max()) <= 0.5


def test_locations_are_reduced_by_distance_and_a_still_curve_keeps_its_ends():
    path = swinging()[:, 0]
    frames, keys = location_keys(path, 0.01)
    assert np.linalg.norm(interpolated(frames, keys, 200) - path, axis=1).max() <= 0.01
    assert len(frames) < 50
    assert location_keys(np.ones((500, 3)), 0.01)[0].tolist() == [0, 499]
    assert location_keys(np.ones((1, 3)), 0.01)[0].tolist() == [0]

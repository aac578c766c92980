import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from second_skin.body import rotations

TURNS = Rotation.concatenate(
    [Rotation.random(200, random_state=1), Rotation.from_rotvec([[0, 0, 0], [1e-9, 0, 0], [0, 3.14159, 0]])]
)


def test_conversions_agree_with_scipy():
    matrices, rotvecs = TURNS.as_matrix(), TURNS.as_rotvec()
    quaternions = np.roll(TURNS.as_quat(canonical=True), 1, axis=1)
    assert_allclose(rotations.from_rotvec(rotvecs), matrices, atol=1e-9)
    assert_allclose(rotations.to_rotvec(matrices), rotvecs, atol=1e-9)
    assert_allclose(rotations.to_quaternion(matrices), quaternions, atol=1e-9)
    assert_allclose(rotations.from_quaternion(3 * quaternions), matrices, atol=1e-9)


def test_shortest_arc_copes_with_opposite_directions():
    start = np.array([[1.0, 0, 0], [0, 2, 0], [0, 0, 1]])
    end = np.array([[-1.0, 0, 0], [0, 0, 1], [0, 0, 1]])
    assert_allclose(
        rotations.rotate(rotations.shortest_arc(start, end), rotations.unit(start)), end, atol=1e-9
    )


def test_nearest_rotation_is_never_a_mirror():
    assert_allclose(rotations.nearest_rotation(np.diag([3.0, 2, -0.1])), np.eye(3), atol=1e-12)


def test_cross_is_numpy_s_to_the_last_bit():
    first, second = np.random.default_rng(0).normal(size=(2, 4, 5, 3))
    np.testing.assert_array_equal(rotations.cross(first, second[0]), np.cross(first, second[0]))

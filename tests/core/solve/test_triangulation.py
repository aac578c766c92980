import numpy as np

from second_skin.body.rotations import unit
from second_skin.solve.triangulation import triangulate


def planes(count, seed=0):
    random = np.random.default_rng(seed)
    points, normals = random.uniform(-1, 1, (50, 3)), unit(random.normal(size=(50, count, 3)))
    return points, normals, np.einsum("npi,ni->np", normals, points), np.full((50, count), 0.004)


def test_a_wrong_plane_is_removed():
    points, normals, distances, sigmas = planes(8)
    distances[:, 2] += 0.5
    sigmas[:, 5] = np.inf
    solved, found = triangulate(normals, distances, sigmas)
    assert found.all()
    np.testing.assert_allclose(solved, points, atol=1e-6)


def test_too_few_or_parallel_planes_give_no_point():
    assert not triangulate(*planes(3)[1:])[1].any()
    assert not triangulate(*planes(0)[1:])[1].any()
    _, normals, distances, sigmas = planes(6)
    assert not triangulate(normals[:, [0, 1] * 3], distances[:, [0, 1] * 3], sigmas)[1].any()


def test_four_planes_that_do_not_meet_give_no_point():
    normals = unit(np.array([[[1.0, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]]] * 2))
    distances = np.array([[0, 0, 0, 0.005], [0, 0, 0, 0.1]])
    assert triangulate(normals, distances, np.full((2, 4), 0.004))[1].tolist() == [True, False]

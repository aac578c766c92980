"""The tracker, smoother and bundle adjustment on observations that no optical suit made."""

from dataclasses import replace

import numpy as np
import pytest

from second_skin.body.motion import Clip
from second_skin.body.rotations import angle_between, from_rotvec, unit
from second_skin.body.skeleton import BONE_INDEX, BONE_NAMES, to_local, to_world
from second_skin.solve.equations import Readings
from second_skin.solve.fitting import TimedObservations, fit_finely, fit_roughly
from second_skin.solve.observations import Observations, Orientations, Planes, Points
from second_skin.solve.performer import Sites
from second_skin.solve.smoother import smooth
from second_skin.solve.state import BONES, DOF, BodyState
from second_skin.solve.tracker import Tracker


def positions_at(clip, performer, times):
    roots, rotations, _ = clip.sample(np.atleast_1d(times))
    return performer.sites.positions(clip.skeleton.joints(roots, rotations), rotations)


def points(clip, performer, time, random, sigma=0.002):
    positions = positions_at(clip, performer, time)[0]
    count = len(positions)
    noisy = positions + random.normal(0, sigma, positions.shape)
    return Points(np.arange(count), noisy, np.full(count, sigma), np.zeros(count))


def orientations(clip, time, random, bones):
    noise = from_rotvec(random.normal(0, 0.01, (len(bones), 3)))
    rotations = noise @ clip.sample(np.array([time]))[1][0, bones]
    return Orientations(bones, rotations, np.full(len(bones), 0.01), np.zeros(len(bones)))


def planes(clip, performer, time, random, delay):
    """Four planes at random through each site, `delay` after the frame."""
    sites = np.arange(len(performer.sites.names)).repeat(4)
    normals = unit(random.normal(size=(len(sites), 3)))
    distances = (normals * positions_at(clip, performer, time + delay)[0, sites]).sum(1)
    return Planes(sites, normals, distances, np.full(len(sites), 0.002), np.full(len(sites), delay))


def steps(performer, times, observe):
    tracker = Tracker(performer)
    return [tracker.update(observe(t), dt) for t, dt in zip(times, np.diff(times, prepend=-1), strict=True)]


def errors_mm(bodies, clip, times):
    joints = np.array([clip.skeleton.joints(body.root, body.rotations) for body in bodies])
    return 1000 * np.linalg.norm(joints - clip.skeleton.joints(*clip.sample(times)[:2]), axis=-1)


def test_the_normal_equations_match_finite_differences(scene):
    random, clip = np.random.default_rng(0), scene.dance
    observations = Observations(planes(clip, scene.wearer, 0, random, 0.004))
    readings = Readings(observations, scene.wearer)
    body = BodyState(clip.roots[0], to_local(clip.rotations[0]), np.zeros(DOF))
    equations = readings.equations(body)
    nudged = [readings.equations(body.corrected(1e-7 * axis)).residuals for axis in np.eye(2 * DOF)]
    jacobian = (equations.residuals - np.array(nudged)) / 1e-7
    hessian, gradient = readings.normal_equations(equations, np.ones(len(equations.residuals)))
    np.testing.assert_allclose(hessian, jacobian @ jacobian.T, rtol=1e-4, atol=5)
    np.testing.assert_allclose(gradient, jacobian @ equations.residuals, rtol=1e-4, atol=0.05)
    np.testing.assert_allclose(body.rotations, to_world(body.local), atol=1e-12)


def test_points_at_uneven_times_are_tracked_and_smoothing_helps(scene):
    random = np.random.default_rng(1)
    times = np.cumsum(random.uniform(0.002, 0.014, 230))
    found = steps(
        scene.wearer, times, lambda t: Observations(points=points(scene.dance, scene.wearer, t, random))
    )
    live = errors_mm([step.body for step in found], scene.dance, times)
    smoothed = errors_mm([body for body, _ in smooth(found)], scene.dance, times)
    assert live.max() < 8
    assert smoothed.mean() < 0.85 * live.mean()


@pytest.mark.parametrize("heading", [0, 1.7, 3.1])
def test_joints_alone_start_the_body_facing_any_way(scene, heading):
    skeleton, ends = scene.wearer.skeleton, [BONE_INDEX[n] for n in BONE_NAMES if n[-4:] in "Head Hand Foot"]
    bones = np.concatenate([np.arange(BONES), ends])
    offsets = np.concatenate([np.zeros((BONES, 3)), (skeleton.tails - skeleton.heads)[ends]])
    performer = replace(scene.wearer, sites=Sites(tuple(map(str, range(len(bones)))), bones, offsets))
    clip, random = scene.moved(scene.dance, (0, 0, heading), (3, -2, 0)), np.random.default_rng(2)
    times = np.arange(20) / 30
    found = steps(performer, times, lambda t: Observations(points=points(clip, performer, t, random, 0.005)))
    assert errors_mm([step.body for step in found], clip, times)[7:].max() < 35


def test_orientations_alone_rotate_the_bones_and_leave_the_hips_in_place(scene):
    random, bones = np.random.default_rng(3), np.unique(scene.suit.bones)
    clip, times = scene.moved(scene.dance, (0, 0, 3)), np.arange(60) / 100
    found = steps(
        scene.wearer, times, lambda t: Observations(orientations=orientations(clip, t, random, bones))
    )
    errors = angle_between(np.array([step.body.rotations for step in found]), clip.sample(times)[1])
    assert np.degrees(errors[:, bones]).max() < 3
    assert found[-1].confidence[bones].min() > 0.8
    np.testing.assert_allclose(found[-1].body.root, scene.wearer.skeleton.heads[0], atol=1e-6)


def test_one_point_places_a_body_that_orientations_pose(scene):
    random, times = np.random.default_rng(4), np.arange(30) / 60
    performer = replace(scene.wearer, sites=Sites(("hips",), np.zeros(1, int), np.zeros((1, 3))))
    clip = scene.moved(scene.dance, (0, 0, 2), (1, 1, 0))

    def observe(time):
        rotations = orientations(clip, time, random, np.arange(BONES))
        return Observations(points=points(clip, performer, time, random), orientations=rotations)

    assert errors_mm([step.body for step in steps(performer, times, observe)], clip, times)[5:].max() < 40


def test_a_plane_counts_at_its_own_instant(scene):
    still = scene.t_pose()
    roots = still.roots + np.arange(len(still))[:, None] * still.frame_time * np.array([3.0, 0, 0])
    clip = Clip(still.skeleton, roots, still.rotations, still.confidence, still.frame_time)
    random, times = np.random.default_rng(5), np.arange(25) * 0.016
    found = steps(scene.wearer, times, lambda t: Observations(planes(clip, scene.wearer, t, random, 0.007)))
    assert errors_mm([step.body for step in found], clip, times)[15:].max() < 3  # 21 mm if taken as one


def test_a_performer_is_fitted_from_points(scene):
    random, times = np.random.default_rng(6), np.arange(40) * 0.05
    frames = [
        TimedObservations(Observations(points=points(scene.dance, scene.wearer, t, random)), t) for t in times
    ]
    fitted = fit_finely(fit_roughly(scene.suit.layout(), frames), frames)
    assert np.abs(fitted.performer.skeleton.offsets - scene.wearer.skeleton.offsets).max() < 0.012

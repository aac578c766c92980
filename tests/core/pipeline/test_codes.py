import numpy as np
import pytest

from second_skin.errors import SecondSkinError
from second_skin.pipeline.codes import solve_codes
from second_skin.pipeline.fusion import METHODS
from second_skin.progress import Cancelled
from second_skin.sensors.optical.stage import Stage


def test_smoothing_beats_live_and_needs_no_performer(scene):
    arguments = scene.dance_codes, scene.stage, scene.suit
    live, smoothed, unknown = (
        scene.residuals(solve_codes(*arguments, performer, live=live), scene.dance).mean()
        for performer, live in [(scene.wearer, True), (scene.wearer, False), (None, False)]
    )
    assert smoothed < 0.85 * live < 2.5
    assert unknown < 5


def test_the_points_method_lags_four_cycles_only_when_live(scene):
    arguments = scene.dance_codes[:70], scene.stage, scene.suit, scene.wearer, "points"
    live, baked = solve_codes(*arguments, live=True), solve_codes(*arguments)
    np.testing.assert_array_equal(live.rotations[4:], baked.rotations[:-4])
    assert scene.residuals(baked, scene.dance).mean() < 12


@pytest.mark.parametrize("method", METHODS)
def test_live_with_no_performer_depends_on_no_later_frame(scene, method):
    codes = np.concatenate([np.zeros_like(scene.dance_codes[:3]), scene.dance_codes[:40]])
    whole, prefix = (solve_codes(c, scene.stage, scene.suit, None, method, True) for c in (codes, codes[:14]))
    np.testing.assert_array_equal(whole.joints()[:14], prefix.joints())
    np.testing.assert_array_equal(whole.rotations[:14], prefix.rotations)
    lag = 4 * (method == "points")
    assert np.abs(whole.joints()[-1] - scene.dance.joints()[39 - lag]).mean() < 0.01


@pytest.mark.parametrize("method", METHODS)
def test_one_frame_is_enough(scene, method):
    clip = solve_codes(scene.dance_codes[:1], scene.stage, scene.suit, None, method)
    assert len(clip) == 1
    assert scene.residuals(clip, scene.dance).mean() < 15


@pytest.mark.parametrize("projectors", [8, 24])
def test_other_stages(scene, projectors):
    other = scene.of(1.9, projectors=projectors)
    clip = solve_codes(other.dance_codes[:50], other.stage, other.suit, None)
    assert clip.frame_time == pytest.approx(projectors / 1000)
    assert other.residuals(clip, other.dance).mean() < 8


def test_a_baked_take_does_not_jump_where_the_body_comes_into_view(scene):
    codes = scene.dance_codes.copy()
    codes[:10] = 0
    codes[30:100, np.isin(scene.suit.tags, [1, 2, 3])] = 0
    clip = solve_codes(codes, scene.stage, scene.suit, scene.wearer)
    fastest = np.abs(np.diff(scene.dance.joints(), axis=0)).max()
    assert np.abs(np.diff(clip.joints(), axis=0)).max() < 1.5 * fastest
    np.testing.assert_allclose(clip.joints()[0], clip.joints()[10], atol=1e-6)


@pytest.mark.parametrize("calibrated", [False, True])
def test_input_that_shows_no_body_is_refused(scene, calibrated):
    codes, performer = scene.dance_codes[:6], scene.wearer if calibrated else None
    for blank in np.zeros_like(codes), codes[:0]:
        with pytest.raises(SecondSkinError, match="not seen"):
            solve_codes(blank, scene.stage, scene.suit, performer)
    with pytest.raises(SecondSkinError, match="do not fit the stage"):
        solve_codes(codes, Stage(np.roll(scene.stage.parameters, 1, 0)), scene.suit, performer)


def test_progress_can_stop_the_work(scene):
    def stop(fraction):
        if fraction > 0.1:
            raise Cancelled

    with pytest.raises(Cancelled):
        solve_codes(scene.dance_codes, scene.stage, scene.suit, scene.wearer, progress=stop)

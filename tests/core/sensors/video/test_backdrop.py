"""The copy of a video that is shown behind the character."""

import numpy as np
import pytest

from second_skin.errors import SecondSkinError
from second_skin.progress import Cancelled
from second_skin.sensors.camera.ffmpeg import Decoder, file_input
from second_skin.sensors.video.backdrop import write_backdrop
from support.numbered_video import number_in, write_numbered


@pytest.mark.parametrize(("rate", "fps", "start"), [(60, 24, 0.205), (30, 60, -0.105), (25, 29.97, 1.91)])
def test_each_picture_is_the_video_s_nearest_whatever_the_rates(tmp_path, rate, fps, start):
    video, movie = tmp_path / "video.mp4", tmp_path / "movie.avi"
    write_numbered(video, 60, rate)
    write_backdrop(movie, video, (64, 48), 1 / rate, start, fps, 24)
    shown = [number_in(rgb) for _, rgb in Decoder("movie", file_input(movie), colour=True)]
    assert shown == np.clip(np.round((start + np.arange(24) / fps) * rate), 0, 59).tolist()


def test_a_bad_video_or_cancelling_leaves_no_movie(tmp_path):
    def cancel(_):
        raise Cancelled

    write_numbered(tmp_path / "good.mp4", 10, 30)
    (tmp_path / "bad.mp4").write_text("no video")
    with pytest.raises(SecondSkinError, match=r"bad\.mp4: ffmpeg cannot copy it: .*Invalid data"):
        write_backdrop(tmp_path / "out/movie.avi", tmp_path / "bad.mp4", (64, 48), 1 / 30, 0, 24, 5)
    with pytest.raises(Cancelled):
        write_backdrop(tmp_path / "out/movie.avi", tmp_path / "good.mp4", (64, 48), 1 / 30, 0, 24, 5, cancel)
    assert not list((tmp_path / "out").iterdir())

import io
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from second_skin.errors import SecondSkinError
from second_skin.sensors.video.close_ups import CloseUps
from second_skin.sensors.video.files import read_views, write_view
from second_skin.sensors.video.view import Sound, View

SAMPLE = Path(__file__).parents[3] / "samples/v2/phone.keypoints"


def counting(*shape):
    return np.arange(np.prod(shape)).reshape(shape) / 1024


def made_up():
    """What the stored sample holds. The second person is absent from the last frame."""
    pixels, visibility, world = counting(2, 3, 33, 2) + 300, counting(2, 3, 33), counting(2, 3, 33, 3)
    pixels[1, 2], visibility[1, 2], world[1, 2] = np.nan, 0, np.nan
    detail = CloseUps(counting(3, 2, 21, 3), counting(3, 42, 3), counting(3, 3)), None
    times, sound = np.array([0, 1 / 30, 0.071]), Sound(counting(36), 500.0)
    return View(
        "phöne.mov",
        (720, 1280),
        times,
        pixels,
        visibility,
        world,
        sound,
        counting(3),
        detail,
        counting(2, 3, 2),
    )


def plain(view):
    return vars(view) | {
        "sound": view.sound and vars(view.sound),
        "detail": [each and vars(each) for each in view.detail],
    }


def test_the_stored_sample_opens_whole():
    np.testing.assert_equal(plain(*read_views([SAMPLE])), plain(made_up()))


@pytest.mark.parametrize(
    "view", [made_up(), replace(made_up(), sound=None, drift=None, detail=(), crown=None)]
)
def test_a_view_comes_back_as_it_was_written(view, tmp_path):
    write_view(tmp_path / "a.keypoints", view)
    np.testing.assert_equal(plain(*read_views([tmp_path / "a.keypoints"])), plain(view))


def saved(array):
    np.save(data := io.BytesIO(), array)
    return data.getvalue()


@pytest.mark.parametrize(
    ("member", "change", "message"),
    [
        ("view.json", lambda text: text.replace(b'"version": 1', b'"version": 2'), "Update Second Skin"),
        ("view.json", lambda text: text.replace(b"720", b"0"), "the size is 0 by 1280"),
        ("times.npy", lambda _: saved(np.array([0, 1.0, 1.0])), "the times do not rise"),
        ("world.npy", lambda _: saved(np.zeros((2, 4, 33, 3))), "world is float64 in the shape"),
        ("drift.npy", lambda _: saved(np.array([0, None, 1])), "drift is object"),
        ("drift.npy", lambda _: saved(np.array([0, np.inf, 1])), "numbers that no video gives"),
        ("pixels.npy", lambda data: data[:-8], "malformed"),
        ("pixels.npy", lambda data: data.replace(b"}", b" ", 1), "malformed"),
    ],
)
def test_a_wrong_part_is_named(member, change, message, tmp_path):
    with zipfile.ZipFile(SAMPLE) as old, zipfile.ZipFile(tmp_path / "a.keypoints", "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    with pytest.raises(SecondSkinError, match=message):
        read_views([tmp_path / "a.keypoints"])


def test_a_file_cut_short_is_refused(tmp_path):
    (tmp_path / "a.keypoints").write_bytes(SAMPLE.read_bytes()[:2000])
    with pytest.raises(SecondSkinError, match=r"a\.keypoints: not a keypoint file, or a damaged one"):
        read_views([tmp_path / "a.keypoints"])

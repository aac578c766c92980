"""The videos of a take, each with its camera, made ready to be shown behind the character."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.motion import Clip
from second_skin.body.skeleton import Skeleton
from second_skin.errors import SecondSkinError
from second_skin.files.library import Library
from second_skin.pipeline.inputs import Input
from second_skin.progress import Progress, part, unreported
from second_skin.sensors.video.backdrop import video_paths, write_backdrop
from second_skin.sensors.video.files import is_keypoints, read_views
from second_skin.sensors.video.sensor import VideoSensor
from second_skin.takes.take import FileTake

_SOLVING = 0.5  # of the time


@dataclass(frozen=True, eq=False)
class Backdrop:
    name: str  # the video's
    movie: Path
    size: tuple[int, int]
    camera: Floats  # a row of lens.COLUMNS, on the stage of the solved take


def make_backdrops(
    take: Path, library: Library, start: float, fps: float, frames: int, progress: Progress = unreported
) -> tuple[list[Backdrop], Skeleton]:
    """Movies of so many frames from `start` s into the take, in `library`. Also the performer's skeleton."""
    given = Input.of(take)
    with tempfile.TemporaryDirectory() as folder:
        files, layouts = given.take.unpack(Path(folder)) if isinstance(given.take, FileTake) else ([], [])
        views = read_views([path for path in files if is_keypoints(path)])
        videos = [_found(path, take) for path in video_paths(layouts)]
    if not videos:
        raise SecondSkinError(f"{take.stem} was not imported from videos, so there is none to show.")
    content = given.read(part(progress, 0, _SOLVING))
    assert not isinstance(content, Clip)
    sensor, _ = content[0][0]
    if not isinstance(sensor, VideoSensor):
        raise SecondSkinError(
            f"{take.stem} is on the stage of its {sensor.title}, where the cameras' places are not known."
        )
    whole, performer, backdrops = sensor.reconstruction, sensor.fit_performer((), unreported), []
    assert whole and performer
    try:
        for number, (video, view) in enumerate(zip(videos, views, strict=True)):
            if np.isnan(camera := whole.cameras[number]).any():
                continue
            movie = library.unused_path(video.stem)
            period = float(np.median(np.diff(view.times)))
            own = part(part(progress, _SOLVING, 1), number / len(videos), (number + 1) / len(videos))
            write_backdrop(movie, video, view.size, period, start - whole.starts[number], fps, frames, own)
            backdrops.append(Backdrop(video.stem, movie, view.size, camera))
    except BaseException:
        for backdrop in backdrops:
            backdrop.movie.unlink()
        raise
    return backdrops, performer.skeleton


def _found(video: Path, take: Path) -> Path:
    """Where it was, or beside the take. The path may be of another system."""
    name = str(video).replace("\\", "/").rpartition("/")[2]
    for path in (video, take.parent / name):
        if path.is_file():
            return path
    raise SecondSkinError(f"The video {video} is gone. Put it back, or into {take.parent}.")

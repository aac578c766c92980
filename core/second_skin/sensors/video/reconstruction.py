"""The landmarks on the stage through a whole recording, by one camera or by several."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.detail import Detail
from second_skin.errors import SecondSkinError, naming
from second_skin.progress import Progress, unreported
from second_skin.sensors.video.monocular.offline import lift_view
from second_skin.sensors.video.observing import Rays, observations
from second_skin.sensors.video.view import View
from second_skin.solve.observations import Observations


@dataclass(frozen=True, eq=False)
class Reconstruction:
    times: Floats  # (frames,) s on the first view's clock
    positions: Floats  # (frames, 33, 3) m, or NaN
    sigmas: Floats  # (frames, 33) m
    measured: Floats  # the positions that are good enough to take lengths from
    cameras: Floats  # (cameras, lens.COLUMNS), NaN for one that was left out
    starts: Floats  # (cameras,) s, the time of each view's first frame
    warnings: tuple[str, ...]
    pixels: Floats | None = None  # (frames, cameras, 33, 2) of several cameras, as in Rays
    ray_sigmas: Floats | None = None  # (frames, cameras, 33) m
    detail: Detail | None = None

    @property
    def period(self) -> float:
        return float(np.diff(self.times).mean())

    def observations(self, time: float) -> Observations:
        frame, rays = self._frame(time), None
        if self.pixels is not None and self.ray_sigmas is not None:
            rays = Rays(self.cameras, self.pixels[frame], self.ray_sigmas[frame])
        return observations(self.positions[frame], self.sigmas[frame], rays)

    def detail_at(self, time: float) -> Detail | None:
        return self.detail and self.detail.frames(self._frame(time))

    def _frame(self, time: float) -> int:
        return min(int(np.searchsorted(self.times, time)), len(self.times) - 1)


def reconstruct(
    views: Sequence[View], height: float, person: int, progress: Progress = unreported
) -> Reconstruction:
    """Of the first view's `person`, counted from 0, who is `height` m tall."""
    if len(views) > 1:
        raise SecondSkinError("Give one video.")
    view = views[0]
    with naming(view.name):
        lifted = lift_view(replace(view, times=view.times - view.times[0]), person, height, progress)
    positions = lifted.positions
    return Reconstruction(
        view.times, positions, lifted.sigmas, positions, lifted.camera[None], view.times[:1], lifted.warnings
    )

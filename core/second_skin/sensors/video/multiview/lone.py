"""The stretches that only one camera sees: its own solve gives the distance along each of its rays."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from second_skin.arrays import Bools, Floats
from second_skin.errors import SecondSkinError
from second_skin.sensors.camera import lens
from second_skin.sensors.video.landmarks import HIPS
from second_skin.sensors.video.monocular.offline import lift_view
from second_skin.sensors.video.multiview.tracks import Film, KeypointTrack, blurred, median_of_known

_STEADY_TIME = 0.1  # s


def along_rays(
    film: Film,
    camera: Floats,
    times: Floats,
    seen: KeypointTrack,
    positions: Floats,
    shared: Bools,
    height: float,
) -> Floats:
    """(n, 33, 3) by this camera, put right by the `positions` at the instants `shared` with others."""
    size, track = film.view.size, film.track
    pixels = track.pixels * size[0] + np.divide(size, 2)
    visibility = np.nan_to_num(track.visibility)
    view = replace(
        film.view, pixels=pixels[None], visibility=visibility[None], world=track.world[None], crown=None
    )
    apparent = np.linalg.norm(seen.placed(camera) - camera[: lens.PAN], axis=-1)
    with suppress(SecondSkinError):  # in too few frames for that, the network's own 3D must do
        lifted = lift_view(view, 0, height)
        apparent = np.linalg.norm(lifted.positions - lifted.camera[: lens.PAN], axis=-1)[
            film.frames_at(times)
        ]
    ratios = np.linalg.norm(positions - camera[: lens.PAN], axis=-1) / apparent
    ratios[~shared] = np.nan
    # The distance of the whole is continued from the nearest shared instants; each landmark has its own bias.
    whole = ratios[:, HIPS].mean(1)
    known = np.flatnonzero(np.isfinite(whole))
    if not len(known):
        return positions
    biases = np.nan_to_num(median_of_known(ratios / whole[:, None], 0), nan=1.0)
    whole = np.interp(np.arange(len(times)), known, blurred(whole, _STEADY_TIME / times[1])[known])
    rays = lens.rays(camera[None], seen.pixels[:, None])[:, 0]
    return np.asarray(camera[: lens.PAN] + rays * (apparent * biases * whole[:, None])[..., None])

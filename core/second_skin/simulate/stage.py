"""A virtual ring of projectors."""

import numpy as np

from second_skin.body.rotations import from_rotvec, rotate, unit
from second_skin.errors import SecondSkinError
from second_skin.sensors.optical.stage import HIGHEST_CODE, LOWEST_CODE, MIDDLE, Stage

_TRIPOD = 0.6  # m across the floor, within which projectors share one
_FIELD = 3.0  # m that the stripes span at the middle, whatever the ring's size
_MIDDLE_CODE = (LOWEST_CODE + HIGHEST_CODE) / 2


def ring_stage(projectors: int = 16, diameter: float = 11.0, seed: int = 0) -> Stage:
    """Pairs with crossed stripes on tripods, low and high in turn, set up by eye."""
    if projectors < 1 or not _FIELD < diameter < np.inf:
        raise SecondSkinError(
            f"A ring of {projectors} projectors, {diameter} m across, cannot light a performer. "
            f"Give it at least one projector and more than {_FIELD:g} m."
        )
    random = np.random.default_rng(seed)
    count = (projectors + 1) // 2
    tripods, upper = np.divmod(np.arange(projectors), 2)
    # Two tripods face to face would measure the same directions twice.
    bearings = (np.arange(count) + 0.5) * 2 * np.pi / max(count, 3) + random.normal(0, 0.04, count)
    radii = diameter / 2 * random.uniform(0.98, 1.02, count)
    heights = np.where(np.arange(count) % 2, 2.4, 0.9) + random.uniform(-0.15, 0.15, count)
    positions = np.stack([radii * np.cos(bearings), radii * np.sin(bearings), heights], -1)[tripods]
    positions[:, 2] += 0.12 * upper

    sight = MIDDLE + random.normal(0, 0.03, (projectors, 3)) - positions
    forward = unit(sight)
    rolls = random.normal(0, 0.05, projectors) - upper * np.pi / 2
    across = rotate(from_rotvec(forward * rolls[:, None]), unit(np.cross(forward, [0, 0, 1])))
    focal = (HIGHEST_CODE - LOWEST_CODE) / _FIELD * np.linalg.norm(sight, axis=-1, keepdims=True)
    rows = np.stack([focal * across + _MIDDLE_CODE * forward, forward], 1)
    matrices = np.concatenate([rows, -rows @ positions[..., None]], -1).reshape(-1, 8)
    return Stage(matrices[:, :7] / matrices[:, 7:])


def knocked_stage(stage: Stage, projector: int, degrees: float = 1.0) -> Stage:
    """With the tripod that carries `projector`, and so any other on it, turned about the vertical."""
    lenses = stage.lenses
    turn = np.eye(4)
    turn[:3, :3] = from_rotvec(np.array([0, 0, np.radians(degrees)]))
    turn[:3, 3] = lenses[projector] - turn[:3, :3] @ lenses[projector]
    rows = np.pad(stage.parameters, ((0, 0), (0, 1)), constant_values=1).reshape(-1, 2, 4)
    carried = np.linalg.norm((lenses - lenses[projector])[:, :2], axis=1) < _TRIPOD
    matrices = np.where(carried[:, None, None], rows @ turn, rows).reshape(-1, 8)
    return Stage(matrices[:, :7] / matrices[:, 7:])

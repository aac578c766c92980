"""Notices a sender that pins its hips to one spot, as SlimeVR does, and walks the body from its feet."""

from dataclasses import dataclass, field

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.rotations import rotate
from second_skin.body.skeleton import Skeleton
from second_skin.sensors.streams.avatar import FEET, THIGHS, Avatar

_STILL = 2e-4  # m; hips that are tracked move further from one frame to the next
_STILL_FRAMES = 15  # a sender may repeat its hips for a few
_STEPPED = 0.015  # m by which a foot moves under hips that do not
_AS_AT_REST = 0.16  # m between our hips' height and an avatar's, whose soles are its own
_HEEL = 0.04  # m behind the ankle
_LIFT_SCALE = 0.015  # m above the lowest point, at which a point is 1/e as likely to bear the weight
_STEP_SCALE = 0.004  # m a frame, by which the hips' step may differ from their last
_STEP_MEMORY = 0.5  # of the last step, in the one that is expected


@dataclass(eq=False)
class Anchoring:
    is_anchored: bool = False
    position: Floats | None = None  # (3,) m, where the feet have taken the hips
    _spot: Floats | None = None  # (2, 3) m, the sender's hips and the middle of its hip joints
    _stance: Floats | None = None  # (4, 3) m, the soles when the hips came to the spot
    _frames: int = 0  # on the spot
    _has_moved: bool = False
    _soles: Floats | None = None  # (4, 3) m from the hips, a frame ago
    _step: Floats = field(default_factory=lambda: np.zeros(3))  # (3,) m a frame, lately

    def follow(self, avatar: Avatar, skeleton: Skeleton, root: Floats) -> Floats:
        """The hips (3,), given the sender's `root` at our size. While they are anchored, it has no height."""
        last, self._soles = self._soles, _soles(avatar, skeleton)
        self._watch(avatar, self._soles, abs(root[2] - skeleton.heads[0, 2]) < _AS_AT_REST)
        if not self.is_anchored or last is None or self.position is None:
            self.position, self._step = root, np.zeros(3)
            return root
        # Were each sole planted, the hips would have made this step. A swinging foot is as low as a planted
        # one, but asks for a step unlike the last.
        steps = (last - self._soles) * (1, 1, 0)
        heights = (last + self._soles)[:, 2] / 2
        surprise = ((steps - self._step) ** 2).sum(1) / _STEP_SCALE**2
        weights = np.exp((heights.min() - heights) / _LIFT_SCALE) / (1 + surprise) ** 2
        step = weights @ steps / weights.sum()
        self._step = _STEP_MEMORY * self._step + (1 - _STEP_MEMORY) * step
        position: Floats = self.position + step
        self.position = position
        return position

    def _watch(self, avatar: Avatar, soles: Floats, is_at_rest_height: bool) -> None:
        # SlimeVR holds the middle of the hip joints still, and others the bone itself.
        spot = np.array([avatar.position, avatar.position if avatar.hips is None else avatar.hips])
        if self._spot is None or self._stance is None or np.abs(spot - self._spot).max(1).min() > _STILL:
            self._has_moved = self._spot is not None
            self._spot, self._stance, self._frames, self.is_anchored = spot, soles, 0, False
        self._frames += 1
        has_settled = self._frames > _STILL_FRAMES or not self._has_moved
        has_stepped = has_settled and np.abs(soles - self._stance).max() > _STEPPED
        # Tracked hips are never exactly on the middle line. So one who connects in a squat need not wait.
        is_at_rest = np.abs(spot[:, 0]).min() < _STILL and (is_at_rest_height or not avatar.has_height)
        self.is_anchored |= bool(
            (has_stepped or (is_at_rest and not self._has_moved)) and avatar.sent[THIGHS].all()
        )


def _soles(avatar: Avatar, skeleton: Skeleton) -> Floats:
    """(4, 3) m from the hips: under both heels, then under both balls."""
    soles = np.array([skeleton.heads[FEET], skeleton.tails[FEET]]) * (1, 1, 0) - skeleton.heads[FEET]
    soles[0, :, 1] += _HEEL
    ankles = skeleton.joints(np.zeros(3), avatar.rotations)[FEET]
    points: Floats = (ankles + rotate(avatar.rotations[FEET], soles)).reshape(-1, 3)
    return points

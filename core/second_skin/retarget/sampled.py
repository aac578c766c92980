"""An armature's motion as sampled in a scene, freed from where its object was put."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.transform import Rotation

from second_skin.arrays import Floats
from second_skin.body.detail import Detail, merged
from second_skin.body.motion import Clip
from second_skin.body.rotations import angle_between, inverse, nearest_rotation, unit
from second_skin.errors import SecondSkinError
from second_skin.retarget.humanoid import humanoid_clip
from second_skin.retarget.rig import Rig

_STILL = np.radians(0.05)  # an object that turns by less was only placed
_LEVEL, _BELOW_ORIGIN = 1e-4, 0.2  # of the body's height
_SHEAR = 1e-4


@dataclass(frozen=True, eq=False)
class SampledArmature:
    """What a scene showed of an armature at a steady rate."""

    rig: Rig  # at rest, in the armature's space
    objects: Floats  # (frames, 4, 4) from there to the world
    bones: Floats  # (frames, bones, 4, 4) in the armature's space
    frame_time: float  # s
    detail: Detail | None = None  # what no bone of the rig shows
    corrections: Mapping[str, str] = field(default_factory=dict)  # from our bones' names to the rig's
    reference: int | None = None  # the frame in which the body stands upright

    def of_bones(self, rig: Rig) -> "SampledArmature":
        """With only the bones of `rig`, in its hierarchy."""
        return replace(self, rig=rig, bones=self.bones[:, [self.rig.index[name] for name in rig.names]])

    def clip(self) -> Clip:
        if not (np.isfinite(self.objects).all() and np.isfinite(self.bones).all()):
            raise SecondSkinError(f"{self.rig.name}: some of its poses are not numbers. Repair its curves.")
        if not np.linalg.det(self.objects).min() > 0:
            raise SecondSkinError(
                f"{self.rig.name}: its object's scale is negative or zero. Apply the scale, or clear it."
            )
        animation = _InOwnSpace(self)
        clip = humanoid_clip(animation, self.reference, up=animation.up, bones=self.corrections)
        return replace(clip, detail=merged([self.detail, clip.detail]))


class _InOwnSpace:
    """Along the armature's axes, in the world's units, and from where its object starts."""

    def __init__(self, samples: SampledArmature) -> None:
        self._samples, self.frame_time = samples, samples.frame_time
        rig, first = samples.rig, samples.objects[0]
        rotations = nearest_rotation(samples.objects[:, :3, :3])
        stretch, rotation = rotations[0].T @ first[:3, :3] * _posed_size(samples), rotations[0]
        if angle_between(rotation, rotations).max() > _STILL:
            # An object that turns, as Biped's does with the hips, is part of the motion from its first frame.
            square = Rotation.create_group("O").as_matrix()
            rotation = square[angle_between(rotation, square).argmin()]
        self.up: Floats = rotation[2]
        heads, tails = rig.heads @ stretch.T, rig.tails @ stretch.T
        to_world = np.eye(4)
        to_world[:3] = np.column_stack([rotation, first[:3, 3]])
        to_world[2, 3] = _floor_height(samples.objects[:, 2, 3], heads @ self.up)
        self._from_world = np.linalg.inv(to_world)
        axes = _rotations(stretch @ rig.axes)
        self.rest = Rig(rig.name, rig.names, rig.parents, heads, tails, axes, to_world)

    def __len__(self) -> int:
        return len(self._samples.objects)

    def posed(self, frames: slice) -> tuple[Floats, Floats]:
        matrices = (self._from_world @ self._samples.objects[frames])[:, None] @ self._samples.bones[frames]
        return matrices[..., :3, 3], _rotations(matrices[..., :3, :3])


def _floor_height(path: Floats, joints: Floats) -> float:
    """Where to put the object at rest, from its heights (frames,) and those of its joints above it.

    One that rises and falls may start in the air. If it rides on the hips, only the world has a floor.
    """
    size = np.ptp(joints)
    on_hips = joints.min() < -_BELOW_ORIGIN * size
    return 0.0 if on_hips and np.ptp(path) > _LEVEL * size else float(path.min())


def _posed_size(samples: SampledArmature) -> float:
    """The posed body over the one at rest: a root bone may be scaled, or a bind pose in other units."""
    rig, parents = samples.rig, np.array(samples.rig.parents)
    rest, posed = (
        np.linalg.norm(heads - heads[parents], axis=1)[parents >= 0]
        for heads in (rig.heads, samples.bones[0, :, :3, 3])
    )
    shown = (rest > 0) & (posed > 0)
    return float(np.median(posed[shown] / rest[shown])) if shown.any() else 1.0


def _rotations(matrices: Floats) -> Floats:
    """Without scale. Only the few that are sheared or mirrored need the slow decomposition."""
    rotations = inverse(unit(inverse(matrices)))
    odd = np.abs(inverse(rotations) @ rotations - np.eye(3)).max((-1, -2)) > _SHEAR
    odd |= np.linalg.det(rotations) < 0
    rotations[odd] = nearest_rotation(matrices[odd])
    return rotations

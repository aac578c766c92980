"""A BVH that we wrote, as the clip that it was: there is nothing to guess."""

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import DETAIL_NAMES
from second_skin.body.bvh_reader import Bvh
from second_skin.body.bvh_writer import ROTATION_CHANNELS, TO_Y_UP, joint_parents
from second_skin.body.detail import CHAINS, Detail, DetailSkeleton, carrier_of, link_name
from second_skin.body.motion import Clip
from second_skin.body.rotations import inverse, unit
from second_skin.body.skeleton import BONE_NAMES, STANDARD_SKELETON, Skeleton
from second_skin.retarget.rig import Rig
from second_skin.retarget.t_pose import FEET, LONG_BONES, UP, leg_length, with_tails

_FROM_FILE = TO_Y_UP / 100


def own_clip(bvh: Bvh, rest: Rig) -> Clip | None:
    """None unless it has our bones, Y up, in centimetres and in a T-pose."""
    extra = tuple(name for name in rest.names if name not in BONE_NAMES)
    if not _has_our_joints(bvh, extra):
        return None
    order = [rest.index[name] for name in BONE_NAMES + extra]
    heads, tails = (points[order] @ _FROM_FILE for points in (rest.heads, rest.tails))
    for joint, bone in enumerate(order):
        if rest.children[bone]:
            tails[joint] = rest.heads[rest.children[bone][0]] @ _FROM_FILE
    skeleton = _skeleton(heads, tails, {carrier_of(name) for name in extra})
    alike = unit(skeleton.offsets) * unit(STANDARD_SKELETON.offsets)
    if alike[LONG_BONES + 1].sum(1).min() <= 0.97 or not 0.3 < leg_length(skeleton) < 1.5:
        return None
    positions, orientations = bvh.posed(slice(None))
    world, count = TO_Y_UP.T @ orientations[:, order] @ TO_Y_UP, len(BONE_NAMES)
    detail = None
    if extra:
        carriers = heads[DetailSkeleton(extra, heads, tails).carriers]
        bones = DetailSkeleton(extra, heads[count:] - carriers, tails[count:] - carriers)
        detail = Detail.of_bones(bones, inverse(world[:, joint_parents(bones)[count:]]) @ world[:, count:])
    roots = positions[:, order[0]] @ _FROM_FILE
    return Clip(skeleton, roots, world[:, :count], np.ones((len(bvh), count)), bvh.frame_time, detail)


def _has_our_joints(bvh: Bvh, extra: tuple[str, ...]) -> bool:
    links = {link_name(chain, n) for chain in CHAINS for n in range(len(extra))} if extra else set()
    names = BONE_NAMES + extra
    if len(bvh.names) != len(names) or set(bvh.names) != set(names) or set(extra) - links - set(DETAIL_NAMES):
        return False
    # Other makers use these names for fingers and toes too, but hardly our order of rotations.
    order = [name for _, name in bvh.channels if name.endswith("rotation")]
    if extra and order != ROTATION_CHANNELS.lower().split() * len(names):
        return False
    ours = joint_parents(DetailSkeleton(extra, *np.zeros((2, len(extra), 3))))
    return all(
        bvh.parents[bvh.names.index(name)] == bvh.names.index(names[parent])
        for name, parent in zip(names[1:], ours[1:], strict=True)
    )


def _skeleton(heads: Floats, tails: Floats, carriers: set[str]) -> Skeleton:
    heads, tails = heads[: len(BONE_NAMES)], tails[: len(BONE_NAMES)]
    size = leg_length(Skeleton(heads, tails)) / leg_length(STANDARD_SKELETON)
    # A joint with children has no End Site, and fingers and eyes do not start where their carrier ends.
    unknown = np.array([name in carriers and not name.endswith("Foot") for name in BONE_NAMES])
    reach = np.where(
        unknown[:, None], (STANDARD_SKELETON.tails - STANDARD_SKELETON.heads) * size, tails - heads
    )
    # The file does not say how high the skeleton stands, so the ankles get their usual fraction of the legs.
    lift = UP * (STANDARD_SKELETON.heads[FEET, 2] * size - heads[FEET, 2]).mean()
    return with_tails(heads + lift, reach)

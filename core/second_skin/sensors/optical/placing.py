"""Joints that the user places: between a pair of tongs, or at the centre of chosen detectors."""

import re
from dataclasses import replace

import numpy as np

from second_skin.arrays import Codes, Floats
from second_skin.body.motion import Clip, Pose
from second_skin.body.rotations import rotate, shortest_arc
from second_skin.body.skeleton import ANCESTOR_MASK, BONE_NAMES, PARENTS, Skeleton
from second_skin.errors import SecondSkinError
from second_skin.sensors.optical.codes import observe
from second_skin.sensors.optical.stage import Stage
from second_skin.solve.performer import Performer, PlacedJoint
from second_skin.solve.rigid import locate_sites

_FURTHEST = 0.1  # m from the fitted joint
_STILL = 0.02  # m that a held joint may wander
_WIDEST_TONGS = 0.45  # m
_LEAST_SEEN, _LEAST_CONFIDENCE = 0.25, 0.5  # fraction of cycles that locate a tip; of a held joint's bone
_FLAT = 0.15  # thickness over length, below which a group of detectors counts as lying in a plane


def tongs_centre(codes: Codes, stage: Stage) -> Floats:
    """(3,) m, from the tool's codes (cycles, channels, projectors), with a tip on channels 0 and 1."""
    located = [locate_sites(observe(cycle[:2], stage), 2) for cycle in codes]
    tips, found = map(np.array, zip(*located, strict=True))  # (cycles, 2, 3) and (cycles, 2)
    if found.mean(0).min() < _LEAST_SEEN:
        raise SecondSkinError("A tip of the tongs is hidden. Turn them so that several projectors see both.")
    first, second = (np.median(tips[found[:, tip], tip], axis=0) for tip in (0, 1))
    if np.linalg.norm(first - second) > _WIDEST_TONGS:
        raise SecondSkinError("Channels 0 and 1 are too far apart for tongs. Check the Tool Port.")
    centre: Floats = (first + second) / 2
    return centre


def held_pose(clip: Clip, bone: int) -> Pose:
    """The typical pose of a performer who holds one joint still. The clip's start is left to settle."""
    clip = clip.between(clip.duration / 4, None)
    joints = clip.joints()[:, bone]
    distances = np.linalg.norm(joints - np.median(joints, axis=0), axis=1)
    pose = clip.pose(int(distances.argmin()))
    if pose.confidence[bone] < _LEAST_CONFIDENCE:
        raise SecondSkinError(
            f"{BONE_NAMES[bone]} is not seen well. Stand in the middle, and hide no detector."
        )
    if np.percentile(distances, 90) > _STILL:
        raise SecondSkinError(f"{BONE_NAMES[bone]} moved. Hold it still, and try again.")
    return pose


def detectors_centre(names: str, performer: Performer, pose: Pose) -> Floats:
    """(3,) m. `names` is a list such as '0:1, 0:2'."""
    chosen = re.findall(r"[^\s,;]+", names)
    for name in chosen or [""]:
        if name not in performer.sites.names:
            raise SecondSkinError(
                f"There is no detector '{name}'. List them as tag:channel, such as 0:1, 0:2."
            )
    positions = performer.sites.positions(pose.joints(), pose.rotations)
    centre: Floats = positions[[performer.sites.names.index(name) for name in chosen]].mean(0)
    return centre


def place_joint(performer: Performer, pose: Pose, bone: int, position: Floats) -> Performer:
    """With the head of `bone` at `position` in `pose`. No detector moves, and no other joint."""
    shift, parent = position - pose.joints()[bone], PARENTS[bone]
    if np.linalg.norm(shift) > _FURTHEST:
        raise SecondSkinError(
            f"That place is {100 * np.linalg.norm(shift):.0f} cm from the joint of {BONE_NAMES[bone]}. "
            "Is it the right joint?"
        )
    old, sites = performer.skeleton, performer.sites
    links, reaches, offsets = old.offsets.copy(), old.tails - old.heads, sites.offsets.copy()
    own = shift @ pose.rotations[bone]
    offsets[sites.bones == bone] -= own
    links[bone == PARENTS] -= own
    reaches[bone] -= own
    if parent >= 0:
        links[bone] += shift @ pose.rotations[parent]
        if np.allclose(old.tails[parent], old.heads[bone]):
            reaches[parent] = links[bone]
    # Each bone is rotated back to its direction in the T-pose, which retargeting relies on.
    rotations = shortest_arc(reaches, old.tails - old.heads)
    links, reaches = rotate(rotations[PARENTS], links), rotate(rotations, reaches)
    offsets = rotate(rotations[sites.bones], offsets)
    heads = ANCESTOR_MASK.T @ links + old.heads[0]
    heads[:, 2] += old.heads[:, 2].min() - heads[:, 2].min()
    moved = replace(
        performer, skeleton=Skeleton(heads, heads + reaches), sites=replace(sites, offsets=offsets)
    )
    others = tuple(joint for joint in performer.placed if joint.bone != BONE_NAMES[bone])
    return replace(moved, placed=others + _as_blends(moved, bone))


def _as_blends(performer: Performer, bone: int) -> tuple[PlacedJoint, ...]:
    """The joint as a weighted mean of the detectors on either side of it, which no later fit can move."""
    sites, blends = performer.sites, []
    for carrier, target in ((bone, np.zeros(3)), (PARENTS[bone], performer.skeleton.offsets[bone])):
        members = np.flatnonzero((sites.bones == carrier) & ~np.isin(sites.names, performer.fit.dead))
        if len(members) < 3:
            continue
        offsets = sites.offsets[members]
        centred = offsets - offsets.mean(0)
        weights = 1 / len(members) + (target - offsets.mean(0)) @ np.linalg.pinv(centred, rcond=_FLAT)
        names, beyond = tuple(sites.names[member] for member in members), target - weights @ offsets
        blends.append(PlacedJoint(BONE_NAMES[bone], names, tuple(weights.tolist()), tuple(beyond.tolist())))
    if not blends:
        raise SecondSkinError(
            f"This suit has too few detectors next to {BONE_NAMES[bone]} to place its joint."
        )
    return tuple(blends)

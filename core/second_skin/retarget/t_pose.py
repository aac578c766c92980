"""A rig's rest pose, whatever it is, turned into our T-pose."""

from dataclasses import dataclass

import numpy as np

from second_skin.arrays import Floats
from second_skin.body.bones import FINGERS
from second_skin.body.rotations import from_rotvec, rotate, shortest_arc, unit
from second_skin.body.skeleton import BONE_INDEX, BONE_NAMES, PARENTS, STANDARD_SKELETON, Skeleton
from second_skin.retarget.fingers import find_fingers
from second_skin.retarget.limbs import Limb, limb_length
from second_skin.retarget.matching import ARM, LEG, SIDES, limbs_of
from second_skin.retarget.rig import Rig

LEFT, BACK, UP = np.eye(3)
FEET = [BONE_INDEX[side + "Foot"] for side in SIDES]
THIGHS = [BONE_INDEX[side + "UpLeg"] for side in SIDES]
# The bones that must point as the source's do. Each one's child is the next in our order.
LONG_BONES = np.array([BONE_INDEX[side + part] for side in SIDES for part in ARM[:2] + LEG[:2]])
LEAST_OUTWARD = 0.2  # of a collarbone's direction; one with less is in a zero pose that no body can take
_SNAP = np.cos(np.radians(25))
_CLEAR_BEND = np.sin(np.radians(25))
_SIDEWAYS, _FOLDED = np.radians((55, 60))
_CLEAR_SPLAY = np.sin(np.radians(14))
_RELAXED_HAND = np.radians(20)  # a hand this close to flat is as the artist meant it


@dataclass(frozen=True, eq=False)
class TPose:
    skeleton: Skeleton  # the rig's proportions on our bones, in the rig's units, on the floor
    facing: Floats  # (3, 3) from the rig's space to ours, for the body as a whole
    from_rest: Floats  # (19, 3, 3) from the rig's space to ours, for each bone from rest into the T-pose
    ground: Floats  # (3,) in the rig's space, the floor below the hips


def leg_length(skeleton: Skeleton) -> float:
    """From hip joint to ankle, the mean of both sides."""
    lower = [bone + step for bone in THIGHS for step in (1, 2)]
    return float(np.linalg.norm(skeleton.offsets[lower], axis=1).sum() / 2)


def snapped(direction: Floats, *frames: Floats) -> Floats:
    """The nearest axis of the first frame that has one near, or else the direction itself."""
    direction = unit(direction)
    for frame in frames:
        along = frame @ direction
        if abs(along[axis := np.abs(along).argmax()]) > _SNAP:
            nearest: Floats = frame[axis] * np.sign(along[axis])
            return nearest
    return direction


def find_t_pose(rig: Rig, match: dict[str, int]) -> TPose:
    arms, legs = limbs_of(match, ARM), limbs_of(match, LEG)
    facing = facing_of(rig, match)
    heads = rig.heads @ facing.T
    size = limb_length(rig, legs[0]) / leg_length(STANDARD_SKELETON)
    rotations = np.tile(np.eye(3), (len(BONE_NAMES), 1, 1))
    reach = (STANDARD_SKELETON.tails - STANDARD_SKELETON.heads) * size
    for side, outward, arm, leg in zip(SIDES, (LEFT, -LEFT), arms, legs, strict=True):
        hand, foot = BONE_INDEX[side + "Hand"], BONE_INDEX[side + "Foot"]
        collarbone = heads[arm.upper] - heads[match.get(side + "Shoulder", arm.upper)]
        if np.linalg.norm(collarbone) > 0.04 * size and unit(collarbone) @ outward < LEAST_OUTWARD:
            rotations[hand - 3] = shortest_arc(collarbone, outward)
        rotations[hand - 2 : hand] = _straightened(heads[list(arm)], outward, -BACK)
        rotations[hand] = _flat_hand(rig, facing, arm.end, rotations[hand - 1], outward)
        rotations[foot - 2 : foot] = _straightened(heads[list(leg)], -UP, BACK)
        ball = _ball(rig, leg, facing, size)
        rotations[foot] = _flat_foot(heads[leg.end] - heads[leg.lower], ball)
        if ball is not None:
            reach[foot] = rotations[foot] @ ball

    joints = _joints(heads, match, rotations, size)
    # The ankles stay as high as they rest, so a character that stood on the floor still does.
    ankle_height = 0.02 * size - reach[FEET, 2].mean()
    ground = heads[[leg.upper for leg in legs]].mean(0)
    ground[2] = heads[[leg.end for leg in legs], 2].mean() - ankle_height
    joints -= (*joints[THIGHS, :2].mean(0), joints[FEET, 2].mean() - ankle_height)
    return TPose(with_tails(joints, reach), facing, rotations @ facing, ground @ facing)


def with_tails(joints: Floats, reach: Floats) -> Skeleton:
    """Each bone ends at its first child, and a bone with none ends `reach` (19, 3) from its head."""
    tails = joints + reach
    parents, first_children = np.unique(PARENTS, return_index=True)
    tails[parents[1:]] = joints[first_children[1:]]
    return Skeleton(joints, tails)


def facing_of(rig: Rig, match: dict[str, int]) -> Floats:
    """(3, 3) from the space of a rig that stands to ours."""
    arms, legs = limbs_of(match, ARM), limbs_of(match, LEG)
    shoulders, hips = (rig.heads[[limb.upper for limb in pair]] for pair in (arms, legs))
    ankles = rig.heads[[leg.end for leg in legs]]
    # Rigs stand along an axis of the world or their own; the bones alone give up only to a few degrees.
    up = snapped(shoulders.mean(0) - ankles.mean(0), unit(rig.to_world[2:3, :3]), np.eye(3))
    across = shoulders[0] - shoulders[1] + hips[0] - hips[1]
    left = unit(across - up * (across @ up))
    if np.abs(left).max() > np.cos(np.radians(8)) and np.abs(up).max() > 1 - 1e-9:
        left = snapped(left, np.eye(3))
    return np.array([left, np.cross(up, left), up])


def _twist(start: Floats, end: Floats, axis: Floats) -> float:
    """Radians about `axis` from one direction to the other."""
    return float(np.arctan2(np.cross(start, end) @ axis, start @ end - (start @ axis) * (end @ axis)))


def _straightened(joints: Floats, along: Floats, bends_to: Floats) -> Floats:
    """The rotations (2, 3, 3) that lay a limb's two bones `along`, ready to bend toward `bends_to`."""
    upper, lower = unit(np.diff(joints, axis=0))
    first = shortest_arc(upper, along)
    if np.linalg.norm(np.cross(upper, lower)) > _CLEAR_BEND:
        twist = _twist(first @ lower, bends_to, along)
        # A joint that rests bent the other way, like a faun's, says nothing of where the front is.
        # Nor does a slight bend to the side, which is the shape of the limb and no turn of it.
        if abs(twist) < (np.radians(120) if upper @ lower < np.cos(_FOLDED) else _SIDEWAYS):
            first = from_rotvec(along * twist) @ first
    return np.array([first, shortest_arc(first @ lower, along) @ first])


def _flat_hand(rig: Rig, facing: Floats, hand: int, forearm: Floats, outward: Floats) -> Floats:
    """In line with the forearm and palm down, as far as knuckles show it."""
    joints = (rig.heads - rig.heads[hand]) @ (forearm @ facing).T
    found = find_fingers(rig, hand, forearm @ facing)
    knuckles = joints[[found[finger + "1"] for finger in FINGERS[1:] if finger + "1" in found]]
    if len(knuckles) < 2:
        return forearm
    middle, rotation = knuckles.mean(0), np.eye(3)
    if unit(middle) @ outward < np.cos(_RELAXED_HAND):
        rotation = shortest_arc(middle, outward)
    spread = (knuckles - middle) @ rotation.T * (0, 1, 1)
    row = np.linalg.svd(spread)[2][0]
    # The index finger is at the front.
    twist = _twist(row * np.copysign(1, row @ (spread[-1] - spread[0])), BACK, outward)
    if abs(twist) > _RELAXED_HAND and np.abs(spread).max() > 0.08 * np.linalg.norm(middle):
        rotation = from_rotvec(outward * twist) @ rotation
    flat: Floats = rotation @ forearm
    return flat


def _ball(rig: Rig, leg: Limb, facing: Floats, size: float) -> Floats | None:
    """From the ankle to the ball of the foot, in our axes, if the rig shows it."""
    ankle = rig.heads[leg.end]
    for points in (
        rig.heads[rig.children[leg.end]],
        rig.heads[rig.family(leg.end)],
        rig.tails[[leg.end]],
    ):
        offsets = (points - ankle) @ facing.T
        ahead = offsets[(offsets[:, 1] < -0.03 * size) & (offsets[:, 2] < 0.01 * size)]
        if len(ahead):
            ball: Floats = ahead.mean(0)
            return ball
    return None


def _flat_foot(shin: Floats, ball: Floats | None) -> Floats:
    """Soles rest on the floor, unless the legs are spread so wide that the feet went with them."""
    rotation = shortest_arc(shin * (1, 0, 1), -UP) if abs(unit(shin)[0]) > _CLEAR_SPLAY else np.eye(3)
    return rotation if ball is None else from_rotvec(UP * _twist(rotation @ ball, -BACK, UP)) @ rotation


def _joints(heads: Floats, match: dict[str, int], rotations: Floats, size: float) -> Floats:
    """Our 19 joints in the T-pose. One that the rig lacks sits on the next one up, or else its parent."""
    rest = np.zeros((len(BONE_NAMES), 3))
    for bone, name in reversed(list(enumerate(BONE_NAMES))):
        if name in match:
            rest[bone] = heads[match[name]]
        elif name == "Head":
            rest[bone] = heads[[match[side + "Arm"] for side in SIDES]].mean(0) + 0.16 * size * UP
        else:
            rest[bone] = rest[bone + 1]
    links = rotate(rotations[PARENTS], rest - rest[PARENTS])
    joints = rest.copy()
    for bone, parent in enumerate(PARENTS[1:].tolist(), 1):
        joints[bone] = joints[parent] + links[bone]
    return joints

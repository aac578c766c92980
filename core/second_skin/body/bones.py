"""The humanoid, which is VRM's, as one table of plain values."""

from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

_Point: TypeAlias = tuple[float, float, float]


class HumanBone(NamedTuple):
    name: str
    parent: str
    vrm: str  # its name in VRM 1
    required: bool  # by VRM
    head: _Point  # m, on a 1.75 m T-pose with the palms down
    tail: _Point


SIDES = ("Left", "Right")
FINGERS = ("Thumb", "Index", "Middle", "Ring", "Pinky")

_TRUNK = (
    HumanBone("Hips", "", "hips", True, (0, 0, 0.98), (0, 0.01, 1.08)),
    HumanBone("Spine", "Hips", "spine", True, (0, 0.01, 1.08), (0, 0.01, 1.24)),
    # The bone that carries the arms. Where that is an upper chest, the chest is a link of the spine.
    HumanBone("Spine1", "Spine", "chest", False, (0, 0.01, 1.24), (0, 0.02, 1.49)),
    HumanBone("Neck", "Spine1", "neck", False, (0, 0.02, 1.49), (0, 0, 1.59)),
    HumanBone("Head", "Neck", "head", True, (0, 0, 1.59), (0, 0, 1.75)),
)
_LEFT_LIMBS = (
    HumanBone("LeftShoulder", "Spine1", "leftShoulder", False, (0.03, -0.01, 1.44), (0.18, 0.02, 1.43)),
    HumanBone("LeftArm", "LeftShoulder", "leftUpperArm", True, (0.18, 0.02, 1.43), (0.47, 0.02, 1.43)),
    HumanBone("LeftForeArm", "LeftArm", "leftLowerArm", True, (0.47, 0.02, 1.43), (0.73, 0.02, 1.43)),
    HumanBone("LeftHand", "LeftForeArm", "leftHand", True, (0.73, 0.02, 1.43), (0.83, 0.02, 1.43)),
    HumanBone("LeftUpLeg", "Hips", "leftUpperLeg", True, (0.09, 0, 0.92), (0.09, 0, 0.5)),
    HumanBone("LeftLeg", "LeftUpLeg", "leftLowerLeg", True, (0.09, 0, 0.5), (0.09, 0, 0.08)),
    HumanBone("LeftFoot", "LeftLeg", "leftFoot", True, (0.09, 0, 0.08), (0.09, -0.14, 0.02)),
)
# Of each of FINGERS: its name in VRM, its first joint, and the step from one joint to the next.
_LEFT_FINGERS = (
    ("Thumb", (0.755, -0.003, 1.42), (0.024, -0.024)),
    ("Index", (0.825, -0.008, 1.43), (0.029, 0)),
    ("Middle", (0.83, 0.013, 1.43), (0.032, 0)),
    ("Ring", (0.825, 0.033, 1.43), (0.029, 0)),
    ("Little", (0.815, 0.052, 1.43), (0.023, 0)),
)


def _left_fingers() -> Iterator[HumanBone]:
    for finger, (vrm, (x, y, z), (dx, dy)) in zip(FINGERS, _LEFT_FINGERS, strict=True):
        parts = ("Metacarpal", "Proximal") if finger == "Thumb" else ("Proximal", "Intermediate")
        for step, part in enumerate((*parts, "Distal")):
            head, tail = ((x + dx * steps, y + dy * steps, z) for steps in (step, step + 1))
            parent = f"LeftHand{finger}{step}" if step else "LeftHand"
            yield HumanBone(f"LeftHand{finger}{step + 1}", parent, f"left{vrm}{part}", False, head, tail)


def mirrored_name(name: str) -> str:
    """A bone's twin on the other side; a bone of the trunk is its own."""
    return name.replace("Left", "Right") if "Left" in name else name.replace("Right", "Left")


def _on_both_sides(*left: HumanBone) -> Iterator[HumanBone]:
    yield from left
    for name, parent, vrm, required, *ends in left:
        head, tail = ((-x, y, z) for x, y, z in ends)
        twin = mirrored_name(name), mirrored_name(parent), vrm.replace("left", "right")
        yield HumanBone(*twin, required, head, tail)


# In both, parents come before their children. The solver has the first; the rest pass round it as detail.
BONES = (*_TRUNK, *_on_both_sides(*_LEFT_LIMBS))
DETAIL_BONES = (
    HumanBone("Jaw", "Head", "jaw", False, (0, -0.02, 1.59), (0, -0.09, 1.54)),
    *_on_both_sides(
        HumanBone("LeftEye", "Head", "leftEye", False, (0.032, -0.07, 1.645), (0.032, -0.09, 1.645)),
        *_left_fingers(),
        HumanBone("LeftToeBase", "LeftFoot", "leftToes", False, (0.09, -0.14, 0.02), (0.09, -0.2, 0.02)),
    ),
)
HUMANOID = {bone.name: bone for bone in (*BONES, *DETAIL_BONES)}
BONE_NAMES = tuple(bone.name for bone in BONES)
DETAIL_NAMES = tuple(bone.name for bone in DETAIL_BONES)
BONE_INDEX = {name: index for index, name in enumerate(BONE_NAMES)}

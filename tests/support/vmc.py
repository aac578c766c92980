"""VMC packets written byte by byte from the protocol's specification, with none of the product's code."""

import struct

import numpy as np

BONE, ROOT, TIME = "/VMC/Ext/Bone/Pos", "/VMC/Ext/Root/Pos", "/VMC/Ext/T"
SHAPE, APPLY = "/VMC/Ext/Blend/Val", "/VMC/Ext/Blend/Apply"
UNTURNED = (0.0, 0.0, 0.0, 1.0)
_LEFT = {
    "Shoulder": (-0.03, 0.1, 0.0),
    "UpperArm": (-0.15, 0.0, 0.0),
    "LowerArm": (-0.29, 0.0, 0.0),
    "Hand": (-0.26, 0.0, 0.0),
    "IndexProximal": (-0.08, 0.0, 0.02),
    "UpperLeg": (-0.09, -0.06, 0.0),
    "LowerLeg": (0.0, -0.42, 0.0),
    "Foot": (0.0, -0.42, 0.0),
    "Toes": (0.0, -0.06, 0.14),
    "Eye": (-0.03, 0.06, 0.08),
}
# Each bone's place in its parent. In Unity's axes the avatar faces +Z, with its left hand at -X.
AVATAR = {
    "Hips": (0.0, 0.98, 0.0),
    **dict.fromkeys(("Spine", "Chest", "UpperChest", "Neck", "Head"), (0.0, 0.12, 0.0)),
    **{f"Left{name}": position for name, position in _LEFT.items()},
    **{f"Right{name}": (-x, y, z) for name, (x, y, z) in _LEFT.items()},
}
_FINGERS = [
    finger + phalanx
    for finger in ("Thumb", "Index", "Middle", "Ring", "Little")
    for phalanx in ("Proximal", "Intermediate", "Distal")
]
# The rest of HumanBodyBones, with no positions.
DETAIL = dict.fromkeys(
    ["Jaw", *(side + name for side in ("Left", "Right") for name in ("Toes", "Eye", *_FINGERS))], (0, 0, 0)
)


def text(words):
    return words.encode() + b"\0" * (4 - len(words.encode()) % 4)


def message(address, *arguments):
    tags = "".join(
        "s" if isinstance(each, str) else "i" if isinstance(each, int) else "f" for each in arguments
    )
    values = (
        text(each) if tag == "s" else struct.pack(">" + tag, each)
        for tag, each in zip(tags, arguments, strict=True)
    )
    return text(address) + text("," + tags) + b"".join(values)


def bundle(*elements):
    return b"#bundle\0" + struct.pack(">Q", 1) + b"".join(struct.pack(">i", len(e)) + e for e in elements)


def about(axis, degrees):
    """Unity's Quaternion.AngleAxis, as x, y, z, w."""
    half = np.radians(degrees) / 2
    return (*(np.sin(half) * (axis == each) for each in "xyz"), np.cos(half))


def transform(address, name, *numbers):
    return message(address, name, *map(float, numbers))


def bones(size=1.0, without=(), positions=None, **turns):
    """A message for each bone of the avatar."""
    return [
        transform(BONE, name, *np.multiply(position, size), *turns.get(name, UNTURNED))
        for name, position in (AVATAR | (positions or {})).items()
        if name not in without
    ]


def shapes(**weights):
    return [*(message(SHAPE, name, float(weight)) for name, weight in weights.items()), message(APPLY)]


def messages_of(datagram):
    """The address, type tags and arguments of each message in a flat bundle."""
    assert datagram[:16] == bundle()
    position, found = 16, []

    def take_text():
        nonlocal position
        words = datagram[position : datagram.index(b"\0", position)].decode()
        position += len(text(words))
        return words

    def take_number(tag):
        nonlocal position
        position += 4
        return struct.unpack_from(">" + tag, datagram, position - 4)[0]

    while position < len(datagram):
        end = take_number("i") + position
        address, tags = take_text(), take_text()
        found.append((address, tags, [take_text() if tag == "s" else take_number(tag) for tag in tags[1:]]))
        assert position == end
    return found

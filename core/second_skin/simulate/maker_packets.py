"""A pose as each maker's program would send it, for the virtual twin."""

import json
import struct
from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from second_skin.arrays import Floats
from second_skin.body.bones import BONE_NAMES, SIDES
from second_skin.body.face_names import ARKIT_SHAPES
from second_skin.body.motion import Pose
from second_skin.body.rotations import inverse, to_quaternion
from second_skin.sensors.streams.avatar import FROM_UNITY, FROM_Y_UP
from second_skin.sensors.streams.makers import axis, ifacialmocap, live_link_face, mocopi, rokoko, xsens
from second_skin.sensors.streams.makers.joints import Joints, JointTable

_BEYOND = 0.02  # m from its parent to a joint that ends a chain
_RATE = 60  # frames a second, in a timecode


def _joints(pose: Pose, table: JointTable, to_ours: Floats) -> Joints:
    """In the maker's axes. A joint that we lack goes with its parent, on the way to the next that we have."""
    assert pose.detail
    names = (*BONE_NAMES, *pose.detail.skeleton.names)
    heads, rotations = pose.joints(), np.concatenate([pose.rotations, pose.detail.world(pose.rotations)])
    heads = np.concatenate([heads, pose.detail.posed(heads, pose.rotations)[0]])
    known = [name in names for name in table.names]
    ours = [names.index(name) if name in names else 0 for name in table.names]
    positions, world = heads[ours], rotations[ours]
    for joint in np.flatnonzero(np.logical_not(known)):
        parent, end = table.parents[joint], joint
        while not known[end] and table.parents[end + 1 : end + 2].tolist() == [end]:
            end += 1
        step = positions[end] - positions[parent] if known[end] else world[parent] @ (0, 0, -_BEYOND)
        positions[joint], world[joint] = positions[parent] + step / (1 + end - joint), world[parent]
    return Joints(table, positions, world).in_axes(to_ours.T)


def _local(joints: Joints) -> tuple[Floats, Floats]:
    offsets, rotations = (
        joints.offsets.copy(),
        inverse(joints.rotations[joints.table.parents]) @ joints.rotations,
    )
    offsets[0], rotations[0] = joints.positions[0], joints.rotations[0]
    return offsets, rotations


def _weights(pose: Pose) -> dict[str, float]:
    assert pose.detail
    return dict.fromkeys(ARKIT_SHAPES, 0.0) | dict(
        zip(pose.detail.shapes, pose.detail.weights.tolist(), strict=True)
    )


def _face_angles(pose: Pose) -> Floats:
    """(3, 3) rad about X, Y and Z: the head on the chest, which the phone faces, and the eyes."""
    assert pose.detail
    chest, head = (pose.rotations[BONE_NAMES.index(name)] for name in ("Spine1", "Head"))
    eyes = [pose.detail.rotations[pose.detail.skeleton.index[side + "Eye"]] for side in SIDES]
    rotations = FROM_Y_UP.T @ np.array([chest.T @ head, *eyes]) @ FROM_Y_UP
    angles: Floats = Rotation.from_matrix(rotations).as_euler("YXZ")[:, [1, 0, 2]]
    return angles


def _mocopi(pose: Pose, time: float, actor: int) -> bytes:
    def chunk(name: bytes, *values: bytes) -> bytes:
        return mocopi.CHUNK_HEAD.pack(sum(map(len, values)), name) + b"".join(values)

    offsets, rotations = _local(_joints(pose, mocopi.TABLE, FROM_Y_UP))
    rows = np.hstack([np.roll(to_quaternion(rotations), -1, 1), offsets])
    bones = (
        chunk(b"btdt", chunk(b"bnid", struct.pack("<H", number)), chunk(b"tran", mocopi.TRANSFORM.pack(*row)))
        for number, row in enumerate(rows)
    )
    frame = chunk(b"fram", chunk(b"time", struct.pack("<f", time)), chunk(b"btrs", *bones))
    return chunk(b"head", chunk(b"ftyp", mocopi.FORMAT)) + frame


def _rokoko(pose: Pose, time: float, actor: int) -> bytes:
    from lz4.frame import compress

    table, names, rests = rokoko.layout(SIDES)
    joints = _joints(pose, table, FROM_UNITY)
    rows = np.hstack([joints.positions, to_quaternion(joints.rotations @ rests)]).round(5).tolist()
    body = {
        name: {
            "position": dict(zip("xyz", row[:3], strict=True)),
            "rotation": dict(zip("wxyz", row[3:], strict=True)),
        }
        for name, row in zip(names, rows, strict=True)
    }
    face = {name: round(100 * weight, 2) for name, weight in _weights(pose).items()}
    own = {"name": "Virtual", "meta": {"hasBody": True, "hasGloves": True, "hasFace": True}}
    actors = [*[{"name": "Absent", "meta": {"hasBody": False}}] * actor, own | {"body": body, "face": face}]
    return bytes(
        compress(json.dumps({"version": 3, "scene": {"timestamp": time, "actors": actors}}).encode())
    )


def _xsens(pose: Pose, time: float, actor: int) -> bytes:
    joints = _joints(pose, xsens.table_with(SIDES), xsens.FROM_Z_UP)
    rows = np.hstack([joints.positions, to_quaternion(joints.rotations)])
    counts = xsens.LAST, len(rows), round(1000 * time), actor, xsens.BODY, 0, 2 * xsens.HAND
    items = (struct.pack(">I7f", number, *row) for number, row in enumerate(rows, 1))
    return xsens.HEADER.pack(xsens.QUATERNIONS, round(_RATE * time), *counts) + b"".join(items)


def _axis(pose: Pose, time: float, actor: int) -> bytes:
    offsets, rotations = _local(_joints(pose, axis.STUDIO, FROM_Y_UP))
    rows = np.hstack([100 * offsets, Rotation.from_matrix(rotations).as_euler("YXZ", degrees=True)])
    header = axis.START + bytes([0, 0, 1, 1]) + axis.FIELDS.pack(rows.size, True, False, actor)[6:]
    return header.ljust(axis.HEADER_SIZE - len(axis.END), b"\0") + axis.END + rows.astype("<f4").tobytes()


def _live_link_face(pose: Pose, time: float, actor: int) -> bytes:
    weights, angles = _weights(pose), (_face_angles(pose) * live_link_face.SIGNS)[:, live_link_face.AXES]
    values = [*(weights[name] for name in live_link_face.SHAPES), *angles.ravel()]
    names, timecode = struct.pack(">I7s", 7, b"Virtual") * 2, (round(_RATE * time), 0, _RATE, 1)
    head = live_link_face.VERSION + names + live_link_face.TIMECODE.pack(*timecode)
    return head + live_link_face.VALUES.pack(len(values), *values)


def _ifacialmocap(pose: Pose, time: float, actor: int) -> bytes:
    weights, angles = _weights(pose), np.degrees(_face_angles(pose))
    shapes = (
        f"{spelling}-{round(100 * weights[name])}|" for spelling, name in ifacialmocap.SPELLINGS.items()
    )
    parts = (
        f"{part}#{x:.3f},{y:.3f},{z:.3f}|" for part, (x, y, z) in zip(ifacialmocap.PARTS, angles, strict=True)
    )
    return f"{''.join(shapes)}={''.join(parts)}".encode()


# From a pose with fingers, eyes and ARKit's shapes, its time, and the actor, counted from 0.
WRITERS: dict[str, Callable[[Pose, float, int], bytes]] = {
    "mocopi": _mocopi,
    "rokoko": _rokoko,
    "xsens": _xsens,
    "axis": _axis,
    "livelinkface": _live_link_face,
    "ifacialmocap": _ifacialmocap,
}

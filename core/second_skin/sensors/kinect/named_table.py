"""A table whose header names the joints of an Azure Kinect or a Kinect v2: `PELVIS (x)`, `Head.X`."""

import re

import numpy as np

from second_skin.arrays import Floats
from second_skin.errors import SecondSkinError
from second_skin.sensors.kinect.cells import TITLE_LINES, Row, required_number
from second_skin.sensors.kinect.joints import (
    HIPS,
    NAMES,
    SHOULDERS,
    STATES,
    TORSO,
    TRACKED,
    finite_median,
)
from second_skin.sensors.kinect.recording import Skeletons

_NOSE = len(NAMES)  # read after the others, only to tell the front
# An Azure Kinect's joints whose mean stands for one of a Kinect v2. Its head is at the top of the neck.
_AZURE = {
    "SpineBase": ("pelvis",),
    "SpineMid": ("spinechest",),
    "SpineShoulder": ("clavicleleft", "clavicleright"),
    "Head": ("earleft", "earright"),
}
_JOINTS = {name.lower() for name in NAMES}.union(*_AZURE.values(), ["nose"])
_FIELDS = {"x": 0, "y": 1, "z": 2} | dict.fromkeys(("c", "conf", "confidence", "confidencelevel"), 3)
_FIELDS |= dict.fromkeys(("state", "trackingstate", "tracked"), 3)
_COLUMNS = {
    spelling: (joint, slot)
    for joint in _JOINTS
    for field, slot in _FIELDS.items()
    for spelling in (joint + field, field + joint)
}
_FILLER = re.compile(r"k4abt|joint(type)?|pos(ition)?|\(mm?\)|\[mm?\]|[^a-z]")
_TIME, _FRAME = re.compile(r"(device|relative)?time"), re.compile(r"frame")
_BODY = re.compile(r"(body|tracking|skeleton|person)(id|idx|index)?$")
_FEWEST = 9  # columns of joints that make a header a Kinect's
_UNITS = np.array([1, 0.01, 0.001])  # m
_TRUNK = 0.5  # m from hip to shoulder, roughly


def header_row(rows: list[Row]) -> int | None:
    counts = (sum(_plain(cell) in _COLUMNS for cell in cells) for _, cells in rows[: TITLE_LINES + 1])
    return next((row for row, count in enumerate(counts) if count >= _FEWEST), None)


def parse_named_table(rows: list[Row], source: str) -> Skeletons:
    """`rows` start with the header. Joints with no column of confidence count as tracked."""
    (line, header), *rows = rows
    names = [_plain(cell) for cell in header]
    columns = _joint_columns(names, header, f"{source}, line {line}")
    rows = [(line, cells) for line, cells in rows if [*map(_plain, cells[:2])] != names[:2]]
    if len(rows) > 1 and len(rows[-1][1]) < len(rows[-2][1]):
        rows.pop()
    if not rows:
        raise SecondSkinError(f"{source}: there are no frames under its header.")
    for line, cells in rows:
        # Cells that are left empty at the end of a row may be lost joints, but only whole ones.
        if len(cells) > len(header) or _ends_inside_a_joint(names, len(cells)):
            raise SecondSkinError(
                f"{source}, line {line}: {len(cells)} values for {len(header)} columns. Mend or remove it."
            )
        cells += [""] * (len(header) - len(cells))

    def values(column: int) -> Floats:
        return np.array([required_number(c[column], header[column], f"{source}, line {n}") for n, c in rows])

    joints = {}
    for joint, slots in columns.items():
        states = np.nan_to_num(values(slots[3])) if 3 in slots else np.full(len(rows), TRACKED)
        for row in np.flatnonzero(~np.isin(states, (*STATES, TRACKED + 1))):
            raise SecondSkinError(
                f"{source}, line {rows[row][0]}: {header[slots[3]]} is {states[row]:g}, not 0, 1, 2 or 3."
            )
        joints[joint] = np.column_stack([*(values(slots[n]) for n in range(3)), np.minimum(states, TRACKED)])
    views, remarks = _in_camera_space(np.stack([_joint(name, joints) for name in (*NAMES, "Nose")], 1))
    time, frame, body = (
        [n for n, name in enumerate(names) if kind.match(name)] for kind in (_TIME, _FRAME, _BODY)
    )
    stamps = values((time or frame)[0]) if time or frame else None
    bodies = [cells[body[0]] for _, cells in rows] if body else None
    return Skeletons(views[:, :_NOSE], [line for line, _ in rows], stamps, bodies, remarks)


def _plain(cell: str) -> str:
    return _FILLER.sub("", cell.lower())


def _ends_inside_a_joint(names: list[str], width: int) -> bool:
    last, following = (_COLUMNS.get(name) for name in [*names, ""][width - 1 : width + 1])
    return bool(last and following and last[0] == following[0] and last[1] != 3)


def _joint_columns(names: list[str], header: list[str], place: str) -> dict[str, dict[int, int]]:
    """For each joint, the columns of its x, y, z and state."""
    columns: dict[str, dict[int, int]] = {}
    for column, name in enumerate(names):
        if name in _COLUMNS:
            joint, slot = _COLUMNS[name]
            if columns.setdefault(joint, {}).setdefault(slot, column) != column:
                raise SecondSkinError(f"{place}: two columns are named '{header[column]}'. Remove one.")
    for joint, slots in columns.items():
        if 3 in slots and len(slots) == 1:
            continue
        for axis in (axis for slot, axis in enumerate("xyz") if slot not in slots):
            raise SecondSkinError(
                f"{place}: no column for the {axis} of {joint}. Each joint needs x, y and z."
            )
        if names.count(f"{joint}w"):
            raise SecondSkinError(
                f"{place}: these are the joints' orientations. Give the table of positions."
            )
    columns = {joint: slots for joint, slots in columns.items() if 0 in slots}
    if missing := [NAMES[joint] for joint in TORSO if NAMES[joint].lower() not in columns]:
        raise SecondSkinError(
            f"{place}: no columns of x, y and z for {', '.join(missing)}, which are needed."
        )
    return columns


def _joint(name: str, joints: dict[str, Floats]) -> Floats:
    """(n, 4), lost throughout if the table lacks it."""
    for parts in _AZURE.get(name, ()), (name.lower(),):
        if parts and all(part in joints for part in parts):
            stack = np.array([joints[part] for part in parts])
            seen = np.isfinite(stack).all((0, 2)) & stack[..., :3].any(2).all(0)
            return np.column_stack(
                [np.nan_to_num(stack[..., :3] / len(parts)).sum(0), stack[..., 3].max(0) * seen]
            )
    return np.zeros_like(next(iter(joints.values())))


@np.errstate(all="ignore")
def _in_camera_space(views: Floats) -> tuple[Floats, tuple[str, ...]]:
    """In metres with Y up. An Azure Kinect gives millimetres with Y down, but recorders change both."""
    positions = np.where(views[..., 3:] > 0, views[..., :3], np.nan)
    up = positions[:, SHOULDERS].mean(1) - positions[:, HIPS].mean(1)
    length = finite_median(np.linalg.norm(up, axis=1), _TRUNK)
    scale = _UNITS[np.abs(np.log(length * _UNITS / _TRUNK)).argmin()] * np.ones(3)
    if finite_median(up[:, 1], 1.0) < 0:
        scale *= -1, -1, 1
    front = np.cross(np.subtract(*positions[:, SHOULDERS].swapaxes(0, 1)), up)
    remarks: tuple[str, ...] = ()
    if finite_median(((positions[:, _NOSE] - positions[:, NAMES.index("Head")]) * front).sum(1), 1.0) < 0:
        scale[0] *= -1
        remarks = ("Its axes are left-handed, as Unity's are, so X was reversed to put the face in front.",)
    return views * (*scale, 1), remarks

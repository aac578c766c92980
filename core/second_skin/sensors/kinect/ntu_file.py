"""NTU RGB+D's .skeleton: a count of frames; in each a count of bodies; for each its id and 25 joints."""

import numpy as np

from second_skin.errors import SecondSkinError
from second_skin.sensors.kinect.cells import Row, required_number
from second_skin.sensors.kinect.joints import NAMES, STATES
from second_skin.sensors.kinect.recording import Skeletons

_BODY, _JOINT = 10, 12  # cells; between a joint's position and its state are its pixels and its orientation
_MOST_BODIES = 6


def is_ntu(rows: list[Row]) -> bool:
    widths = [len(cells) for _, cells in rows]
    first = next((row for row, width in enumerate(widths) if width > 1), 0)
    return first >= 2 and widths[first : first + 3] == [_BODY, 1, _JOINT]


def parse_ntu(rows: list[Row], source: str) -> Skeletons:
    left = iter(rows)

    def take(width: int, what: str) -> Row:
        line, cells = next(left, (0, []))
        if not line:
            raise SecondSkinError(f"{source}: it ends before {what}. It may be cut short: copy it again.")
        if len(cells) != width:
            raise SecondSkinError(f"{source}, line {line}: {len(cells)} values, where {what} has {width}.")
        return line, cells

    def count(what: str, allowed: range) -> int:
        line, (cell,) = take(1, what)
        if not (cell.isdecimal() and len(cell) < 10 and int(cell) in allowed):
            raise SecondSkinError(f"{source}, line {line}: '{cell[:40]}' cannot be {what}.")
        return int(cell)

    def joint(name: str) -> list[float]:
        line, cells = take(_JOINT, f"the joint {name}")
        place = f"{source}, line {line}"
        position = [required_number(cells[n], f"the {axis} of {name}", place) for n, axis in enumerate("xyz")]
        return [*position, required_number(cells[-1], f"the state of {name}", place, STATES)]

    entries = []
    for frame in range(count("the count of frames", range(1, 10**9))):
        entries.append((np.zeros((len(NAMES), 4)), 0, frame, ""))  # so that a frame of nobody counts
        for _ in range(count(f"the count of bodies in frame {frame}", range(_MOST_BODIES + 1))):
            line, (identity, *_) = take(_BODY, "a body's heading")
            count(f"the count of {len(NAMES)} joints", range(len(NAMES), len(NAMES) + 1))
            entries.append((np.array([joint(name) for name in NAMES]), line, frame, identity))
    for line, _ in left:
        raise SecondSkinError(f"{source}, line {line}: more frames than its first line counts. Correct that.")
    views, lines, frames, bodies = zip(*entries, strict=True)
    return Skeletons(np.array(views), list(lines), np.array(frames, float), list(bodies))

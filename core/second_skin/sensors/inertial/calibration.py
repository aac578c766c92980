"""What is wrong with each node's instruments, and how that is measured."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from second_skin.arrays import Floats, Ints
from second_skin.body.rotations import unit
from second_skin.errors import SecondSkinError
from second_skin.files.disk import read_head, read_text, write_text
from second_skin.files.document import DOCUMENT_LIMIT, format_document, parsed_document
from second_skin.sensors.inertial.assembly import ACCELEROMETER
from second_skin.sensors.inertial.wire import GRAVITY

_MIN_SINGULAR = 0.13  # the least singular value, for each position, of a set that shows all six parameters
_WORST_SCALE, _WORST_OFFSET, _WORST_RESIDUAL = 0.25, 4.0, 0.15  # a fraction, m/s2, and m/s2 RMS
_FEWEST_FIELDS = 20
_WORST_FIELD_RESIDUAL = 0.08  # of the field's strength, RMS
_EARTH = (15.0, 100.0)  # microtesla, generously
_KIND, _VERSION = "inertial-calibration", 1
_LARGEST = 1e4


@dataclass(frozen=True)
class NodeCalibration:
    """A true reading is (sent - offset) * scale."""

    accelerometer_scale: tuple[float, ...] = (1.0, 1.0, 1.0)
    accelerometer_offset: tuple[float, ...] = (0.0, 0.0, 0.0)  # m/s2
    gyroscope_bias: tuple[float, ...] = (0.0, 0.0, 0.0)  # rad/s
    hard_iron: tuple[float, ...] = (0.0, 0.0, 0.0)  # microtesla


Calibration = Mapping[int, NodeCalibration]  # by the node's number


def corrections(calibration: Calibration, nodes: Ints) -> tuple[Floats, Floats]:
    """Offsets and scales, each (nodes, instruments, 3). A node with no calibration is taken at its word."""
    each = [calibration.get(int(node), NodeCalibration()) for node in nodes]
    offsets = np.array([(own.gyroscope_bias, own.accelerometer_offset, own.hard_iron) for own in each])
    scales = np.ones_like(offsets)
    scales[:, ACCELEROMETER] = [own.accelerometer_scale for own in each]
    return offsets, scales


def shows_all_six(forces: Floats) -> bool:
    """Whether readings at rest (positions, 3) lie in enough directions to fit scales and offsets."""
    directions = unit(forces)
    singular = np.linalg.svd(np.hstack([directions**2, directions]), compute_uv=False)
    return len(forces) >= 6 and bool(singular[-1] > _MIN_SINGULAR * len(forces) ** 0.5)


def fit_node(forces: Floats, gyroscopes: Floats, fields: Floats) -> NodeCalibration:
    """From mean readings (positions, 3) at rest, and compass readings (n, 3), if any, from all the while."""
    scale, offset = _fit_accelerometer(forces)
    iron = _fit_hard_iron(fields) if len(fields) >= _FEWEST_FIELDS else np.zeros(3)
    bias = np.median(gyroscopes, 0)
    return NodeCalibration(*(tuple(part.tolist()) for part in (scale, offset, bias, iron)))


def _fit_accelerometer(forces: Floats) -> tuple[Floats, Floats]:
    """At rest the readings lie on an ellipsoid, which should be a sphere of one g."""
    if not shows_all_six(forces):
        raise SecondSkinError("it lay on too few sides. Rest it on all six, and on some corners.")
    terms = np.hstack([forces**2, forces])  # (positions, 6)
    quadratic, linear = np.split(np.linalg.lstsq(terms, np.ones(len(forces)), None)[0], 2)
    with np.errstate(all="ignore"):
        offset = -linear / (2 * quadratic)
        scale = GRAVITY * np.sqrt(quadratic / (1 + quadratic @ offset**2))
        residual = np.sqrt(np.mean((np.linalg.norm((forces - offset) * scale, axis=1) - GRAVITY) ** 2))
    if not (
        np.abs(scale - 1).max() < _WORST_SCALE
        and np.abs(offset).max() < _WORST_OFFSET
        and residual < _WORST_RESIDUAL
    ):
        raise SecondSkinError(
            "its accelerometer does not read one g at rest. Keep it quite still in each position, "
            "and replace the node if that does not help."
        )
    return scale, offset


def _fit_hard_iron(fields: Floats) -> Floats:
    """The centre of the sphere that the readings lie on."""
    terms = np.column_stack([2 * fields, np.ones(len(fields))])
    centre: Floats = np.linalg.lstsq(terms, (fields**2).sum(1), None)[0][:3]
    radii = np.linalg.norm(fields - centre, axis=1)
    if not _EARTH[0] < radii.mean() < _EARTH[1] or radii.std() > _WORST_FIELD_RESIDUAL * radii.mean():
        raise SecondSkinError(
            f"its compass saw {radii.min():.0f} to {radii.max():.0f} microtesla, not a steady field. "
            "Move away from steel and magnets, or turn Compass off."
        )
    return centre


def is_inertial_calibration(path: Path) -> bool:
    return path.is_file() and _KIND in read_head(path)


def read_inertial_calibration(path: Path) -> dict[int, NodeCalibration]:
    return parse_inertial_calibration(read_text(path, DOCUMENT_LIMIT), str(path))


def write_inertial_calibration(path: Path, calibration: Calibration) -> None:
    write_text(path, format_inertial_calibration(calibration))


def parse_inertial_calibration(text: str, source: str) -> dict[int, NodeCalibration]:
    with parsed_document(text, source, _KIND, _VERSION, {"nodes": {str: {str: [float]}}}) as document:
        for node in document["nodes"]:
            if not node.isdecimal():
                raise ValueError(f"'{node[:40]}' is not the number of a node")
        return {int(node): _node(node, entry) for node, entry in document["nodes"].items()}


def format_inertial_calibration(calibration: Calibration) -> str:
    nodes = {str(node): asdict(own) for node, own in sorted(calibration.items())}
    return format_document(_KIND, _VERSION, {"nodes": nodes})


def _node(node: str, entry: dict[str, Any]) -> NodeCalibration:
    vectors = {field.name: np.array(entry[field.name], float) for field in fields(NodeCalibration)}
    for name, vector in vectors.items():
        if vector.shape != (3,) or not (np.abs(vector) < _LARGEST).all():
            raise ValueError(f"{name} of node {node} must be three numbers below {_LARGEST:g}")
    if (vectors["accelerometer_scale"] <= 0).any():
        raise ValueError(f"accelerometer_scale of node {node} must be above 0")
    return NodeCalibration(**{name: tuple(vector.tolist()) for name, vector in vectors.items()})

"""The inertial suit's own buttons."""

import queue
from typing import Any

import bpy
from bpy.props import StringProperty

from second_skin.errors import SecondSkinError
from second_skin.files.disk import keep_previous

from .. import lazy, preferences
from ..live import performers
from ..live.job import Job
from ..live.session import Connection, session
from ..sensors.inertial import calibration_path
from .base import FileOperator, Operator, connected, precondition
from .calibration import CAN_CALIBRATE

_SAMPLE_TIMEOUT = 3.0  # s without a sample
_TIMEOUT = 120.0  # s in one position
_NEEDS_NODES = "This needs the inertial suit. Choose it under Source."
_has_nodes = precondition(
    lambda _: session.require_connection().loop.sensor_of(lazy.InertialSensor), _NEEDS_NODES
)


def inertial_sensor() -> "lazy.InertialSensor":
    if sensor := session.require_connection().loop.sensor_of(lazy.InertialSensor):
        return sensor
    raise SecondSkinError(_NEEDS_NODES)


def _guided_calibration(
    connection: Connection, sensor: "lazy.InertialSensor", job: Job
) -> "lazy.Calibration":
    from second_skin.sensors.inertial.guide import Guide, demonstration

    loop, number = connection.loop, connection.loop.sensors.index(sensor)
    guide, waited = Guide(sensor.suit.nodes, sensor.period, bool(sensor.compass_period)), 0.0
    samples: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listener(moment: Any) -> None:
        for sample in moment.samples[number]:
            samples.put(sample)

    if connection.virtual:
        connection.virtual.performance.play(demonstration(connection.virtual.performance.skeleton))
    loop.moment_listeners += (listener,)
    try:
        while not guide.is_complete:
            waited = waited + sensor.period if job.label == guide.instruction() else 0.0
            if waited > _TIMEOUT:
                raise SecondSkinError(
                    "The suit did not come to rest on a new side. Let go of it in each position."
                )
            job.label = guide.instruction()
            job.progress(guide.fraction)
            guide.add(samples.get(timeout=_SAMPLE_TIMEOUT).raw)
    except queue.Empty:
        raise SecondSkinError(
            "Nothing arrives from the inertial suit. Check its power and its port."
        ) from None
    finally:
        loop.moment_listeners = tuple(other for other in loop.moment_listeners if other is not listener)
    return guide.result()


class CalibrateNodes(Operator):
    """Measure each node's accelerometer, gyroscope and compass: rest the folded suit in nine positions"""

    bl_idname = "second_skin.calibrate_nodes"
    bl_label = "Calibrate Nodes"
    requires = (connected, _has_nodes, *CAN_CALIBRATE)

    def run(self, context: bpy.types.Context) -> Job:
        connection, sensor = session.require_connection(), inertial_sensor()
        path = calibration_path(performers.active(context).inertial)

        def finish(measured: "lazy.Calibration") -> str:
            calibration = {**sensor.calibration, **measured}
            keep_previous(path)
            lazy.write_inertial_calibration(path, calibration)
            with connection.loop.paused():
                sensor.calibrate(calibration)
            if connection.virtual:
                connection.virtual.hold_t_pose(2.0)
            count = f"{len(measured)} of {len(sensor.suit)} nodes"
            return f"Saved {path.stem}: {count}. Put the suit on, and press Calibrate."

        return Job(self.bl_label, lambda job: _guided_calibration(connection, sensor, job), finish)


class ResetHeading(Operator):
    """Make the way the performer faces the front, and where they stand the middle. Stand still for it"""

    bl_idname = "second_skin.reset_heading"
    bl_label = "Reset Heading"
    requires = (connected, _has_nodes, *CAN_CALIBRATE)

    def run(self, context: bpy.types.Context) -> str:
        with session.require_connection().loop.paused():
            inertial_sensor().reset_heading()
        return "The heading is reset."


class LoadInertialSuit(FileOperator):
    """Choose a layout of inertial nodes from a file"""

    bl_idname = "second_skin.load_inertial_suit"
    bl_label = "Load Inertial Layout"
    bl_options = {"UNDO"}
    filter_glob: StringProperty(default="*.csv;*.tsv;*.txt", options={"HIDDEN"})

    def run(self, context: bpy.types.Context) -> str:
        suit = lazy.read_inertial_suit(preferences.blend_path(self.filepath))
        performers.active(context).inertial.layout = self.filepath
        return f"Chose a layout of {len(suit)} nodes."


CLASSES = (CalibrateNodes, ResetHeading, LoadInertialSuit)

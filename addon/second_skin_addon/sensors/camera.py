"""The LED webcam in the Source menu."""

import contextlib
import re
import time
from functools import lru_cache
from pathlib import Path
from typing import Any

import bpy
from bpy.props import FloatProperty, IntProperty, StringProperty

from second_skin.errors import SecondSkinError
from second_skin.files.library import Library

from .. import lazy, preferences
from .choice import SensorSettings, SourceChoice

_MAX_CAMERAS = 4  # cameras
_LIST_LIFETIME = 5  # s for which the list of cameras is kept, since a search asks at every key


def calibrations() -> Library:
    return Library(preferences.user_folder() / "cameras", ".csv")


@lru_cache(1)
def _devices(_period: int) -> list[str]:
    from second_skin.sensors.camera.ffmpeg import list_cameras

    with contextlib.suppress(SecondSkinError):
        return list_cameras()
    return []


def camera_devices() -> list[str]:
    return _devices(int(time.monotonic() / _LIST_LIFETIME))


def image_size(text: str) -> str:
    """As ffmpeg takes it; empty for the camera's own."""
    size = "x".join(re.findall(r"\d+", text))
    if text.strip() and size.count("x") != 1:
        raise SecondSkinError(f"The size '{text}' is no width and height. Write it like 320x240.")
    return size


class CameraSettings(SensorSettings, bpy.types.PropertyGroup):
    count: IntProperty(
        name="Cameras",
        description="One camera drives the rig in its plane. Two or more give depth",
        default=1,
        min=1,
        max=_MAX_CAMERAS,
        options=set(),
    )
    rate: FloatProperty(
        name="Frame Rate",
        description="Frames a second to ask of each camera. Set the sequencer's switch to match",
        default=30,
        min=1,
        max=1000,
        options=set(),
    )
    size: StringProperty(
        name="Size", description="The image size to ask for, such as 320x240. When empty, the camera's own"
    )
    threshold: IntProperty(
        name="Threshold",
        description="The least red, of 255, that belongs to a spot",
        default=80,
        min=1,
        max=255,
        options=set(),
    )
    height: FloatProperty(
        name="Height",
        description="How tall the performer is, which sets the scale",
        default=1.75,
        min=0.1,
        max=3,
        precision=3,
        unit="LENGTH",
        options=set(),
    )
    calibration: StringProperty(
        name="Calibration",
        description="Where the cameras stand: one that you saved, or a .csv file. When empty, they are "
        "found from the performer",
        search=lambda _self, _context, _text: calibrations().names(),
    )


_text: Any = StringProperty
CameraSettings.__annotations__ |= {
    f"device_{number}": _text(
        name=f"Camera {number}",
        description="Pick a camera, or type its name or number",
        search=lambda _self, _context, _typed: camera_devices(),
    )
    for number in range(_MAX_CAMERAS)
}


def calibration_path(own: Any) -> Path | None:
    return preferences.locate(calibrations(), own.calibration) if own.calibration else None


def _make(own: Any) -> "lazy.Sensor[Any]":
    from second_skin.sensors.camera.files import read_cameras
    from second_skin.sensors.camera.sensor import CameraSensor

    if own.virtual:
        return CameraSensor(own.count)
    path = calibration_path(own)
    return CameraSensor(own.count, own.height, read_cameras(path).tolist() if path else None)


def _open_ports(own: Any) -> "list[lazy.Port]":
    from second_skin.sensors.camera.ffmpeg import camera_input
    from second_skin.sensors.camera.wire import CameraPort

    devices = [getattr(own, f"device_{number}").strip() for number in range(own.count)]
    if not all(devices) or len(set(devices)) < len(devices):
        raise SecondSkinError("Pick a device of its own for each camera under Source, or turn on Virtual.")
    size = image_size(own.size)
    return [CameraPort(device, camera_input(device, own.rate, size), own.threshold) for device in devices]


def _draw(layout: bpy.types.UILayout, own: Any) -> None:
    layout.prop(own, "count")
    if own.virtual:
        return
    column = layout.column(align=True)
    for number in range(own.count):
        column.prop(own, f"device_{number}")
    layout.prop(own, "rate")
    layout.prop(own, "size", placeholder="Its own")
    layout.prop(own, "threshold")
    layout.prop(own, "height")
    layout.prop(own, "calibration", placeholder="Automatic")


CHOICE = SourceChoice(
    "camera",
    4,
    "LED Webcam",
    "Fourteen infrared LEDs, lit in turn before one or more filtered webcams",
    CameraSettings,
    _make,
    _open_ports,
    _draw,
    needs=("device_0",),
)

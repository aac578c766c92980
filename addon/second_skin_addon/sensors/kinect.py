"""Kinect v2 sensors as a source."""

from contextlib import ExitStack
from typing import Any

import bpy
from bpy.props import IntProperty, StringProperty

from second_skin.sensors.ports import LOOPBACK, UdpPort

from .. import lazy
from .choice import SensorSettings, SourceChoice, require_network


class KinectSettings(SensorSettings, bpy.types.PropertyGroup):
    count: IntProperty(
        name="Kinects",
        description="How many watch the performer. Two, about 90 degrees apart, see most joints",
        default=2,
        min=1,
        max=8,
        options=set(),
    )
    host: StringProperty(
        name="Listen On",
        description="127.0.0.1 hears only this computer. For senders elsewhere, this computer's own address",
        default=LOOPBACK,
        options=set(),
    )
    port: IntProperty(
        name="First Port",
        description="The UDP port of the first Kinect's sender. Each further Kinect takes the next one",
        default=39560,
        min=1024,
        max=65528,
        options=set(),
    )


def _make(settings: Any) -> "lazy.Sensor[Any]":
    from second_skin.sensors.kinect.sensor import KinectSensor

    return KinectSensor(settings.count)


def _open_ports(settings: Any) -> "list[lazy.Port]":
    host = settings.host.strip() or LOOPBACK
    require_network(host)
    ports: list[lazy.Port] = []
    with ExitStack() as opened:
        for number in range(settings.count):
            ports.append(UdpPort(settings.port + number, host))
            opened.callback(ports[-1].close)
        opened.pop_all()
    return ports


def _draw(layout: bpy.types.UILayout, settings: Any) -> None:
    for name in ("count",) if settings.virtual else ("count", "host", "port"):
        layout.prop(settings, name)


CHOICE = SourceChoice(
    "kinect",
    3,
    "Kinect",
    "Skeletons from one or more Kinect v2 sensors, over UDP",
    KinectSettings,
    _make,
    _open_ports,
    _draw,
)

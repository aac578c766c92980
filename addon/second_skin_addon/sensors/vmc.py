"""The VMC protocol as a source, and the settings for sending it."""

from typing import Any

import bpy
from bpy.props import BoolProperty, IntProperty, StringProperty

from second_skin.sensors.ports import LOOPBACK, UdpPort

from .. import lazy
from .choice import SensorSettings, SourceChoice, require_network

_USUAL_PORT = 39539


class VmcSettings(SensorSettings, bpy.types.PropertyGroup):
    address: StringProperty(
        name="Listen On",
        description="127.0.0.1 hears only this computer. 0.0.0.0 hears the whole network, "
        "and needs Allow Online Access",
        default=LOOPBACK,
        options=set(),
    )
    port: IntProperty(
        name="Port",
        description="The UDP port to which the other program sends. At 0, any that is free",
        default=_USUAL_PORT,
        min=0,
        max=65535,
        options=set(),
    )
    send: BoolProperty(
        name="Send",
        description="While connected, send the live pose to a program that receives the VMC protocol",
        options=set(),
    )
    send_address: StringProperty(
        name="Address",
        description="The receiving computer's IPv4 address. Any but this one's, 127.0.0.1, "
        "needs Allow Online Access",
        default=LOOPBACK,
        options=set(),
    )
    send_port: IntProperty(
        name="Port",
        description="The UDP port on which the other program listens",
        default=_USUAL_PORT,
        min=1,
        max=65535,
        options=set(),
    )


def _make(settings: Any) -> "lazy.Sensor[Any]":
    from second_skin.sensors.streams.sensor import VmcSensor

    return VmcSensor()


def allowed_host(address: str) -> str:
    host = lazy.numeric_address(address)
    require_network(host)
    return host


def _open_ports(settings: Any) -> "list[lazy.Port]":
    return [UdpPort(settings.port, allowed_host(settings.address))]


def _draw(layout: bpy.types.UILayout, settings: Any) -> None:
    if not settings.virtual:
        layout.prop(settings, "address")
        layout.prop(settings, "port")


CHOICE = SourceChoice(
    kind="vmc",
    number=5,
    label="VMC",
    description="A program that sends the VMC protocol, such as SlimeVR or a webcam tracker",
    settings=VmcSettings,
    make=_make,
    open_ports=_open_ports,
    draw=_draw,
)

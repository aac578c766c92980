"""The VMC protocol: received as a source, and sent from any source."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import BoolProperty, IntProperty, StringProperty

from second_skin.errors import SecondSkinError
from second_skin.sensors.ports import LOOPBACK, UdpPort

from .choice import SensorSettings, SourceChoice, require_network

if TYPE_CHECKING:
    from second_skin.live.loop import CaptureLoop
    from second_skin.live.vmc_sender import VmcSender
    from second_skin.sensors.base import Sensor
    from second_skin.sensors.ports import Port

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


@dataclass
class Output:
    sender: "VmcSender | None" = None
    refusal: str = ""  # why there is no sender, though one is wanted

    def stop(self) -> None:
        if self.sender:
            self.sender.close()
        self.sender = None


output = Output()


def _make(settings: Any) -> "Sensor[Any]":
    from second_skin.sensors.streams.sensor import VmcSensor

    return VmcSensor()


def _allowed(address: str) -> str:
    from second_skin.live.vmc_sender import numeric_address

    host = numeric_address(address)
    require_network(host)
    return host


def _open_ports(settings: Any) -> "list[Port]":
    return [UdpPort(settings.port, _allowed(settings.address))]


def _draw(layout: bpy.types.UILayout, settings: Any) -> None:
    if not settings.virtual:
        layout.prop(settings, "address")
        layout.prop(settings, "port")


def _keep_sending(settings: Any, loop: "CaptureLoop | None") -> None:
    """Follows the settings, and Blender's permission, as they change."""
    if loop is None or not settings.send:
        output.stop()
        output.refusal = ""
        return
    from second_skin.live.vmc_sender import VmcSender

    try:
        target = _allowed(settings.send_address), settings.send_port
        if output.sender is None or (output.sender.host, output.sender.port) != target:
            output.stop()
            output.sender = VmcSender(loop, *target)
        output.refusal = ""
    except SecondSkinError as error:
        output.stop()
        output.refusal = str(error)


CHOICE = SourceChoice(
    kind="vmc",
    number=5,
    label="VMC",
    description="A program that sends the VMC protocol, such as SlimeVR or a webcam tracker",
    settings=VmcSettings,
    make=_make,
    open_ports=_open_ports,
    draw=_draw,
    on_tick=_keep_sending,
)

"""Sends a connection's pose over VMC, for as long as the settings ask and Blender allows it."""

from dataclasses import dataclass
from typing import Any

from second_skin.errors import SecondSkinError

from .. import lazy
from ..sensors.vmc import allowed_host


@dataclass
class VmcOutput:
    sender: "lazy.VmcSender | None" = None
    refusal: str = ""  # why there is no sender, though one is wanted

    def update(self, own: Any, loop: "lazy.CaptureLoop") -> None:
        """`own` is the VMC settings, which like the permission can change at any time."""
        self.refusal = ""
        try:
            target = (allowed_host(own.send_address), own.send_port) if own.send else None
            if self.sender and (self.sender.host, self.sender.port) != target:
                self.stop()
            if target and not self.sender:
                self.sender = lazy.VmcSender(loop, *target)
        except SecondSkinError as error:
            self.stop()
            self.refusal = str(error)

    def stop(self) -> None:
        if self.sender:
            self.sender.close()
        self.sender = None

"""Sends a connection's pose over VMC, for as long as the settings ask and Blender allows it."""

from dataclasses import dataclass
from typing import Any

from second_skin.errors import SecondSkinError

from .. import lazy
from ..sensors.streams import allowed_host


@dataclass
class VmcOutput:
    sender: "lazy.VmcSender | None" = None
    refusal: str = ""  # why there is no sender, though one is wanted

    def update(self, own: Any, loop: "lazy.CaptureLoop", in_use: dict[tuple[str, int], str]) -> None:
        """`own` is the VMC settings, which like the permission can change at any time.

        `in_use` names the performer who is sent to each host and port.
        """
        self.refusal = ""
        try:
            target = (allowed_host(own.send_address), own.send_port) if own.send else None
            if target and target in in_use:
                raise SecondSkinError(
                    f"{in_use[target]} is sent to that port, and VMC carries one body. Choose another."
                )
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

"""Sends a capture loop's live pose over the VMC protocol."""

import socket
import threading

from second_skin.errors import SecondSkinError
from second_skin.live.loop import CaptureLoop, LiveFrame
from second_skin.sensors.ports import is_loopback, numeric_address
from second_skin.sensors.streams.wire import write_packets

_LAST_PORT = 65_535


class VmcSender:
    """Listens to the loop's frames from now until `close`."""

    def __init__(self, loop: CaptureLoop, host: str, port: int) -> None:
        self.host, self.port = numeric_address(host), port
        if not 0 < port <= _LAST_PORT:
            raise SecondSkinError(f"There is no UDP port {port}. Send VMC to one from 1 to {_LAST_PORT}.")
        if _receives_on(loop, self.host, port):
            raise SecondSkinError(
                f"Second Skin itself receives on port {port}, and would hear its own pose. "
                "Send VMC to another port, or receive on another."
            )
        self.sent = self.dropped = 0  # frames
        self.problem = ""  # with the newest frame
        self._loop, self._using = loop, threading.Lock()
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        loop.frame_listeners += (self,)

    def __call__(self, frame: LiveFrame) -> None:
        """Never waits and never raises, since it runs on the capture thread."""
        # Only `close` competes for the lock, and it keeps it.
        if not self._using.acquire(blocking=False):
            return
        try:
            for datagram in write_packets(frame.solution.pose, frame.time):
                self._socket.sendto(datagram, (self.host, self.port))
        except Exception as error:
            self.dropped += 1
            self.problem = f"VMC cannot be sent to {self.host} ({error}). Check the address and the network."
        else:
            self.sent, self.problem = self.sent + 1, ""
        finally:
            self._using.release()

    def close(self) -> None:
        if self in self._loop.frame_listeners:
            self._loop.frame_listeners = tuple(
                each for each in self._loop.frame_listeners if each is not self
            )
            self._using.acquire()
            self._socket.close()


def _receives_on(loop: CaptureLoop, host: str, port: int) -> bool:
    names = [link.port for _, link in loop.links]
    has_port = any(name.startswith("UDP ") and name.endswith(f":{port}") for name in names)
    return has_port and (is_loopback(host) or _is_this_computer(host))


def _is_this_computer(host: str) -> bool:
    """A socket can be bound only to an address of its own computer. Nothing is sent."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind((host, 0))
        except OSError:
            return False
    return True

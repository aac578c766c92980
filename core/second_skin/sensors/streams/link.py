"""A stream's port: how it is opened, and what to say when nothing of use arrives on it."""

from dataclasses import dataclass

from second_skin.errors import SecondSkinError
from second_skin.sensors.health import LinkCounts
from second_skin.sensors.ports import LOOPBACK, Greeting, Port, SharedUdpPort, UdpPort, numeric_address
from second_skin.sensors.streams.kinds import StreamKind, sender_of


def open_stream(stream: StreamKind, number: int, host: str = LOOPBACK, phone: str = "") -> Port:
    """`phone` is the ADDRESS[:PORT] of a sender that waits to be asked."""
    if stream.has_actors:
        return SharedUdpPort(number, host)
    if not (stream.greeting and phone):
        return UdpPort(number, host)
    address = phone_address(stream, phone)
    if host.startswith("127.") and not address[0].startswith("127."):
        raise SecondSkinError(f"A phone cannot reach {host}, which is only this computer. Listen on 0.0.0.0.")
    return UdpPort(number, host, Greeting(stream.greeting, address))


def phone_address(stream: StreamKind, phone: str) -> tuple[str, int]:
    host, has_port, port = phone.strip().partition(":")
    if has_port and not (port.isdecimal() and 0 < int(port) < 1 << 16):
        raise SecondSkinError(f"The phone's address '{phone}' ends in no UDP port. Give only its numbers.")
    return numeric_address(host), int(port) if has_port else stream.port


@dataclass(kw_only=True)
class StreamLink(LinkCounts):
    stream: StreamKind
    complaint: str = ""  # about the newest packet that was of no use

    def refuse(self, datagram: bytes, cause: str = "") -> None:
        """Counts a bad packet, and notes whose it is."""
        self.dropped += 1
        sender = sender_of(datagram)
        if sender and sender is not self.stream:
            self.complaint = (
                f"The packets are those of {sender.title}, not of {self.stream.title}. "
                f"Choose {sender.title} as the source, or give each program its own port."
            )
        elif cause and sender:
            self.complaint = cause

    def problem(self, port: str, packets: int, size: int, settled: bool = True) -> str:
        if packets:
            self.complaint = ""
        if packets or not settled:
            return ""
        if size:
            return self.complaint or f"Nothing that arrives on {port} can be read. {self.stream.setup}"
        if self.stream.is_phone and port.startswith("UDP 127."):
            return f"{port} is silent. It hears only this computer: for a phone, listen on 0.0.0.0."
        return f"{port} is silent. {self.stream.setup} Check its address and port, and any firewall."

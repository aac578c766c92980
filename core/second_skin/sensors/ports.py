"""Where bytes come from: anything that reads like a port, serial ports, and UDP sockets."""

import contextlib
import errno
import ipaddress
import socket
import struct
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, ClassVar, Protocol

from second_skin.errors import SecondSkinError
from second_skin.files.serial_device import PORT_ERRORS, READ_SIZE, open_serial

if TYPE_CHECKING:
    import serial

DEFAULT_BAUD = 250_000
_RETRY = 0.25  # s between attempts to open a port that went away
_LENGTH = struct.Struct("<H")
LOOPBACK = "127.0.0.1"
_LARGEST = 65_535  # bytes
_BYTES_A_SECOND = 2_000_000  # beyond this it is a flood, which must not fill the take or starve the solver
_OVERHEAD = 100  # bytes that each datagram counts for besides its own
_MOST_A_READ = 2000  # datagrams
_SHARED_RATE = 8_000_000  # bytes a second; five actors in Rokoko's plain JSON take 6 MB
_MOST_UNREAD = 5000  # reads, which is 5 s at the least
_ELSEWHERE = ("192.0.2.1", 9)  # reserved for documentation, so it takes the default route
_ADDRESS_KEPT = 5.0  # s
_GREET_AFTER = 1.0  # s of silence


@dataclass(frozen=True)
class Arrival:
    """What one look at the ports found."""

    time: float  # s
    chunks: tuple[tuple[int, bytes], ...]  # port number and bytes


class Port(Protocol):
    name: str

    def read(self) -> bytes:
        """What has arrived since the last call. Never blocks."""

    def close(self) -> None: ...


class SerialPort:
    """A serial port that opens again by itself after it was unplugged."""

    def __init__(self, name: str, baud: int = DEFAULT_BAUD) -> None:
        self.name = name
        self._baud = baud
        self._link: serial.Serial | None = open_serial(name, baud)
        self._closed = threading.Event()
        self._reopening: threading.Thread | None = None

    @property
    def problem(self) -> str:
        return "" if self._link else f"{self.name} was unplugged. Plug it in again, and it joins by itself."

    def read(self) -> bytes:
        link = self._link
        if link is None:
            return b""
        try:
            return link.read(READ_SIZE)
        except PORT_ERRORS:
            self._link = None
            link.close()
            # Opening a Bluetooth port can block for seconds, which the other tags must not feel.
            self._reopening = threading.Thread(target=self._reopen, name="second-skin-reopen", daemon=True)
            self._reopening.start()
            return b""

    def close(self) -> None:
        self._closed.set()
        if self._reopening is not None:
            self._reopening.join()
        if self._link is not None:
            self._link.close()
            self._link = None

    def _reopen(self) -> None:
        while not self._closed.wait(_RETRY):
            try:
                self._link = open_serial(self.name, self._baud)
            except SecondSkinError:
                continue
            return


def open_ports(names: Sequence[str], baud: int = DEFAULT_BAUD) -> list[Port]:
    """One port for each tag, or none at all."""
    for tag, name in enumerate(names):
        if not name:
            raise SecondSkinError(
                f"Tag {tag} has no port. Pick one from the list, or choose the virtual suit."
            )
        if names.index(name) != tag:
            raise SecondSkinError(
                f"Tags {names.index(name)} and {tag} both have port {name}. Give each its own."
            )
    ports: list[Port] = []
    with ExitStack() as opened:
        for name in names:
            ports.append(SerialPort(name, baud))
            opened.callback(ports[-1].close)
        opened.pop_all()
    return ports


def pack_datagram(datagram: bytes) -> bytes:
    return _LENGTH.pack(len(datagram)) + datagram


def split_datagrams(data: bytes) -> list[bytes]:
    """One read of a port always holds whole datagrams. An empty one stands for one that was dropped."""
    datagrams, cursor = [], 0
    while cursor + _LENGTH.size <= len(data):
        start = cursor + _LENGTH.size
        cursor = start + _LENGTH.unpack_from(data, cursor)[0]
        datagrams.append(data[start:cursor])
    return datagrams


def is_loopback(host: str) -> bool:
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def numeric_address(host: str) -> str:
    """Names are refused, since looking one up can hold Blender for seconds."""
    host = host.strip()
    try:
        return str(ipaddress.IPv4Address(LOOPBACK if host.lower() in ("", "localhost") else host))
    except ValueError as error:
        raise SecondSkinError(
            f"The address '{host}' is not an IPv4 address. Give one in numbers, such as {LOOPBACK}."
        ) from error


def own_address() -> str:
    """This computer's on its network, as it was in the last few seconds. Empty if it has none."""
    return _own_address(int(time.monotonic() / _ADDRESS_KEPT))


@lru_cache(1)
def _own_address(_interval: int) -> str:
    """Connecting a UDP socket only asks the system for a route. Nothing is sent."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe, contextlib.suppress(OSError):
        probe.connect(_ELSEWHERE)
        return str(probe.getsockname()[0])
    return ""


@dataclass(frozen=True)
class Greeting:
    """What a sender waits for before it starts."""

    datagram: bytes
    address: tuple[str, int]


class UdpPort:
    def __init__(
        self, number: int, host: str = LOOPBACK, greeting: Greeting | None = None, rate: int = _BYTES_A_SECOND
    ) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
            self._socket.bind((host, number))
        except (OSError, OverflowError, UnicodeError) as error:
            self._socket.close()
            busy = getattr(error, "errno", None) == errno.EADDRINUSE
            cause = (
                "is busy. Close the program that has it"
                if busy
                else f"cannot be opened ({error}). Check the address"
            )
            raise SecondSkinError(f"UDP port {host}:{number} {cause}, or choose another port.") from error
        self._socket.setblocking(False)
        self.number: int = self._socket.getsockname()[1]
        self.name = f"UDP {host}:{self.number}"
        self._rate, self._allowance, self._last = rate, rate / 2, time.monotonic()
        self._greeting, self._greet_at = greeting, self._last

    def read(self) -> bytes:
        now, datagrams = time.monotonic(), []
        self._allowance = min(self._allowance + (now - self._last) * self._rate, self._rate / 2)
        self._last = now
        # Windows reports another socket's troubles here too.
        with contextlib.suppress(OSError):
            for _ in range(_MOST_A_READ):
                datagram = self._socket.recv(_LARGEST)
                allowed = self._allowance > 0
                self._allowance -= allowed * (len(datagram) + _OVERHEAD)
                datagrams.append(pack_datagram(datagram if allowed else b""))
        if self._greeting and (datagrams or now >= self._greet_at):
            self._greet_at = now + _GREET_AFTER
            # A sender that cannot be reached shows as a silent port.
            with contextlib.suppress(OSError):
                if not datagrams:
                    self._socket.sendto(self._greeting.datagram, self._greeting.address)
        return b"".join(datagrams)

    def close(self) -> None:
        self._socket.close()


class SharedUdpPort:
    """For a stream of several actors. All that are open on one address get every datagram."""

    _readers: ClassVar[dict[tuple[str, int], list["SharedUdpPort"]]] = {}  # a socket is the whole process's
    _lock = threading.Lock()

    def __init__(self, number: int, host: str = LOOPBACK) -> None:
        self._unread: deque[bytes] = deque(maxlen=_MOST_UNREAD)
        with self._lock:
            others = self._readers.get((host, number))
            self._port: UdpPort = others[0]._port if others else UdpPort(number, host, rate=_SHARED_RATE)
            self.name, self.number, self._address = (
                self._port.name,
                self._port.number,
                (host, self._port.number),
            )
            self._readers.setdefault(self._address, []).append(self)

    def read(self) -> bytes:
        with self._lock:
            if data := self._port.read():
                for reader in self._readers[self._address]:
                    reader._unread.append(data)
            data = b"".join(self._unread)
            self._unread.clear()
        return data

    def close(self) -> None:
        with self._lock:
            readers = self._readers.get(self._address, [])
            if self in readers:
                readers.remove(self)
                if not readers:
                    del self._readers[self._address]
                    self._port.close()

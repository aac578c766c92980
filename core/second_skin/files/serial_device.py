"""Opening a serial device, for sensors and tactors alike, with the system's refusals explained."""

import errno
import os
from typing import TYPE_CHECKING

from second_skin.errors import SecondSkinError

if TYPE_CHECKING:
    import serial

READ_SIZE = 1 << 16  # bytes
# pyserial lets termios.error and ValueError through, besides its own kind of OSError.
PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
if os.name == "posix":
    import termios

    PORT_ERRORS += (termios.error,)


def list_ports() -> list[tuple[str, str]]:
    """The name and description of each serial port of this computer."""
    from serial.tools.list_ports import comports

    return [(port.device, port.description) for port in sorted(comports())]


def open_serial(name: str, baud: int, write_timeout: float | None = None) -> "serial.Serial":
    import serial  # not before a port is wanted, so that enabling the add-on is quick

    try:
        link = serial.Serial(name, baud, timeout=0, write_timeout=write_timeout, exclusive=True)
    except PORT_ERRORS as error:
        raise SecondSkinError(f"Port {name} {_explain(error, baud)}") from error
    # Windows keeps only 4 kB by default, a fifth of a second of a tag.
    if hasattr(link, "set_buffer_size"):
        link.set_buffer_size(rx_size=READ_SIZE)
    return link


def _explain(error: Exception, baud: int) -> str:
    # On Windows pyserial gives only text, and a busy port reads as a denied one.
    number, text = getattr(error, "errno", None), str(error)
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return "is missing. Plug in or pair the device, then pick its port from the list."
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError(13" in text:
        return "is busy. Close the program that has it open, such as a serial monitor or another Blender."
    if number in (errno.EACCES, errno.EPERM):
        return "is denied to this user. On Linux, join the group dialout (or uucp) and log in again."
    if isinstance(error, ValueError):
        return f"cannot run at {baud} baud. Set the rate that the device was built for."
    return f"is not a working serial port ({text}). Pick another from the list."

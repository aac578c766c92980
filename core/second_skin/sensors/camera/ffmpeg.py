"""Red images from a camera, a video or stills, through a pipe from the ffmpeg program."""

import os
import re
import shutil
import subprocess
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from second_skin.arrays import Ints
from second_skin.errors import SecondSkinError

# A program started from the macOS Dock does not get the shell's PATH.
_ALSO_IN = ("/opt/homebrew/bin", "/usr/local/bin", "/opt/local/bin")
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)
# showinfo logs each frame's own time, in the microseconds of settb, before the frame is written.
_FILTERS = "format=gbrp,extractplanes=r,settb=AVTB,showinfo=checksum=0"
_FRAME = re.compile(r"\bn:\s*\d+\s+pts:\s*(-?\d+|NOPTS)")
_DURATION = re.compile(r"Duration: (\d+):(\d+):([\d.]+)")
_ERROR = re.compile(r"\[(?:error|fatal)\] (.*)")


def find_ffmpeg() -> str:
    named = os.environ.get("SECOND_SKIN_FFMPEG")
    folders = os.pathsep.join([os.environ.get("PATH", ""), *_ALSO_IN])
    if program := shutil.which(named or "ffmpeg", path=folders):
        return program
    raise SecondSkinError(
        f"Cameras, videos and images are read by the program ffmpeg, and {named or 'it'} was not found. "
        "Install it (winget install ffmpeg, brew install ffmpeg or sudo apt install ffmpeg) and restart, "
        "or set SECOND_SKIN_FFMPEG to its path."
    )


def file_input(path: Path) -> list[str]:
    """A playlist in a video's clothes may not reach the network."""
    return ["-protocol_whitelist", "file", "-i", f"file:{path.resolve()}"]


def camera_input(device: str, rate: float, size: str, platform: str = sys.platform) -> list[str]:
    """`device` is a number or a path on Linux, a number or a name on macOS, and a name on Windows."""
    options = ["-framerate", f"{rate:g}", *(["-video_size", size] if size else [])]
    if platform == "win32":
        return ["-f", "dshow", *options, "-i", f"video={device}"]
    if platform == "darwin":
        return ["-f", "avfoundation", *options, "-i", f"{device}:none"]
    return ["-f", "v4l2", *options, "-i", f"/dev/video{device}" if device.isdigit() else device]


def list_cameras() -> list[str]:
    """As `camera_input` takes them."""
    if sys.platform == "linux":
        return sorted(map(str, Path("/dev").glob("video*")))
    driver = "dshow" if sys.platform == "win32" else "avfoundation"
    return listed_cameras(_output_of(find_ffmpeg(), "-f", driver, "-list_devices", "true", "-i", ""))


def listed_cameras(log: str) -> list[str]:
    """From what ffmpeg prints for DirectShow or AVFoundation."""
    numbered = re.findall(r"\] \[\d+\] (.+)", log.partition("AVFoundation audio devices")[0])
    named = re.findall(r'"(.+)" \(video.*(?:\n.*Alternative name "(.+)")?', log)
    names = [name for name, _ in named]
    # Two cameras of one make can only be told apart by their other names, or by number.
    return [other if other and names.count(name) > 1 else name for name, other in named] + [
        name.strip() if numbered.count(name) == 1 else str(number) for number, name in enumerate(numbered)
    ]


def _output_of(program: str, *arguments: str) -> str:
    try:
        result = subprocess.run(
            [program, "-hide_banner", "-nostdin", *arguments],
            capture_output=True,
            timeout=20,
            creationflags=_NO_WINDOW,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SecondSkinError(f"{program} does not run ({error}). Install ffmpeg again.") from error
    return (result.stdout + result.stderr).decode(errors="replace")


@cache
def _timing_option(program: str) -> str:
    """It was renamed in ffmpeg 5.1."""
    return "-fps_mode" if "-fps_mode" in _output_of(program, "-h", "long") else "-vsync"


class Decoder:
    """Iterates over times (s) and red images (rows, columns). Any thread may `stop` it."""

    def __init__(self, name: str, source: Sequence[str]) -> None:
        self.name = name
        self.duration = 0.0  # s, once it is known
        program = find_ffmpeg()
        command = [program, "-hide_banner", "-nostdin", "-nostats", "-loglevel", "repeat+level+info", *source]
        command += ["-an", "-sn", "-vf", _FILTERS, _timing_option(program), "passthrough", "-threads", "1"]
        command += ["-c:v", "pgm", "-pix_fmt", "gray", "-flush_packets", "1", "-f", "image2pipe", "pipe:1"]
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | {"AV_LOG_FORCE_NOCOLOR": "1"},
            creationflags=_NO_WINDOW,
        )

    def __iter__(self) -> Iterator[tuple[float, Ints]]:
        errors: deque[str] = deque(maxlen=3)
        with self._process as process:
            assert process.stdout and process.stderr
            try:
                for line in (raw.decode(errors="replace") for raw in process.stderr):
                    if frame := _FRAME.search(line):
                        image = self._image()
                        if image is not None and frame[1] != "NOPTS":
                            yield int(frame[1]) / 1e6, image
                    elif error := _ERROR.search(line):
                        errors.append(error[1].strip().rstrip("."))
                    elif length := _DURATION.search(line):
                        self.duration = 3600 * int(length[1]) + 60 * int(length[2]) + float(length[3])
            except BaseException:
                self.stop()
                raise
        if process.returncode:
            cause = "; ".join(errors) or f"it ended with status {process.returncode}"
            raise SecondSkinError(f"{self.name}: ffmpeg cannot read it: {cause}.")

    def stop(self) -> None:
        self._process.kill()

    def _image(self) -> "Ints | None":
        pipe = self._process.stdout
        assert pipe
        head = b"".join(pipe.readline() for _ in range(3)).split()
        if len(head) != 4:
            return None
        width, height = int(head[1]), int(head[2])
        data = pipe.read(width * height)
        return np.frombuffer(data, np.uint8).reshape(height, width) if len(data) == width * height else None

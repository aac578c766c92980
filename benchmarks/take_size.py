"""Takes stored plain and compressed: their size, and the processor time of writing and reading them.

python benchmarks/take_size.py [TAKE ...]

It measures a virtual VMC sender with gloves and a face at 250 packets a second, then the given takes.
"""

import sys
import tempfile
import time
from pathlib import Path

from second_skin.body.skeleton import STANDARD_SKELETON
from second_skin.sensors.ports import Arrival
from second_skin.sensors.registry import Sources
from second_skin.simulate.motion import routine
from second_skin.simulate.virtual_device import Performance
from second_skin.simulate.virtual_stream import virtual_ports
from second_skin.takes.compression import Compressor
from second_skin.takes.records import SIGNATURE
from second_skin.takes.take import RecordedTake, event_record, open_take, setup_record

_RATE, _SECONDS = 250, 20
_VMC = Sources((("vmc", {}),))


def fast_sender() -> list[Arrival]:
    (sensor,), arrivals = _VMC.make_sensors(), list[Arrival]()
    sensor.period = 1 / _RATE
    (port,) = virtual_ports(sensor, Performance(routine(STANDARD_SKELETON), lambda: len(arrivals) / _RATE))
    while len(arrivals) < _RATE * _SECONDS:
        arrivals.append(Arrival(len(arrivals) / _RATE, ((0, port.read()),)))
    return arrivals


def read(path: Path) -> list[Arrival]:
    take = open_take(path)
    events = take.events() if isinstance(take, RecordedTake) else ()
    return [event for event in events if isinstance(event, Arrival)]


def measure(name: str, arrivals: list[Arrival], path: Path) -> None:
    seconds = arrivals[-1].time - arrivals[0].time
    for way, compressor in ("plain", None), ("compressed", Compressor()):
        began = time.process_time()
        with path.open("wb", buffering=0) as file:
            file.write(SIGNATURE + setup_record(_VMC))
            size = sum(file.write(event_record(each, compressor)) for each in arrivals)
        written, again = time.process_time(), read(path)
        reading = time.process_time() - written
        assert [(a.time, a.chunks) for a in again] == [(a.time, a.chunks) for a in arrivals]
        print(
            f"{name:24} {way:10} {60e-6 * size / seconds:6.2f} MB a minute; of its length, "
            f"writing takes {(written - began) / seconds:.2%} and reading {reading / seconds:.2%}"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        measure(f"VMC at {_RATE} Hz", fast_sender(), Path(folder, "a.take"))
        for given in map(Path, sys.argv[1:]):
            measure(given.stem, read(given), Path(folder, "a.take"))

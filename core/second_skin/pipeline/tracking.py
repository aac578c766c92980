"""From arrivals to poses as they are seen live. A replay runs this very code."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from second_skin.pipeline.fusion import Fusion
from second_skin.pipeline.timeline import Moment, Timeline
from second_skin.sensors.base import Sample, Sensor
from second_skin.sensors.ports import Arrival
from second_skin.solve.performer import Performer


def feed_sensors(sensors: Sequence[Sensor[Any]], arrival: Arrival) -> list[list[Sample]]:
    """Each sensor's new samples. The ports are numbered through the sensors in order."""
    samples, first = [], 0
    for sensor in sensors:
        chunks = (
            (port - first, data) for port, data in arrival.chunks if 0 <= port - first < len(sensor.links)
        )
        fed = [sample for port, data in chunks for sample in sensor.feed(port, data, arrival.time)]
        samples.append(fed + sensor.tick(arrival.time))
        first += len(sensor.links)
    return samples


@dataclass(eq=False)
class Tracking:
    """Its snapshot is the state that a take starts with."""

    sensors: list[Sensor[Any]]
    timeline: Timeline
    fusion: Fusion

    def __init__(self, sensors: list[Sensor[Any]], performer: Performer | None, method: str) -> None:
        self.sensors, self.timeline = sensors, Timeline(sensors)
        self.fusion = Fusion(sensors, performer, method)

    def feed(self, arrival: Arrival) -> list[Moment]:
        """The moments that are now ready for `fusion`."""
        for number, samples in enumerate(feed_sensors(self.sensors, arrival)):
            self.timeline.add(number, samples)
        return self.timeline.due(arrival.time)

"""Finds the kinds of sensor, each in a `sensor.py` under this package, and makes sensors from settings."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

from second_skin.errors import SecondSkinError
from second_skin.files.disk import read_head
from second_skin.sensors.base import Sensor
from second_skin.solve.performer import Performer


@dataclass(frozen=True, eq=False)
class Sources:
    """All that runs at once, as a take keeps it. Ports are numbered through the sensors in this order."""

    sensors: tuple[tuple[str, dict[str, Any]], ...]  # by rank, each as its kind and its settings
    performer: Performer | None = None  # None until someone is calibrated

    @classmethod
    def of(cls, sensors: Sequence[Sensor[Any]], performer: Performer | None = None) -> Self:
        return cls(tuple((sensor.kind, sensor.settings()) for sensor in sensors), performer)

    def make_sensors(self) -> list[Sensor[Any]]:
        for kind, _ in self.sensors:
            if kind not in sensor_kinds():
                raise SecondSkinError(f"There is no sensor '{kind}' in this release. Update Second Skin.")
        return [sensor_kinds()[kind].from_settings(settings) for kind, settings in self.sensors]


@cache
def sensor_kinds() -> dict[str, type[Sensor[Any]]]:
    root = Path(__file__).parent
    folders = (".".join(path.parent.relative_to(root).parts) for path in root.rglob("sensor.py"))
    modules = [importlib.import_module(f"{__package__}.{folder}.sensor") for folder in folders]
    kinds = [kind for module in modules for kind in getattr(module, "SENSORS", None) or [module.SENSOR]]
    return {kind.kind: kind for kind in sorted(kinds, key=lambda kind: kind.rank)}


def kind_of_file(path: Path) -> type[Sensor[Any]] | None:
    head = "" if path.is_dir() else read_head(path)
    return next((kind for kind in sensor_kinds().values() if kind.recognises(path, head)), None)

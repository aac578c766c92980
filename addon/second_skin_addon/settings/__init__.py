"""Choices saved in the .blend."""

from .performer import FIRST, PerformerSettings
from .scene import CLASSES, NAME, SceneSettings, of, shared_by

__all__ = ["CLASSES", "FIRST", "NAME", "PerformerSettings", "SceneSettings", "of", "shared_by"]

"""Choices saved in the .blend."""

from .scene import CLASSES, NAME, SceneSettings, of

__all__ = ["CLASSES", "NAME", "SceneSettings", "of"]

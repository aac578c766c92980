"""Wrapped text, for the sidebar and for dialogs."""

from collections.abc import Iterator
from typing import Any

import blf
import bpy

# Pixels that a box and an icon take from a region's width, and the sidebar's tabs too.
_MARGINS, _SIDEBAR_MARGINS = 68, 92


def paragraph(layout: bpy.types.UILayout, text: str, icon: Any = "NONE", alert: bool = False) -> None:
    """Text broken into lines that fit the region, since a label would cut it off."""
    column = layout.column(align=True)
    column.scale_y, column.alert = 0.8, alert
    for number, line in enumerate(_lines(text, _width())):
        column.label(text=line, icon=icon if number == 0 or icon == "NONE" else "BLANK1", translate=False)


def _width() -> float:
    """Pixels that a line may have; also sets the font by which lines are measured."""
    preferences = bpy.context.preferences
    blf.size(0, preferences.ui_styles[0].widget.points * preferences.system.ui_scale)
    margins = _SIDEBAR_MARGINS if bpy.context.region.type == "UI" else _MARGINS
    return float(bpy.context.region.width - margins * preferences.system.ui_scale)


def _lines(text: str, width: float) -> Iterator[str]:
    while text:
        end = len(text)
        while end > 1 and blf.dimensions(0, text[:end])[0] > width:  # type: ignore[func-returns-value, index]
            space = text.rfind(" ", 1, end)
            end = space if space > 0 else end - 1
        yield text[:end]
        text = text[end:].lstrip()

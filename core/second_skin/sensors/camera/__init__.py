"""Infrared LEDs, lit in turn before webcams: from images to positions on the body."""

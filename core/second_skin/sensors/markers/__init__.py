"""Optical markers: what their names mean, and the body under them."""

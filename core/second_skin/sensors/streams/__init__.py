"""Skeletons that another program streams, by the VMC protocol."""

"""Poses and faces that another program streams: by the VMC protocol, or in a maker's own format."""

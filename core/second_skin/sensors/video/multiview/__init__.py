"""Several cameras: their clocks, their places and the floor, all from the performance."""

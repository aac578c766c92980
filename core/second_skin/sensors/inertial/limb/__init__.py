"""A limb of two bones, followed from one accelerometer on each."""

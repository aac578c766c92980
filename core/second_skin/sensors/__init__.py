"""One folder for each kind of sensor, over `base`, `ports` and `registry`."""

"""The suit of infrared detectors, and its ring of Gray-code projectors."""

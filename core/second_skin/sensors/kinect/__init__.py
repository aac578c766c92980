"""Kinect skeletons: where the sensors stand, and what they say of a body."""

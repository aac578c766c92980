"""Inertial suits: orientation, calibration, registration to the body, and walking."""

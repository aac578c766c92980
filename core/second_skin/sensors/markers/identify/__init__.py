"""Finds where on a body each point sits, from the points' shape and motion. Names are only a hint."""

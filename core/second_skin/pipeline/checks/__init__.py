"""The check of every solved motion, against its own readings and against anatomy."""

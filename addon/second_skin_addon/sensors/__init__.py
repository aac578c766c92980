"""The other sensors in the panel. A module here that defines a CHOICE, or CHOICES, is found by itself."""

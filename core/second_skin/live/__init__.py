"""The capture loop and its threads, VMC out, and live coaching."""

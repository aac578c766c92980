"""Joint angles, and their tables and plots."""

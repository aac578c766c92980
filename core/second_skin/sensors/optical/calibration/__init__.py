"""Finding the projectors: from a wand, a grid, or the performer."""

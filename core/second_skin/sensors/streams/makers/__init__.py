"""The makers' own formats. Each is a decoder, with a table of joints if it has a body."""

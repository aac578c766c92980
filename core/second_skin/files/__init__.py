"""Text, tables, JSON, atomic writes and libraries: what every file format stands on."""

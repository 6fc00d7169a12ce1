"""Errors, limits, escaping, atomic writes and compiling, which every other package uses."""

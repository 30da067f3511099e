"""Estimates and tests that count from risk sets, and need no model (chapters 4, 7 and 10)."""

from survlab.old_paths import moved_names

__getattr__ = moved_names(__name__)

"""Life tables, current and follow-up (chapter 2)."""

from survlab.old_paths import moved_names

__getattr__ = moved_names(__name__)

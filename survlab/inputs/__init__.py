"""Everything between the user's data and clean arrays: finding columns, checking them, and the messages."""

from survlab.old_paths import moved_names

__getattr__ = moved_names(__name__)

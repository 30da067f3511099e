"""Maximum likelihood and the delta method (chapter 3)."""

from survlab.old_paths import moved_names

__getattr__ = moved_names(__name__)

"""Regression models for the hazard: exponential, Weibull and Cox (chapters 5 to 9)."""

from survlab.old_paths import moved_names

__getattr__ = moved_names(__name__)

"""Regression models for the hazard: parametric, Cox, Poisson and Fine-Gray (chapters 5 to 14)."""

from survlab.old_paths import moved_names

__getattr__ = moved_names(__name__)

"""A lesson as a class: how long it takes, its slides, and their printed forms."""

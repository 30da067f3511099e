"""Grade a class: what `survlab grade` adds to nbgrader.

`batch` is the place to start reading. A submission passes through `inbox`, `attempts`, `repair` and
`marking`, is kept by `gradebook` and `store`, and comes out through `rows` and `reports`.
"""

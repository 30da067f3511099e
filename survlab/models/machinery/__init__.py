"""What the models share: the design matrix, the search for the maximum, tables and predictions."""

"""A saved model run on samples as they arrive, with the rows that `predict` gives the whole."""

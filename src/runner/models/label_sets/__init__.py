"""Estimators for `target=label_set`: a score for each label, and then a threshold for each."""

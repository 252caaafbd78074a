"""Turn a classifier's scores for windows into events."""

"""Standard time-series classifiers, written from their papers, to compare with."""

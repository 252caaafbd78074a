"""Carry out a run or a sweep: jobs, resuming, launchers and the final refit."""

"""Run, sweep and model folders, and the cache."""

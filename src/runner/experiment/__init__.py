"""The pipeline, the fold loop, tuning, tasks and analyses. Nothing here knows a config."""

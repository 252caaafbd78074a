"""ECG and sound files."""

"""The reference marks of ECGs and heart sounds."""

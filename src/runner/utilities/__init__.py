"""Small helpers for arrays, text, progress bars and processes. They know no other package."""

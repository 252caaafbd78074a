"""Totals per recording, day and night: time in each class, bouts, and sleep statistics."""

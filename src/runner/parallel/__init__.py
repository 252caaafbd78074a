"""Workers, on this machine or on Ray."""

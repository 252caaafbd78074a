"""From overrides to a checked plan of built parts."""

"""What finished runs say: comparisons, and the content of reports."""

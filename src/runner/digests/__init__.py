"""Digests of data, settings and code, and results remembered by them."""

"""Keeps the import paths and arguments of earlier releases working."""

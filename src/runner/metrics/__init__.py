"""Scores as plain functions of arrays, for both models and evaluation."""

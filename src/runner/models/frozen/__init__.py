"""Fitted scikit-learn estimators as plain arrays, which predict alike under any version of it."""

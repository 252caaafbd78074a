"""A saved model, and checks on its input."""

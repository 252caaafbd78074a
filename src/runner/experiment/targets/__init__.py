"""What can be predicted. Each target owns all that depends on its kind of truth."""

"""The types that every layer shares: recordings, datasets, samples and errors."""

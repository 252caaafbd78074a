"""torch's generator, seeded for a while. Importing this module loads torch, but not Lightning."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed torch for building and training a network, and restore the caller's generator after."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        yield

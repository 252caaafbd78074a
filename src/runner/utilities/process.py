"""Settings of a process that is the runner's alone, as the command's is and a notebook's is not."""

import gc
import os

_owned: set[int] = set()


def own_this_process() -> None:
    _owned.add(os.getpid())
    collect_seldom()


def is_own_process() -> bool:
    return os.getpid() in _owned


def collect_seldom() -> None:
    gc.set_threshold(100_000)  # imports make millions of objects, and no garbage

"""The jobs that Hydra's submitit launcher submits, to which it offers no access."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from runner.libraries.guard import Library
from runner.libraries.patching import observing

SUBMITIT = Library("submitit", "1.5.4")


def observing_submitit(on_jobs: Callable[[list[Any]], None]) -> AbstractContextManager[None]:
    """`on_jobs` is given the `submitit.Job`s of each job array."""
    with SUBMITIT.guard():
        from submitit import Executor
    return observing(SUBMITIT, Executor, "map_array", on_jobs)

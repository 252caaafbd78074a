"""Follow the jobs that a launcher has handed to Slurm or Ray.

Hydra's launchers raise at the first dead job and drop their handles on the rest, which go on
running or stay queued. The handles are therefore noted as they are made.
"""

import importlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

Ending = Callable[[], str]
"""Waits until one job is over, and says how it ended, as far as the engine knows."""


@contextmanager
def submissions_of(launcher: Any) -> Iterator[list[Ending]]:
    """Fills up in the order of the jobs, and stays empty for any other engine."""
    endings: list[Ending] = []
    modules = " ".join(kind.__module__ for kind in type(launcher).__mro__)
    if "hydra_submitit_launcher" in modules:
        owner, name = importlib.import_module("submitit").Executor, "map_array"
    elif "hydra_ray_launcher" in modules:
        owner = importlib.import_module("hydra_plugins.hydra_ray_launcher._core")
        name = "launch_job_on_ray"
    else:
        yield endings
        return
    submit = getattr(owner, name)

    def noting(*arguments: Any, **options: Any) -> Any:
        made = submit(*arguments, **options)
        if name == "map_array":
            endings.extend(partial(_submitit_ending, job) for job in made)
        else:
            endings.append(partial(_ray_ending, made))
        return made

    setattr(owner, name, noting)
    try:
        yield endings
    finally:
        setattr(owner, name, submit)


def _submitit_ending(job: Any) -> str:
    job.wait()
    return f"job {job.job_id} gave no result (state {job.state}). Its log is {job.paths.stderr}"


def _ray_ending(reference: Any) -> str:
    import ray

    try:
        ray.get(reference)
    except (ray.exceptions.RayError, ConnectionError) as error:
        return str(error)
    return ""

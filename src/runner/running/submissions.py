"""Follow the jobs that a launcher has handed to Slurm or Ray.

Hydra's launchers raise at the first dead job and drop their handles on the rest, which go on
running or stay queued. The handles are therefore noted as they are made.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from runner.libraries.ray_launcher import observing_ray
from runner.libraries.submitit import observing_submitit

Ending = Callable[[], str]
"""Waits until one job is over, and says how it ended, as far as the engine knows."""


@contextmanager
def submissions_of(launcher: Any) -> Iterator[list[Ending]]:
    """Fills up in the order of the jobs, and stays empty for any other engine."""
    endings: list[Ending] = []
    modules = " ".join(kind.__module__ for kind in type(launcher).__mro__)

    def note_submitit_jobs(jobs: list[Any]) -> None:
        endings.extend(partial(_submitit_ending, job) for job in jobs)

    def note_ray_job(reference: Any) -> None:
        endings.append(partial(_ray_ending, reference))

    with ExitStack() as patches:
        if "hydra_submitit_launcher" in modules:
            patches.enter_context(observing_submitit(note_submitit_jobs))
        elif "hydra_ray_launcher" in modules:
            patches.enter_context(observing_ray(note_ray_job))
        yield endings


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

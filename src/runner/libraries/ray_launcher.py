"""The jobs that Hydra's Ray launcher starts, to which it offers no access."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from runner.libraries.guard import Library
from runner.libraries.patching import observing

RAY_LAUNCHER = Library("hydra-ray-launcher", "1.2.2")


def observing_ray(on_job: Callable[[Any], None]) -> AbstractContextManager[None]:
    """`on_job` is given the `ray.ObjectRef` of each job."""
    with RAY_LAUNCHER.guard():
        from hydra_plugins.hydra_ray_launcher import _core
    return observing(RAY_LAUNCHER, _core, "launch_job_on_ray", on_job)

"""The devices that a run's networks train on, and how many workers those have room for."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import joblib

from runner.config.plan import Plan
from runner.config.settings import RunOptions
from runner.models.networks.devices import CPU, Device, device_for
from runner.models.networks.schedule import Schedule

log = logging.getLogger(__name__)


def gpus_of(plan: Plan) -> set[Device]:
    pipelines = [plan.pipeline, *(candidate.pipeline for candidate in plan.candidates)]
    return {
        device_for(setting.accelerator)
        for pipeline in pipelines
        for part in pipeline.estimator.parts()
        for setting in part.get_params(deep=False).values()
        if isinstance(setting, Schedule)
    } - {CPU}


def device_name(plan: Plan) -> str:
    return ", ".join(sorted(map(str, gpus_of(plan) or {CPU})))


def with_room_on_gpu(options: RunOptions, plans: Sequence[Plan]) -> RunOptions:
    """A worker that has once used a GPU keeps some of its memory, so turns alone are not enough."""
    gpus = {gpu for plan in plans for gpu in gpus_of(plan) if gpu.units}
    room = min((gpu.places for gpu in gpus), default=0)
    if options.backend == "ray" or not 0 < room < joblib.effective_n_jobs(options.n_jobs):
        return options
    log.info("Using %d workers, as networks train on %s.", room, ", ".join(map(str, gpus)))
    return replace(options, n_jobs=room)

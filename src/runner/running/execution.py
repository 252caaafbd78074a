"""Carry out a request: one run, or a sweep that carries on past failed jobs."""

import logging
import uuid
from collections.abc import Sequence
from pathlib import Path

from runner.config.composer import Composer
from runner.config.request import Request
from runner.digests.cache_key import cache_key
from runner.digests.code_digest import forget_edited_plug_ins
from runner.parallel.user_state import map_in_user_state
from runner.results.sweep_report import write_summary
from runner.running import launchers
from runner.running.device_use import with_room_on_gpu
from runner.running.hydra_hooks import log_levels
from runner.running.job import RunJob, single_job
from runner.running.resources import Resources
from runner.running.sweep_plan import SweepPlan, plan_sweep
from runner.storage.folders import is_finished_and_whole
from runner.storage.run_folder import Run, find_run
from runner.storage.sweep_folder import Sweep, find_sweep, keep_summary

log = logging.getLogger(__name__)

_JOBS_PER_WORKER = 8


def execute(
    overrides: Sequence[str], multirun: bool = False, config_dirs: Sequence[str | Path] = ()
) -> Run | Sweep:
    """A single run raises its failure; a sweep lists its failures."""
    forget_edited_plug_ins()
    return carry_out(Request.read(Composer(config_dirs), overrides, multirun), overrides)


def carry_out(request: Request, typed: Sequence[str]) -> Run | Sweep:
    request.refuse_idle_settings()
    with log_levels(request.composer.draft(request.first)):
        if request.is_sweep:
            return _run_sweep(request, typed)
        job = single_job(request)
        with (
            Resources(with_room_on_gpu(job.plan.options, [job.plan])) as resources,
            resources.hooks.around(job.plan.for_callbacks, is_sweep=False),
        ):
            run, error = job.start(resources).result()
    if error is not None:
        raise error
    return run


def _run_sweep(request: Request, typed: Sequence[str]) -> Sweep:
    plan = (
        plan_sweep(request) if request.uses_own_sweeper else launchers.plan_search(request, typed)
    )
    earlier = find_sweep(plan.folder)
    sweep = Sweep(plan.folder, plan.name, earlier.id if earlier else uuid.uuid4().hex)
    sweep.command = request.composer.command(typed, multirun=True)
    folders = [job.folder for job in plan.jobs]
    if earlier and earlier.finished and folders != [run.folder for run in earlier.runs]:
        keep_summary(earlier)
    sweep.save_record()
    first = plan.jobs[0].plan if plan.jobs else plan.first
    is_here = request.uses_own_sweeper and request.uses_own_launcher
    with (
        Resources(
            with_room_on_gpu(first.options, [job.plan for job in plan.jobs if is_here])
        ) as resources,
        resources.hooks.around(first.for_callbacks, is_sweep=True),
    ):
        resources.tracker.sweep = sweep
        if is_here:
            sweep.runs = _run_here(plan, resources)
        else:
            sweep.runs = launchers.launch(request, plan, typed)
            for run in sweep.runs:  # from here: SQLite takes no writers from other machines
                resources.tracker.log_run(run)
        ids = [(run.record.id, run.record.name) for run in sweep.runs]
        key = cache_key([ids, plan.analyses, write_summary])
        sweep.summary_key = key.digest
        same = earlier is not None and earlier.summary_key == key.reusable != ""
        if not (same and is_finished_and_whole(earlier)):
            write_summary(sweep, plan.analyses.values())
        sweep.finish()
        resources.tracker.log_sweep(sweep)
    return sweep


def _run_here(plan: SweepPlan, resources: Resources) -> list[Run]:
    is_local = plan.first.options.backend == "loky" and plan.first.for_callbacks is None
    if is_local and 1 < resources.loop.workers.n_jobs <= len(plan.jobs) / _JOBS_PER_WORKER:
        return _job_by_worker(plan, resources)
    outcomes = []
    for number, job in enumerate(plan.jobs, 1):
        log.info("[%d/%d] %s", number, len(plan.jobs), job.name)
        outcomes.append(job.start(resources))
        if len(outcomes) > 2:  # reports must not pile up in memory
            outcomes[-3].result()
    return [outcome.result()[0] for outcome in outcomes]


def _job_by_worker(plan: SweepPlan, resources: Resources) -> list[Run]:
    """With many jobs, scoring and drawing in one process would leave the workers idle."""
    runs: dict[int, Run] = {}
    # Jobs that have finished before are most likely up to date, which needs no pool.
    resumed = all(is_finished_and_whole(find_run(job.folder)) for job in plan.jobs)
    if not resumed:
        resources.tracker.warm_up()
    workers, code = resources.loop.workers, [job.code for job in plan.jobs]
    for index, run in map_in_user_state(workers, code, _whole_job, None, plan.jobs, resumed):
        runs[index] = run
        log.info("[%d/%d] %s", len(runs), len(plan.jobs), run.record.name)
        resources.tracker.log_run(run)
    return [runs[index] for index in sorted(runs)]


def _whole_job(_shared: None, job: RunJob) -> Run:
    return job.run_elsewhere(n_jobs=1)

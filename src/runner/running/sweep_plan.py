"""The checked jobs of a sweep, and their folders."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from runner.config.composer import GROUPS
from runner.config.overrides import override_value, parse
from runner.config.plan import Plan, build_analyses, drop_idle_settings, make_plan
from runner.config.request import Request
from runner.core.errors import ConfigError, DataError
from runner.core.fingerprint import fingerprint
from runner.core.text import safe_name
from runner.datasets.base import Corpus, Loader
from runner.running.job import RunJob, output_folder
from runner.storage.run_folder import require_free
from runner.storage.sweep_folder import require_free_for_summary

log = logging.getLogger(__name__)

_MOST_JOBS = 10_000


@dataclass(frozen=True)
class SweepPlan:
    name: str
    folder: Path
    first: Plan
    jobs: list[RunJob]
    analyses: dict[str, Callable[..., Any]]


def plan_sweep(request: Request) -> SweepPlan:
    """Every job is checked, and its folder too, before the first one starts."""
    if open_ended := [key for key, values in request.axes.items() if not values]:
        raise ConfigError(
            f"{open_ended[0]} is an interval, which a grid cannot cover. List its values, or add "
            "hydra/sweeper=optuna."
        )
    if (size := math.prod(map(len, request.axes.values()))) > _MOST_JOBS:
        raise ConfigError(f"This sweep has {size:,} jobs; the limit is {_MOST_JOBS:,}. Split it.")
    cells = [
        [f"{key}={value}" for key, value in zip(request.axes, values, strict=True)]
        for values in product(*request.axes.values())
    ]
    configs = [request.composer.compose([*request.overrides, *cell]) for cell in cells]
    in_use = [g for g in GROUPS[1:] if any("_target_" in config[g] for config in configs)]
    plans = []
    for cell, config in zip(cells, configs, strict=True):
        drop_idle_settings(config, in_use)
        plans.append(make_plan(request.composer, [*request.overrides, *cell], config))
    if plans[0].options.sweep.skip_absent:
        cells, plans = _on_present_data(cells, plans)
    sweep = sweep_around(plans[0], fingerprint([plan.identity for plan in plans]))
    for cell, plan in zip(cells, plans, strict=True):
        sweep.jobs.append(sweep_job(plan, sweep.folder, cell))
        require_free(sweep.jobs[-1].folder, plan.identity)
    return sweep


def _on_present_data(
    cells: list[list[str]], plans: list[Plan]
) -> tuple[list[list[str]], list[Plan]]:
    def is_absent(loader: Loader) -> bool:
        return isinstance(loader, Corpus) and not (
            loader.root.is_file() or any(loader.root.glob("*"))
        )

    absent = list(
        dict.fromkeys(p.config["choices"]["dataset"] for p in plans if is_absent(p.loader))
    )
    kept = [number for number, plan in enumerate(plans) if not is_absent(plan.loader)]
    if not kept:
        raise DataError(
            f"None of {', '.join(absent)} is in {plans[0].options.data_dir}. Set data_dir, or run "
            "`python -m runner inspect dataset=NAME`, which fetches one or says where to get it."
        )
    if absent:
        log.warning("Left out, as they are not in data_dir: %s", ", ".join(absent))
    return [cells[number] for number in kept], [plans[number] for number in kept]


def sweep_around(first: Plan, identity: str) -> SweepPlan:
    """A sweep with no jobs yet."""
    name = first.options.name or first.config["choices"]["experiment"] or f"sweep-{first.name}"
    folder = output_folder(first, name, identity)
    require_free_for_summary(folder, "sweep.json")
    analyses = build_analyses(
        first.config["sweep"]["analyses"], "sweep.analyses", first.options.seed
    )
    return SweepPlan(name, folder, first, [], analyses)


def sweep_job(plan: Plan, sweep_folder: Path, cell: Sequence[str]) -> RunJob:
    varied = {o.key_or_group.replace("sweep.variant", "variant"): o.value() for o in parse(cell)}
    parts = [
        str(value)
        if key == "variant"
        else f"{key}={value if isinstance(value, str) else override_value(value)}"
        for key, value in varied.items()
    ]
    name = ",".join(parts) or plan.name
    shown = {key: "null" if value is None else value for key, value in varied.items()}
    return RunJob(plan, sweep_folder / safe_name(name), name, shown)

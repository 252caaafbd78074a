"""The checked jobs of a sweep, and their folders."""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from runner.config.composer import GROUPS, Composer
from runner.config.hydra_settings import Place, awaits_folder
from runner.config.objects import shown
from runner.config.overrides import override_value, parse
from runner.config.parts import describes_part
from runner.config.plan import Plan, build_analyses, drop_idle_settings, make_plan
from runner.config.request import Request
from runner.core.errors import ConfigError, DataError
from runner.datasets.base import Corpus, Loader
from runner.datasets.download import OpenCorpus, ZippedCorpus
from runner.digests.fingerprint import fingerprint
from runner.running.job import RunJob
from runner.running.placement import chosen_folder, output_folder
from runner.storage.claiming import require_free
from runner.storage.sweep_folder import require_free_for_summary
from runner.utilities.text import safe_name

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SweepPlan:
    name: str
    folder: Path
    first: Plan
    jobs: list[RunJob]
    analyses: dict[str, Callable[..., Any]]


def plan_sweep(request: Request) -> SweepPlan:
    """Every job is checked, and its folder too, before the first one starts."""
    cells = request.cells()
    composers = [request.composer.at(Place(number)) for number in range(len(cells))]
    typed = [[*request.overrides, *cell] for cell in cells]
    configs = [own.compose(overrides) for own, overrides in zip(composers, typed, strict=True)]
    in_use = [g for g in GROUPS[1:] if any(describes_part(config[g]) for config in configs)]
    plans = []
    for composer, overrides, config in zip(composers, typed, configs, strict=True):
        drop_idle_settings(config, in_use)
        plans.append(make_plan(composer, overrides, config))
    kept = _on_present_data(plans) if plans[0].options.sweep.skip_absent else range(len(plans))
    identity = fingerprint([plans[number].identity for number in kept])
    sweep = sweep_around(plans[kept[0]], identity, composers[kept[0]], typed[kept[0]])
    for n in kept:
        job = placed_job(plans[n], composers[n], typed[n], sweep.folder, cells[n], in_use)
        require_free(job.folder, job.plan.identity)
        sweep.jobs.append(job)
    _require_apart(sweep.jobs)
    if request.uses_own_launcher and any(
        p.options.env_set != plans[0].options.env_set for p in plans
    ):
        raise ConfigError(
            "hydra.job.env_set differs between jobs, but they share their workers. Give each job "
            "its own process with hydra/launcher=joblib."
        )
    return sweep


def _require_apart(jobs: list[RunJob]) -> None:
    folders = Counter(job.folder for job in jobs)
    for job in jobs:
        if folders[job.folder] > 1 or any(parent in folders for parent in job.folder.parents):
            raise ConfigError(
                f"Several jobs would share {job.folder}. Let hydra.sweep.subdir tell them apart, "
                "as ${hydra.job.num} does."
            )


def _on_present_data(plans: list[Plan]) -> Sequence[int]:
    def is_absent(loader: Loader) -> bool:
        if isinstance(loader, OpenCorpus | ZippedCorpus):
            return loader.lacks_files()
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
            "`python -m runner download NAME`, which fetches one or says where to get it."
        )
    if absent:
        log.warning("Left out, as they are not in data_dir: %s", ", ".join(absent))
    return kept


def sweep_around(
    first: Plan, identity: str, composer: Composer | None = None, overrides: Sequence[str] = ()
) -> SweepPlan:
    """A sweep with no jobs yet."""
    name = first.options.name or first.config["choices"]["experiment"] or f"sweep-{first.name}"
    composer = composer or Composer()
    folder = chosen_folder(first, composer, overrides, "sweep.dir") or output_folder(
        first, name, identity
    )
    require_free_for_summary(folder, "sweep.json")
    nodes = composer.objects.live(first.config["sweep"]["analyses"], "sweep.analyses")
    analyses = build_analyses(nodes, "sweep.analyses", first.options.seed)
    return SweepPlan(name, folder, first, [], analyses)


def placed_job(
    plan: Plan,
    composer: Composer,
    overrides: Sequence[str],
    sweep_folder: Path,
    cell: Sequence[str],
    varied_groups: Sequence[str] = (),
) -> RunJob:
    """The job in the folder that `hydra.sweep.subdir` names, if it is set."""
    job = sweep_job(plan, sweep_folder, cell)
    if (subdir := composer.draft(overrides).hydra_value("sweep.subdir")) is not None:
        job.folder = (sweep_folder / str(subdir)).resolve()
        if sweep_folder not in job.folder.parents or awaits_folder(subdir):
            raise ConfigError(
                f"hydra.sweep.subdir is '{subdir}', which is not inside the sweep's folder."
            )
    if awaits_folder([plan.config, plan.for_callbacks]):
        composer = composer.at(Place(composer.place.number, job.folder, sweep_folder))
        drop_idle_settings(config := composer.compose(overrides), varied_groups)
        job.plan = make_plan(composer, overrides, config)
    return job


def sweep_job(plan: Plan, sweep_folder: Path, cell: Sequence[str]) -> RunJob:
    varied = {
        o.key_or_group.replace("sweep.variant", "variant"): shown(o.value()) for o in parse(cell)
    }
    parts = [
        str(value)
        if key == "variant"
        else f"{key}={value if isinstance(value, str) else override_value(value)}"
        for key, value in varied.items()
    ]
    name = ",".join(parts) or plan.name
    named = {key: "null" if value is None else value for key, value in varied.items()}
    return RunJob(plan, sweep_folder / safe_name(name), name, named)

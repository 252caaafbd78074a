"""Fit a run's pipeline on its open people, and score the sealed ones."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from runner.config.objects import TOKEN
from runner.config.overrides import parse
from runner.config.plan import make_plan
from runner.config.stored import StoredComposer
from runner.core.errors import ConfigError, DataError
from runner.digests import memo
from runner.evaluation.splits import OpenedSeal
from runner.experiment.seal import open_part
from runner.running.job import RunJob, as_usually_read
from runner.running.resources import Resources
from runner.running.seal_watch import sealed_signals
from runner.storage.run_folder import SEALED, Run, load_run
from runner.storage.seal_log import Signals, log_opening, openings_of
from runner.storage.sweep_folder import find_sweep

_MAY_CHANGE = ("tracking.", "cache", "n_jobs", "backend", "save_model", "dataset.path")
"""Where the data is and how the work is done. Anything else would make it another design."""


def open_seal(run: Run, composer: StoredComposer, overrides: Sequence[str]) -> Run:
    """The test on the sealed people, which is stored in `sealed/` inside the run's folder."""
    overrides = composer.without_repeats(overrides)
    for override in parse(overrides):
        if not override.key_or_group.startswith(_MAY_CHANGE):
            other = " It is not the object that the run had." * (TOKEN in str(override.input_line))
            raise ConfigError(
                f"unseal tests the run as it is, so '{override.input_line}' cannot be set.{other}"
            )
    record, overrides = run.record, ["save_model=false", *overrides]
    config = composer.compose(overrides)
    config["analyses"] = {}
    command = shlex.join(["python", "-m", "runner", "unseal", str(run.folder)])
    plan = replace(make_plan(composer, overrides, config), for_callbacks=None, command=command)
    test = OpenedSeal(subjects=tuple(record.sealed_subjects), copies=plan.validation.copies)
    config["validation"] = {"_target_": f"{OpenedSeal.__module__}.{OpenedSeal.__name__}"}
    config["validation"] |= {"subjects": record.sealed_subjects, "copies": test.copies}
    config["choices"]["validation"] = "sealed"
    job = RunJob(replace(plan, validation=test), run.folder / SEALED, f"{record.name}, sealed")
    with Resources(plan.options) as resources:
        with memo.using(resources.cache):
            whole = resources.dataset(plan)
            seen = open_part(whole, plan.validation)
        same_people = list(seen.sealed_subjects) == record.sealed_subjects
        # A causal run of version 0.2.0 read its files as any other run does.
        is_same = record.data_fingerprint == seen.fingerprint or (
            record.data_fingerprint == as_usually_read(plan, seen).fingerprint
        )
        if not (is_same and same_people):
            raise DataError(
                f"The data has changed since the run in {run.folder}. Run its command again first."
            )
        signals = sealed_signals(whole, seen)
        job.warnings = [_times_opened(run, signals)]
        result, error = job.start(resources).result()
    if error is not None:
        raise error
    log_opening(run, signals)
    return result


def sealed_run(given: str | Path) -> Run:
    folder = Path(given).expanduser().resolve()
    if find_sweep(folder) is not None:
        raise ConfigError(
            f"{folder} is a sweep. Choose one job first, and name its folder: a seal that picks "
            "the winner is no longer a test."
        )
    run = load_run(folder)
    if not run.record.sealed_subjects:
        raise ConfigError(
            f"The run in {folder} sealed nobody. Run it with validation.sealed=0.25 first."
        )
    return run


def _times_opened(run: Run, signals: Signals) -> str:
    earlier = openings_of(run, signals)
    if not earlier:
        return "This seal has been opened 1 time."
    text = f"This seal has been opened {len(earlier) + 1} times"
    if n_unsealed := sum(entry["event"] == "used" for entry in earlier):
        text += f" ({n_unsealed} of them by a run without the seal)"
    designs = len({run.record.identity, *(entry["design"] for entry in earlier)})
    if designs == 1:
        return f"{text}, always with these settings."
    return f"{text}, for {designs} designs. If you choose among them, this score is optimistic too."

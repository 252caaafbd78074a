"""Repeat a run from its folder, and say what has changed since."""

import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from runner.config.identity import deciding_settings
from runner.config.request import Request
from runner.config.stored import StoredComposer
from runner.core.errors import ConfigError, DataError
from runner.running.evaluate import EXTERNAL
from runner.running.execution import carry_out
from runner.storage.run_folder import RECORD, SEALED, Run, find_run
from runner.storage.sweep_folder import Sweep, find_sweep
from runner.utilities.text import some_of

log = logging.getLogger(__name__)


def stored_run(given: str | Path) -> Run:
    """The run in this folder, even one that failed."""
    folder = Path(given).expanduser().resolve()
    if (sweep := find_sweep(folder)) is not None:
        whole = f", or give its command again: {sweep.command}" if sweep.command else "."
        raise ConfigError(f"{folder} is a sweep. Name the folder of one of its jobs{whole}")
    if (run := find_run(folder)) is None:
        raise DataError(f"{folder} is not the folder of a run: it has no readable {RECORD}.")
    if run.config["choices"].get("validation") == SEALED:
        raise ConfigError(
            "Each test on sealed people is counted, so it cannot be rerun. Use unseal on the run "
            "that it belongs to."
        )
    if run.config["choices"].get("validation") == EXTERNAL:
        raise ConfigError(
            f"This run evaluated a saved model. To repeat it, give its command again: "
            f"{run.record.command}"
        )
    return run


def rerun(
    run: Run, composer: StoredComposer, overrides: Sequence[str], multirun: bool = False
) -> Run | Sweep:
    """The run's own folder stays as it is, unless `output_dir` names it."""
    overrides = composer.without_repeats(overrides)
    # Read now, as the folder may be reused. A folder that was passed on may lack them.
    earlier, scores = None, {}
    if run.finished and (run.folder / "predictions.csv").is_file():
        try:
            earlier, scores = run.predictions, run.metrics
        except DataError:
            log.warning("warning: The first run's results are damaged, so they are not compared.")
    result = carry_out(Request.read(composer, overrides, multirun), overrides)
    repeats = [
        own for own in (result.runs if isinstance(result, Sweep) else [result]) if own.finished
    ]
    for change in dict.fromkeys(change for own in repeats for change in changes(run, own)):
        log.warning("warning: %s", change)
    if isinstance(result, Run) and run.finished and not changes(run, result):
        log.info("The data and the code are the same as in the first run.")
    if isinstance(result, Run) and earlier is not None:
        if _alike(result.predictions, earlier):
            log.info("The predictions are the same as in the first run.")
        elif deciding_settings(run.config) == deciding_settings(result.config):
            name = run.record.objective
            log.warning(
                "warning: The predictions differ from the first run's, although the settings are "
                "the same. Its %s was %.3f.",
                name,
                scores[name],
            )
    return result


def changes(first: Run, second: Run) -> list[str]:
    """Sentences on how the data, the device and the code of two runs differ."""
    then, now, found = first.record, second.record, []
    if then.data_fingerprint not in ("", now.data_fingerprint):
        cause = "has changed since" if _on_same_dataset(first, second) else "is not that of"
        found.append(f"The data {cause} the first run.")
    if then.device not in ("", now.device):
        found.append(f"The first run trained on {then.device}, and this one on {now.device}.")
    if then.processor and then.processor != now.processor:
        old, new = (", ".join(filter(None, run.processor.values())) for run in (then, now))
        found.append(
            f"The first run used other processor kernels ({old}) than this one ({new}), "
            "so its sums were rounded differently."
        )
    versions = [
        f"{name} {version or 'absent'} to {now.versions[name] or 'absent'}"
        for name, version in then.versions.items()
        if now.versions.get(name, version) != version
    ]
    modules = [name for name, digest in then.code.items() if now.code.get(name, digest) != digest]
    own = [name for name in modules if not name.startswith("runner.")]
    if len(own) < len(modules) or (first.finished and not then.code):  # by an earlier release
        own.append("the runner")
    if own or versions:
        found.append(f"The code has changed since the first run: {some_of([*own, *versions])}.")
    return found


def _alike(now: pd.DataFrame, then: pd.DataFrame) -> bool:
    """In the columns that the first run had, and but for rounding or a solver's tolerance."""
    try:
        for name, column in then.items():
            margin = 1e-3 if str(name).startswith("p_") else 1e-8
            pd.testing.assert_series_equal(now[name], column, check_dtype=False, atol=margin)
    except (AssertionError, KeyError):
        return False
    return True


def _on_same_dataset(first: Run, second: Run) -> bool:
    then, now = deciding_settings(first.config), deciding_settings(second.config)
    return all(then[key] == now[key] for key in ("dataset", "extra_data"))

"""Hydra's own settings: which of them the runner honours, and why it refuses the others."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from hydra.core.override_parser.types import Override

from runner.config.groups import Config
from runner.config.objects import is_secret
from runner.core.errors import ConfigError
from runner.libraries.hydra import get_overrides_dirname

RUN_FOLDER, SWEEP_FOLDER, JOB_FOLDER = "<run folder>", "<sweep folder>", "<job folder>"
"""What stands for a folder until the settings, which name it, are known."""
_HONOURED = (
    *("run.dir", "sweep.dir", "sweep.subdir", "mode", "searchpath", "verbose", "callbacks"),
    *("launcher", "sweeper", "job.name", "job.env_set", "job.env_copy", "job.config"),
)
_LOGGING = "progress always goes to standard error. Use hydra.verbose or hydra/job_logging=disabled"
_REASONS = {
    "job.chdir": "jobs share their workers and their relative paths, so the working folder stays. "
    "Use ${hydra:runtime.output_dir} for a path in the run's folder",
    "output_subdir": "a run's config.yaml and run.json already hold its config and its command",
    "job_logging": _LOGGING,
    "hydra_logging": _LOGGING,
    "help": "--help is the runner's own",
    "hydra_help": "--help is the runner's own",
}
_IDLE_VALUES = {"job.chdir": (False, None), "output_subdir": (None,)}


@dataclass(frozen=True)
class Place:
    """Where a job stands, for `${hydra:job.num}` and `${hydra:runtime.output_dir}`."""

    number: int | None = None
    folder: Path | None = None
    sweep_folder: Path | None = None


def require_honoured(asked: Config, choices: Config) -> None:
    """`asked` holds what the user has set below `hydra`, by dotted key."""
    for group in ("job_logging", "hydra_logging"):
        if choices.get(f"hydra/{group}") not in ("default", "none", "disabled", None):
            raise ConfigError(f"hydra/{group} cannot be {choices[f'hydra/{group}']}: {_LOGGING}.")
    for key, value in asked.items():
        if not below(key, _HONOURED) and value not in _IDLE_VALUES.get(key, ({},)):
            reason = _REASONS.get(key) or _REASONS.get(key.partition(".")[0])
            raise ConfigError(f"hydra.{key} cannot be set: {reason or 'the runner fills it in'}.")
        if key.startswith("job.env_set.") and is_secret(key):
            raise ConfigError(
                f"hydra.{key} would be stored with the run. Set a secret in the shell instead."
            )


def below(key: str, names: Collection[str]) -> bool:
    return any(key == name or key.startswith(f"{name}.") for name in names)


def fill_in(hydra: Config, asked: Config, overrides: Sequence[Override], place: Place) -> None:
    """Give Hydra's node the facts of this job, which an interpolation may ask for."""
    job, own = hydra["job"], [o for o in overrides if not o.is_hydra_override()]
    hydra["overrides"] = {
        "hydra": [o.input_line for o in overrides if o.is_hydra_override()],
        "task": [o.input_line for o in own],
    }
    job["override_dirname"] = get_overrides_dirname(own, **job["config"]["override_dirname"])
    job["name"] = asked.get("job.name", "runner")
    hydra["mode"] = "RUN" if place.number is None else "MULTIRUN"
    if place.number is not None:
        job["num"], job["id"] = place.number, str(place.number)
    hydra["runtime"]["output_dir"] = str(place.folder or RUN_FOLDER)
    usual = {
        "run.dir": place.folder or RUN_FOLDER,
        "sweep.dir": place.sweep_folder or SWEEP_FOLDER,
        "sweep.subdir": place.folder.name if place.folder else JOB_FOLDER,
    }
    for key, folder in usual.items():
        node, name = key.split(".")
        hydra[node][name] = asked.get(key, str(folder))


def awaits_folder(values: object) -> bool:
    return any(mark in repr(values) for mark in (RUN_FOLDER, SWEEP_FOLDER, JOB_FOLDER))

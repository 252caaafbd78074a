"""The runner from Python. `runner.run`, `runner.load_run` and the rest lead here."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from runner.config.composer import Composer
from runner.config.from_python import Overrides, as_overrides
from runner.config.request import Request
from runner.config.settings import read_options
from runner.config.stored import StoredComposer
from runner.core.errors import ConfigError
from runner.datasets.harmonization import Harmonization
from runner.digests.code_digest import forget_edited_plug_ins
from runner.inference.model import Model, open_model
from runner.inference.pyfunc import PyfuncModel, load_pyfunc
from runner.results.across_datasets import AcrossDatasets
from runner.results.comparison import Comparison
from runner.results.comparison_report import compare_folders
from runner.running import evaluate as evaluating
from runner.running import rerun as repeating
from runner.running.execution import carry_out
from runner.running.unseal import open_seal, sealed_run
from runner.storage.run_folder import Run, load_run
from runner.storage.sweep_folder import Sweep, load_sweep

__all__ = [
    "compare",
    "evaluate",
    "load_model",
    "load_run",
    "load_sweep",
    "rerun",
    "run",
    "sweep",
    "unseal",
]

Folder = str | Path | None


def run(
    *overrides: Overrides,
    config_dir: Folder = None,
    config_name: str | None = None,
    config_path: Folder = None,
    **settings: Any,
) -> Run:
    """Cross-validate one pipeline on one dataset, and give the stored run.

    Overrides are texts as on the command line, mappings or keywords. Any part may be an object,
    as in `run(dataset=frame, features=function, model=LogisticRegression())`. `config_dir`,
    `config_name` and `config_path` are as Hydra's flags of those names.

    >>> import runner
    >>> done = runner.run("dataset.n_subjects=3", {"windowing.stride": 80}, model="lda")
    >>> done.metrics["n_subjects"], len(done.tables["per_subject"])
    (3, 3)
    """
    forget_edited_plug_ins()
    composer = Composer(_listed(config_dir), config_name, config_path)
    texts = as_overrides([*overrides, settings], composer)
    request = Request.read(composer, texts, multirun=False)
    if request.is_sweep:
        raise ConfigError("This preset is a sweep. Call runner.sweep instead.")
    return _with_objects(load_run(carry_out(request, texts).folder), composer)


def sweep(
    *overrides: Overrides,
    config_dir: Folder = None,
    config_name: str | None = None,
    config_path: Folder = None,
    **settings: Any,
) -> Sweep:
    """Run every combination of some settings. A job that fails is listed in `failures`.

    It takes what `run` takes. A list is swept, unless its setting takes a list.

    >>> import runner
    >>> grid = runner.sweep("dataset.n_subjects=3", "windowing.size=50,80", model="lda")
    >>> grid.table["windowing.size"].tolist()
    [50, 80]
    """
    forget_edited_plug_ins()
    composer = Composer(_listed(config_dir), config_name, config_path)
    texts = as_overrides([*overrides, settings], composer, sweeps=True)
    result = load_sweep(carry_out(Request.read(composer, texts, multirun=True), texts).folder)
    result.runs = [_with_objects(job, composer) for job in result.runs]
    return result


def rerun(
    source: str | Path | Run, *overrides: Overrides, config_dir: Folder = None, **settings: Any
) -> Run:
    """Repeat a run from its stored config, with any changes. Warns if data or code has changed."""
    stored = repeating.stored_run(source.folder if isinstance(source, Run) else source)
    composer = _composer_of(stored, source, config_dir)
    texts = as_overrides([*overrides, settings], composer)
    if Request.read(composer, composer.without_repeats(texts), multirun=False).is_sweep:
        raise ConfigError("This is a sweep. Call runner.sweep instead.")
    return _with_objects(load_run(repeating.rerun(stored, composer, texts).folder), composer)


def unseal(
    source: str | Path | Run, *overrides: Overrides, config_dir: Folder = None, **settings: Any
) -> Run:
    """Score the people whom a run's `validation.sealed` set aside."""
    stored = sealed_run(source.folder if isinstance(source, Run) else source)
    composer = _composer_of(stored, source, config_dir)
    texts = as_overrides([*overrides, settings], composer)
    return load_run(open_seal(stored, composer, texts).folder)


def load_model(
    source: str | Path | Run, *, tracking_uri: str | None = None, trust: Sequence[str] = ()
) -> Model:
    """Open the saved model of a run, given as the run, its folder, its ID or `models:/NAME/1`.

    `trust` names the modules of any plug-ins in the model, which loading will import.
    """
    composer = Composer()
    overrides = as_overrides([{"tracking.uri": tracking_uri}] if tracking_uri else [], composer)
    uri = read_options(composer.compose(overrides)).tracking.uri
    return open_model(_folder_of(source), uri, trust)


def evaluate(
    model: str | Path | Run | Model,
    *overrides: Overrides,
    classes: Mapping[Any, Any] | None = None,
    channels: Mapping[str, str] | None = None,
    scale: Mapping[str, float] | None = None,
    offset: Mapping[str, float] | None = None,
    trust: Sequence[str] = (),
    config_dir: Folder = None,
    **settings: Any,
) -> Run:
    """Score a saved model on labelled data, such as another cohort, and give the stored run.

    `model` is whatever `load_model` takes or gives. The data is named as for `run`, as in
    `evaluate(trained, dataset=frame, classes={"wlk": "WALKING", "sit": "SITTING"})`.
    `classes` gives, for each label of the data, the class of the model that it stands for, or a
    list of them. The model then chooses among those classes, and other labels are left out.
    `channels` renames channels or sensors. `scale` multiplies them, and `offset` is then added.

    >>> import runner
    >>> trained = runner.run("dataset.n_subjects=3", model="lda", save_model=True)
    >>> done = runner.evaluate(trained, "dataset=simulated_hr", "dataset.seed=1")
    >>> done.metrics["cross_validated_n_subjects"], done.tables["channel_shift"]["channel"].tolist()
    (3.0, ['hr'])
    """
    if not isinstance(model, str | Path | Run | Model):
        raise ConfigError(
            "evaluate takes a run that was made with save_model=True, its folder, or the result of "
            f"load_model, and not a {type(model).__name__}."
        )
    forget_edited_plug_ins()
    composer = Composer(_listed(config_dir))
    mappings = {"classes": classes, "channels": channels, "scale": scale, "offset": offset}
    harmonization = Harmonization.of(mappings)
    source = model if isinstance(model, Model) else _folder_of(model)
    texts, trust = (
        as_overrides([*overrides, settings], composer),
        [trust] if isinstance(trust, str) else trust,
    )
    done = evaluating.evaluate(composer, source, texts, harmonization, trust)
    return _with_objects(load_run(done.folder), composer)


def compare(*sources: str | Path | Run | Sweep, metric: str = "") -> Comparison | AcrossDatasets:
    """Test the differences between runs: paired by subject, or across several datasets.

    `sources` are runs, sweeps or their folders. `metric` is the first run's objective by default.
    """
    return compare_folders([_folder_of(source) for source in sources], metric)


def _folder_of(source: str | Path | Run | Sweep) -> str | Path:
    if isinstance(source, Run):
        return source.current_folder
    return source.folder if isinstance(source, Sweep) else source


def _listed(folder: Folder) -> list[str | Path]:
    return [folder] if folder else []


def _with_objects(result: Run, composer: Composer) -> Run:
    result.objects = composer.objects.used_by(result.config)
    return result


def _composer_of(stored: Run, source: str | Path | Run, config_dir: Folder) -> StoredComposer:
    forget_edited_plug_ins()
    composer = StoredComposer(stored, _listed(config_dir))
    for value in source.objects if isinstance(source, Run) else ():
        as_overrides([{"object": value}], composer)
    return composer


def _load_pyfunc(folder: str) -> PyfuncModel:
    """Called by `mlflow.pyfunc.load_model`. Stored models name this module."""
    return load_pyfunc(folder)

"""Look at data, and apply a saved model to it."""

import sys
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING

from runner.cli.arguments import Arguments
from runner.cli.decisions import show_decisions
from runner.core.dataset import Dataset
from runner.core.errors import UserError
from runner.datasets.base import Loader, with_known_settings
from runner.datasets.own.loader import OwnData
from runner.experiment.loading import dataset_clock
from runner.readers.options import ReadOptions, listed

if TYPE_CHECKING:
    from runner.config.composer import Config
    from runner.inference.model import Model

_PREDICT_KEYS = ("dataset", "data_dir=", "tracking.", "cache", "n_jobs=")
_STANDARD_INPUT = "input=-"
_SUMMARY_ROWS = 20
_SEE_EVALUATE = (
    "note: this data has labels. To score the model on them, with intervals and baselines, use "
    "`python -m runner evaluate` with the same model and data."
)


def inspect(arguments: Arguments) -> int:
    from runner.reporting.inspection import describe

    saved = arguments.take("save")
    loader, config = _loader(arguments, arguments.take("input"))
    names_target = any(word.startswith(("target", "covariates=")) for word in arguments.words)
    dataset = _as_in_a_run(loader, config) if names_target else loader.load()
    print(describe(dataset).rstrip())
    show_decisions(dataset, config["dataset"], saved)
    return 0


def _as_in_a_run(loader: Loader, config: "Config") -> Dataset:
    from runner.config.assembly import build_part
    from runner.config.plan import reading_for
    from runner.experiment.targets.base import Target

    target: Target = build_part(config, "target", 0, Target)
    covariates = tuple(map(str, listed(config.get("covariates"))))
    return target.prepared(reading_for(loader, target, covariates).load())


def model_and_loader(arguments: Arguments) -> tuple["Model", Loader]:
    """The saved model, and the data to be read as its own was. Takes all the remaining words."""
    from runner.datasets.folder import Folder
    from runner.inference.model import open_model

    source, given = arguments.take("model"), arguments.take("input")
    trust = [name.strip() for name in (arguments.take("trust") or "").strip("[]").split(",")]
    if source is None:
        raise UserError("Name the model: model=RUN_FOLDER, or model=MLFLOW_RUN_ID.")
    if given is None and not any(word.startswith("dataset=") for word in arguments.words):
        raise UserError("Name the data: input=FILE, or dataset=NAME dataset.path=FOLDER.")
    if idle := [word for word in arguments.words if not word.lstrip("+").startswith(_PREDICT_KEYS)]:
        raise UserError(
            f"A saved model cannot be changed by '{idle[0]}'. Leave it out, or run again."
        )
    trust = list(filter(None, trust))
    if given and arguments.is_spent and Path(source).expanduser().is_dir():  # Hydra has no part
        model = open_model(source, "", trust)
        return model, Folder(path=given, **model.reading_defaults())
    from runner.config.settings import read_options

    loader, config = _loader(arguments, given)
    options = read_options(config)
    model = replace(open_model(source, options.tracking.uri, trust), n_jobs=options.n_jobs)
    if isinstance(loader, ReadOptions):
        keys = (word.partition("=")[0].lstrip("+~") for word in arguments.words)
        defaults = model.reading_defaults([key.removeprefix("dataset.") for key in keys])
        unset = {key: value for key, value in defaults.items() if not config["dataset"].get(key)}
        loader = replace(loader, **unset)
    return model, with_known_settings(loader, model.target.reading())


def predict(arguments: Arguments) -> int:
    from runner.reporting.text_tables import terminal
    from runner.storage.tables import write_table

    reference, adapt = arguments.take("reference"), arguments.take("adapt")
    if _STANDARD_INPUT in arguments.words:
        if reference or adapt:
            raise UserError("reference and adapt do not apply to input=-. Leave them out.")
        return _predict_live(arguments)
    output = Path(arguments.take("output") or "predictions.csv").expanduser()
    model, loader = model_and_loader(arguments)
    _require_safe_output(output, loader)
    dataset = model.target.prepared(loader.load(), strict=False)
    if adapt:
        _require_marks_are_kept(Path(adapt).expanduser(), output)
    predictions = model.predict(
        dataset, _like(loader, reference, output) if reference else None, adapt or None
    )
    write_table(predictions, output)
    written = [output, *model.task.export(predictions, dataset, output)]
    if (clock := dataset_clock(dataset)) is not None:
        written.append(output.with_name(f"{output.stem}_recordings.csv"))
        write_table(clock, written[-1])
    summaries = model.task.summaries(predictions, dataset)
    for name, table in summaries.items():
        written.append(output.with_name(f"{output.stem}_{name}.csv"))
        write_table(table.round(2), written[-1])
    if any(
        r.labels is not None or r.label or r.truth or r.marks is not None
        for r in dataset.recordings
    ):
        print(_SEE_EVALUATE, file=sys.stderr)
    if (printed := model.task.printed_summary(summaries, predictions, dataset)) is not None:
        print(terminal(printed.head(_SUMMARY_ROWS)), end="\n\n")
    if model.simulated:
        print("This model was trained on SIMULATED data.", file=sys.stderr)
    print(f"{len(predictions):,} predictions for {len(dataset.recordings)} recording(s)")
    for path in written[:7]:
        print(f"wrote {path}")
    if written[7:]:
        print(f"and {len(written) - 7} more files")
    return 0


def _predict_live(arguments: Arguments) -> int:
    from runner.cli.piped import predict_lines

    name = arguments.take("output") or "-"
    model, loader = model_and_loader(arguments)
    if not isinstance(loader, OwnData):
        raise UserError("input=- reads a table from standard input. Leave out dataset=NAME.")
    if (output := None if name == "-" else Path(name).expanduser()) is not None:
        _require_safe_output(output, loader)
    stream = model.stream(**{item.name: getattr(loader, item.name) for item in fields(loader)})
    if model.simulated:
        print("This model was trained on SIMULATED data.", file=sys.stderr)
    delay = f"A prediction is final at most {stream.delay_s:g} s after its window."
    print(f"Reading rows from standard input. {delay}", file=sys.stderr, flush=True)
    print(f"{predict_lines(stream, loader, output):,} predictions", file=sys.stderr)
    return 0


def _loader(arguments: Arguments, path: str | None) -> tuple[Loader, "Config"]:
    from runner.config.loaders import build_loader
    from runner.config.overrides import quoted

    overrides = arguments.words
    if path is not None:
        overrides = ["dataset=folder", *overrides, f"dataset.path={quoted(path)}"]
    config = arguments.composer().compose(overrides)
    return build_loader(config["dataset"], "dataset"), config


def _like(loader: Loader, path: str, output: Path) -> Dataset | str:
    """Other files, read with the input's settings but without its labels."""
    if not isinstance(loader, OwnData):
        return path
    other = replace(loader, path=path, labels=False)
    _require_safe_output(output, other)
    return other.load()


def _require_safe_output(output: Path, loader: Loader) -> None:
    if output.is_dir():
        raise UserError(f"output={output} is a folder. Name a file, such as {output / 'p.csv'}.")
    if output.suffix.lower() != ".csv":
        raise UserError(f"output={output} must end in .csv. The plot is written beside it.")
    if output.resolve() in {path.resolve() for path in loader.files() or ()}:
        raise UserError(f"output={output} is part of the input. Choose another name or folder.")
    if output.name == "predictions.csv" and (output.parent / "run.json").exists():
        raise UserError(f"output={output} holds a run's own predictions. Choose another name.")


def _require_marks_are_kept(marks: Path, output: Path) -> None:
    """Users correct the intervals table in place, and would then predict over it."""
    if marks.resolve() in {
        output.with_name(f"{output.stem}{ending}.csv").resolve() for ending in ("", "_intervals")
    }:
        raise UserError(
            f"output={output} would overwrite the marks in {marks}. Choose another name."
        )

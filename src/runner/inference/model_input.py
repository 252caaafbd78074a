"""New data, brought to the form that a model was trained on."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from runner.core.channels import kinds_of
from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError
from runner.core.recording import MEASURED_RATE, UNITS, Recording, stated_units
from runner.core.samples import Samples
from runner.datasets.harmonization import Harmonization
from runner.inference.fitted_pipeline import FittedPipeline
from runner.inference.input_needs import BEAT_TIMES, without_beats
from runner.readers.inherited import LEAST_SHARE_OF_RATE
from runner.readers.units import factor, unit_named
from runner.signal.resampling import resample
from runner.signal.windowing import Sliding
from runner.utilities.text import some_of

log = logging.getLogger(__name__)

_MISREAD_FROM = 500
"""Undated data that is this many times slower than the model's has its times in another unit."""


def read_arrays(model: FittedPipeline, data: Any, **reading: Any) -> Dataset:
    """Unnamed channels are the model's. Its rate is assumed only of windows like its own."""
    if not (hasattr(data, "__array__") or isinstance(data, list | tuple)):
        raise DataError(
            f"Give a DataFrame, a Dataset, an array or a path, not a {type(data).__name__}."
        )
    usual: dict[str, Any] = {"rate": model.rate, "channels": model.channels}
    dataset = Dataset.from_arrays(data, **usual | reading)
    size = dataset.window_size
    if "rate" not in reading and (size is None or size != _samples_per_window(model)):
        shape = f" Its windows have {_samples_per_window(model)} samples." if size else ""
        raise DataError(
            f"Give the rate of these arrays, as in rate={model.rate:g}, the model's own.{shape}"
        )
    if model.pipeline.relative_to_person and size and reading.get("subjects") is None:
        raise DataError(
            "This model judges each window against the person's own data. Say whose windows "
            "these are: subjects=..."
        )
    return dataset


def _samples_per_window(model: FittedPipeline) -> int | None:
    windowing = model.pipeline.windowing
    if model.window_size is None and isinstance(windowing, Sliding):
        return windowing.in_samples(model.rate)[0]
    return model.window_size


def require_values(model: FittedPipeline, dataset: Dataset) -> None:
    if model.training_data is None:
        return
    present = np.any([np.isfinite(r.signal).any(axis=0) for r in dataset.recordings], axis=0)
    if empty := [name for name, known in zip(model.channels, present, strict=True) if not known]:
        raise DataError(f"The model needs channel {some_of(empty)}, which has no values here.")


def warn_of_doubts(model: FittedPipeline, dataset: Dataset) -> None:
    if model.training_data is None:
        return
    require_values(model, dataset)
    for doubt in model.training_data.doubts(dataset.recordings, model.pipeline.relative_to_person):
        log.warning("warning: %s", doubt)


def _takes_any_signal(model: FittedPipeline) -> bool:
    return any(part.any_rate_and_channels for part in model.pipeline.estimator.parts())


def _rate_of(recording: Recording) -> float:
    """The rate at which it was measured, even if it is on the model's grid already."""
    return float(recording.info.get(MEASURED_RATE, recording.rate))


def tell_of_conversions(model: FittedPipeline, recordings: Sequence[Recording]) -> None:
    warnings, notes = conversion_remarks(model, recordings)
    for warning in warnings:
        log.warning("warning: %s", warning)
    for note in notes:
        log.info("note: %s", note)


def conversion_remarks(
    model: FittedPipeline, recordings: Sequence[Recording]
) -> tuple[list[str], list[str]]:
    """Warnings and notes on what `conformed` does to these recordings."""
    if _takes_any_signal(model):
        return [], []
    steps, warnings = model.pipeline.preprocessing, []
    needed = steps.rate_read(model.rate) if steps else model.rate
    if slow := [own for own in recordings if _rate_of(own) < LEAST_SHARE_OF_RATE * needed]:
        warnings.append(
            f"the model learned from {needed:g} Hz, but {slow[0].name} has only "
            f"{_rate_of(slow[0]):g} Hz. Interpolation does not bring back what is faster, so the "
            "predictions can be quite wrong. Train again with preprocessing=resample "
            f"preprocessing.rate={_rate_of(slow[0]):g}."
        )
    stated = {(n.casefold(), kind) for own in recordings for n, kind in (own.kinds or {}).items()}
    warnings += [
        f"{channel} is stated to be of kind {kind}, but is treated as {trained}, as in training."
        for channel, trained in model.kinds.items()
        for kind in sorted(k for name, k in stated if name == channel.casefold() and k != trained)
    ]
    changes = {item for own in recordings for item in _other_units(model, own).items()}
    return warnings, [
        f"{channel} is converted from {unit} to {learned}, as in training."
        for channel, (unit, learned) in sorted(changes)
    ]


def require_one_conversion(
    model: FittedPipeline, dataset: Dataset, harmonization: Harmonization
) -> None:
    """Refuse to rescale a channel by hand that is converted by its stated unit anyway."""
    if not (harmonization.scale or harmonization.offset):
        return
    renamed = replace(harmonization, scale={}, offset={}).with_channels(dataset)
    still_stated = stated_units(harmonization.with_channels(dataset).recordings)
    for recording in renamed.recordings:
        for channel, (unit, learned) in _other_units(model, recording).items():
            if factor(unit, learned) and channel not in still_stated:
                raise ConfigError(
                    f"{channel} is stated in {unit}, so it is converted to the model's {learned} "
                    "by itself. Leave it out of scale and offset."
                )


def _other_units(model: FittedPipeline, recording: Recording) -> dict[str, tuple[str, str]]:
    """For each channel that is stated in another unit than in training: that one, and the other."""
    learned = model.training_data.units if model.training_data else {}
    stated = {name.casefold(): unit for name, unit in stated_units([recording]).items()}
    pairs = {name: (stated.get(name.casefold(), unit), unit) for name, unit in learned.items()}
    pairs = {name: (unit_named(a) or a, unit_named(b) or b) for name, (a, b) in pairs.items()}
    return {name: pair for name, pair in pairs.items() if _are_other_units(*pair)}


def _are_other_units(one: str, other: str) -> bool:
    """Names that are not known, such as `adu` and `counts`, may mean the same."""
    return one != other and bool(factor(one, other) or (unit_named(one) and unit_named(other)))


def _in_training_units(model: FittedPipeline, recording: Recording) -> Recording:
    if not (others := _other_units(model, recording)):
        return recording
    factors = dict.fromkeys(recording.channels, 1.0)
    for channel, (unit, learned) in others.items():
        if (size := factor(unit, learned)) is None:
            raise DataError(
                f"'{recording.name}' gives {channel} in {unit}, but the model learned it in "
                f"{learned}. Convert it."
            )
        factors[channel] = size
    units = stated_units([recording]) | {name: learned for name, (_, learned) in others.items()}
    signal = recording.signal * list(factors.values())
    return replace(recording, signal=signal, info={**recording.info, UNITS: units})


def conformed(model: FittedPipeline, recording: Recording) -> Recording:
    """The training channels, in their order, kinds and units, at the training rate."""
    if model.needs is not None and BEAT_TIMES not in model.needs:
        recording = without_beats(recording)  # features=by_channel would add columns for them
    if _takes_any_signal(model):
        return _with_kinds_stated_in_training(model, recording)
    _require_plausible_rate(model, recording)
    found = [name.casefold() for name in recording.channels]
    if missing := [name for name in model.channels if name.casefold() not in found]:
        raise DataError(
            f"The model needs channel {some_of(missing)}, but '{recording.name}' has only "
            f"{some_of(list(recording.channels))}. Name the columns as they were in training. "
            f"`evaluate` can rename them: 'channels={{OLD_NAME:{missing[0]}}}'."
        )
    columns = [found.index(name.casefold()) for name in model.channels]
    in_order = columns == list(range(len(found)))
    signal = recording.signal if in_order else recording.signal[:, columns]
    chosen = replace(recording, signal=signal, channels=model.channels).with_kinds(model.kinds)
    return resample(_in_training_units(model, chosen), model.rate, causal=model.pipeline.is_causal)


def _require_plausible_rate(model: FittedPipeline, recording: Recording) -> None:
    steps = model.pipeline.preprocessing
    needed = steps.rate_read(model.rate) if steps else model.rate
    if recording.start is None and _MISREAD_FROM * _rate_of(recording) <= needed:
        raise DataError(
            f"The samples of '{recording.name}' would be {1 / _rate_of(recording):g} s apart, but "
            f"the model was trained at {model.rate:g} Hz. If its times are not in seconds, give "
            "their unit, as in dataset.time_unit=ms."
        )


def _with_kinds_stated_in_training(model: FittedPipeline, recording: Recording) -> Recording:
    """For a model that takes any channels. What is stated of the new data comes first."""
    told = dict(zip(model.channels, kinds_of(model.channels), strict=True))
    stated = {name: kind for name, kind in model.kinds.items() if kind != told.get(name)}
    return recording.with_kinds(stated | dict(recording.kinds or {}))


def require_a_row_each(dataset: Dataset, samples: Samples, trained_on_s: float | None) -> None:
    """The user will line the predictions up with their windows."""
    counts = samples.table["recording"].value_counts()
    counts = counts.reindex([recording.name for recording in dataset.recordings], fill_value=0)
    excess_s = dataset.recordings[0].duration_s - (trained_on_s or np.inf)
    if (counts > 1).any() or excess_s > 1 / dataset.recordings[0].rate:
        raise DataError(
            f"These windows of {dataset.window_size} samples are longer than the model's. Cut them "
            "as in training, or give them as a list of signals to get several predictions each."
        )
    if lost := list(counts.index[counts == 0]):
        log.warning(
            "warning: window %s has too many missing values, and no prediction. Match the rest "
            "by their `recording` column.",
            some_of(lost),
        )

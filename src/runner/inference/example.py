"""The signature and the input example of an MLflow model."""

import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from runner.core.recording import BEATS, INTERVALS, Recording
from runner.inference.input_needs import BEAT_TIMES, DATES
from runner.inference.probes import unobserved
from runner.readers import sensors
from runner.storage.mlflow_files import Interface

log = logging.getLogger(__name__)

_INTERVAL_COLUMN = "rr"


def inputs_of(channels: Sequence[str], needs: Collection[str]) -> Interface:
    """The columns that a model takes. Heart rate follows from beat intervals, if it needs those."""
    if BEAT_TIMES not in needs:
        return Interface(tuple(channels), needs_time=DATES in needs)
    measured = [name for name in channels if not _follows_from_beats(name)]
    return Interface(
        (*measured, _interval_column(channels)),
        optional_channels=tuple(name for name in channels if name == "hr"),
        needs_time=DATES in needs or bool(measured),
    )


def interface_of(
    probe: Recording,
    predict: Callable[[pd.DataFrame], pd.DataFrame],
    needs: Collection[str] = (),
    covariates: Mapping[str, str | float] | None = None,
) -> Interface:
    """With the probe as a table, if the model is seen to take that."""
    inputs = inputs_of(probe.channels, needs)
    if BEAT_TIMES in needs and BEATS not in probe.info:
        return inputs
    values = _rows(probe, BEAT_TIMES in needs)[list(inputs.channels)]
    seconds = values.index.to_numpy()
    values = values.reset_index(drop=True).map(lambda value: float(f"{value:.5g}"))
    dates = probe.clock_at(seconds).strftime("%Y-%m-%dT%H:%M:%S.%f")  # for the time of day
    for time in (seconds.round(7).astype(str), dates):
        example = pd.concat([pd.DataFrame({"time": time}), values], axis=1)
        example = example.assign(**(covariates or {}))
        try:
            with unobserved():
                return replace(inputs, example=example, answer=predict(example))
        except Exception as error:  # a plug-in's, too: the model is still worth storing
            log.debug("The model does not take the example:", exc_info=error)
    return inputs


def _rows(probe: Recording, with_beats: bool) -> pd.DataFrame:
    """A row for each sample and, in between, for each heartbeat. The index holds the seconds."""
    samples = pd.DataFrame(probe.signal, np.arange(len(probe)) / probe.rate, list(probe.channels))
    if not with_beats:
        return samples
    milliseconds = {_interval_column(probe.channels): 1000 * probe.info[INTERVALS]}
    beats = pd.DataFrame(milliseconds, probe.info[BEATS]).dropna()
    measured = [name for name in probe.channels if not _follows_from_beats(name)]
    return pd.concat([samples[measured], beats]).sort_index() if measured else beats


def _interval_column(channels: Sequence[str]) -> str:
    return next(filter(_holds_intervals, channels), _INTERVAL_COLUMN)


def _holds_intervals(channel: str) -> bool:
    return sensors.full_name(channel) == sensors.INTERVALS


def _follows_from_beats(channel: str) -> bool:
    return channel == "hr" or _holds_intervals(channel)

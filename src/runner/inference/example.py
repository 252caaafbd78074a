"""The input example of an MLflow model."""

import logging
from collections.abc import Callable

import numpy as np
import pandas as pd

from runner.core.recording import Recording
from runner.inference.probes import unobserved
from runner.storage.mlflow_files import Interface

log = logging.getLogger(__name__)


def interface_of(probe: Recording, predict: Callable[[pd.DataFrame], pd.DataFrame]) -> Interface:
    """With the probe as a table, if the model is seen to take that."""
    values = pd.DataFrame(probe.signal, columns=list(probe.channels))
    values = values.map(lambda value: float(f"{value:.5g}"))
    seconds = np.arange(len(probe)) / probe.rate
    dates = probe.clock_at(seconds).strftime("%Y-%m-%dT%H:%M:%S.%f")  # for the time of day
    for time in (seconds.round(7).astype(str), dates):
        example = pd.concat([pd.DataFrame({"time": time}), values], axis=1)
        try:
            with unobserved():
                return Interface(probe.channels, example, predict(example))
        except Exception as error:  # a plug-in's, too: the model is still worth storing
            log.debug("The model does not take the example:", exc_info=error)
    return Interface(probe.channels)

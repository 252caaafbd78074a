"""Warnings on a stream's input, each of which is given once."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from runner.core.dataset import Dataset
from runner.core.recording import Recording
from runner.inference.fitted_pipeline import FittedPipeline
from runner.utilities.text import some_of

log = logging.getLogger(__name__)


class Doubts:
    """As `predict` does, it warns of values far from the training range, of an empty channel, and
    of flagged rows."""

    def __init__(self, model: FittedPipeline) -> None:
        self._model = model
        self._has_values = np.zeros(len(model.channels), bool)
        self._is_far = np.zeros(len(model.channels), bool)
        self._flags: set[str] = set()
        self._has_predicted = False

    def see(self, block: Recording) -> None:
        if (trained := self._model.training_data) is None or block.channels != self._model.channels:
            return
        lowest, highest = np.fmin.reduce(block.signal), np.fmax.reduce(block.signal)
        self._has_values |= ~np.isnan(lowest)
        is_new = trained.is_far(lowest, highest) & ~self._is_far
        if is_new.any():
            self._is_far |= is_new
            middle = np.add(trained.lowest, trained.highest) / 2
            only_new = replace(block, signal=np.where(is_new, block.signal, middle))
            for doubt in trained.doubts([only_new], relative_to_person=False):
                log.warning("warning: %s", doubt)

    def see_rows(self, table: pd.DataFrame, dataset: Dataset | None) -> None:
        if not self._has_predicted and self._has_values.any() and not self._has_values.all():
            log.warning(
                "warning: the model needs channel %s, which has had no values so far. Until it "
                "has, the predictions can be quite wrong.",
                some_of(list(np.array(self._model.channels)[~self._has_values])),
            )
        self._has_predicted = True
        if "flag" in table and dataset is not None:
            is_new = [isinstance(flag, str) and flag not in self._flags for flag in table["flag"]]
            if any(is_new):
                self._flags.update(table["flag"][is_new])
                for remark in self._model.task.remarks(table[is_new], dataset):
                    log.warning("warning: %s", remark)

"""Bring each block of a stream to the form that the model was trained on, as `predict` does."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from runner.core.attributes import ATTRIBUTES, attribute_values, require_attributes
from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError, suggest
from runner.core.recording import Recording
from runner.inference.fitted_pipeline import FittedPipeline
from runner.inference.input_needs import require_needs
from runner.inference.live.reading import Block
from runner.inference.model_input import conformed, tell_of_conversions
from runner.signal.resampling import is_same_rate


class Conformer:
    """Gives blocks the model's channels, units, covariates and form of truth, but not its rate."""

    def __init__(self, model: FittedPipeline, covariates: Mapping[str, Any]) -> None:
        self._model, self._covariates, self._names = model, covariates, model.pipeline.covariates
        for name in covariates:
            if name.casefold() not in map(str.casefold, self._names):
                raise ConfigError(
                    f"The model uses no covariate '{name}'. {suggest(name, self._names)}".strip()
                )
        self._opening: Dataset | None = None
        self._info: dict[str, Any] = {}
        self._labelled: tuple[Recording, ...] = ()
        """One labelled sample, once there has been one: a target may ask if there are labels."""

    def blocks(self, given: Iterable[Block]) -> list[Block]:
        return [Block(self._conformed(block), block.opening) for block in given]

    def _conformed(self, block: Block) -> Recording:
        if block.opening is not self._opening:
            self._open(block.opening)
        labels = block.recording.labels
        if labels is not None and not self._labelled and (labels.codes >= 0).any():
            first = np.flatnonzero(labels.codes >= 0)[:1]
            self._labelled = (block.recording.rearranged(first, name=""),)
        # A reference channel becomes the truth here, before the model's channels are chosen.
        recording = self._prepared(replace(block.recording, labels=None))
        info = {**recording.info, **self._info}
        labels = None if recording.truth else labels
        as_if_resampled = replace(recording, rate=self._model.rate, labels=labels, info=info)
        return replace(conformed(self._model, as_if_resampled), rate=recording.rate)

    def _open(self, opening: Dataset) -> None:
        model, (recording,) = self._model, opening.recordings
        conformed(model, recording)  # for its checks
        require_needs(model.needs or (), [recording])
        if not (is_same_rate(recording.rate, model.rate) or model.pipeline.is_causal):
            raise DataError(
                f"The samples come at {recording.rate:g} Hz, but the model was trained at "
                f"{model.rate:g} Hz, and its resampling reads ahead. Give it {model.rate:g} Hz; or "
                "give a table with a time column, and set dataset.causal=true (in Python, "
                "causal=True) in place of the rate."
            )
        if self._names:
            facts = {**opening.attributes.get(recording.subject, {}), **self._covariates}
            known = replace(opening, attributes={recording.subject: facts})
            try:
                require_attributes(known, self._names)
            except DataError as error:
                raise DataError(
                    f"{error} A stream takes it as a column from the first row on, or as "
                    "model.stream(covariates={...})."
                ) from None
            self._info = {ATTRIBUTES: attribute_values(known, self._names).iloc[0].to_dict()}
        if self._opening is None:
            tell_of_conversions(model, [recording])
        self._opening = opening

    def with_truth(self, recording: Recording) -> Recording:
        """For the signal under some windows. Which labels there are can differ between blocks."""
        if recording.labels is None:
            if recording.truth or not self._labelled:
                return recording
            missing = pd.Categorical.from_codes(np.full(len(recording), -1), pd.Index([], "str"))
            recording = replace(recording, labels=missing)
        return self._prepared(recording, *self._labelled)

    def _prepared(self, *recordings: Recording) -> Recording:
        return self._model.target.prepared(Dataset("stream", recordings), strict=False).recordings[
            0
        ]

"""The object that `Model.stream` returns."""

import logging
from collections.abc import Callable, Mapping, Sized
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from runner.core.dataset import Dataset
from runner.core.errors import ConfigError, DataError, UserError
from runner.core.samples import Samples
from runner.datasets.table import Table
from runner.inference.fitted_pipeline import FittedPipeline
from runner.inference.live.conformer import Conformer
from runner.inference.live.doubts import Doubts
from runner.inference.live.reach import require_bounded
from runner.inference.live.reading import ONLY_OF_ARRAYS, ArrayReader, Block, TableReader
from runner.inference.live.recording import RecordingStream
from runner.inference.live.sequence import FinalRows
from runner.inference.live.table_pieces import MOST_FIRST_ROWS
from runner.inference.live.trial import trial_of
from runner.inference.probe_signals import ProbeSignals
from runner.models.covariates import UNKNOWN_COVARIATE
from runner.readers.options import from_settings
from runner.readers.tables.frames import frame_sheet
from runner.readers.tables.sheet import Sheet

log = logging.getLogger(__name__)

Delivery = Callable[[Samples, pd.DataFrame], pd.DataFrame]
"""From samples and the estimator's output for them, to the rows as `predict` hands them out."""
_FEWEST_FIRST_ROWS = 3
"""Two steps between rows are needed to tell the unit of a time column."""


class Stream:
    """Predictions for samples as they arrive. `Model.stream` opens one.

    However the samples are split among calls of `push`, its results and that of `close` together
    are the rows that `Model.predict` gives for all the samples at once. Its memory is bounded.
    """

    def __init__(
        self,
        model: FittedPipeline,
        probes: ProbeSignals,
        deliver: Delivery,
        reading: Mapping[str, Any],
        reading_defaults: Mapping[str, Any],
        covariates: Mapping[str, Any],
    ) -> None:
        require_bounded(model)
        of_tables = {key: value for key, value in reading.items() if key not in ONLY_OF_ARRAYS}
        self._loader = from_settings(
            Table, {"path": ".", **reading_defaults, **of_tables}, "dataset"
        )
        self._model, self._deliver, self._reading = model, deliver, reading
        self._conformer, self._trial = Conformer(model, covariates), trial_of(probes)
        example = self._table(self._trial.example)
        if "flag" in example and example["flag"][0] == UNKNOWN_COVARIATE:  # of the test signal
            example = example.drop(columns="flag")
        self._no_rows = example[:0]
        self._threads = ThreadpoolController()  # once, since finding the libraries is slow
        self._reader: ArrayReader | TableReader | None = None
        self._recording: RecordingStream | None = None
        self._opening: Dataset | None = None
        self._doubts = Doubts(model)
        self._n_rows, self._is_closed = 0, False

    @property
    def delay_s(self) -> float:
        """At most how many seconds of signal must follow a window before its row is final."""
        return self._trial.reaches.delay_s

    def __repr__(self) -> str:
        state = "closed" if self._is_closed else "open"
        return f"<Stream, {state}: {self._n_rows:,} rows so far, delay {self.delay_s:g} s>"

    def push(self, samples: Any) -> pd.DataFrame:
        """Take the next samples, and return the rows of the predictions table that are now final.

        `samples` is a DataFrame as `predict` reads it, or an array of (samples, channels), of any
        length. If it is refused with a `DataError`, the stream goes on as if it had not been given.
        """
        if self._is_closed:
            raise UserError("This stream is closed. Open a new one with model.stream().")
        if isinstance(samples, pd.Series) and samples.index.inferred_type == "string":
            samples = samples.to_frame().T.reset_index(drop=True).infer_objects()  # a table's row
        if (
            isinstance(samples, Sized)
            and getattr(samples, "shape", None) != ()
            and not len(samples)
        ):
            return self._no_rows.copy()
        is_table = isinstance(samples, pd.DataFrame | Sheet)
        if self._reader is not None and isinstance(self._reader, TableReader) != is_table:
            raise DataError("A stream takes either DataFrames or arrays, and not both in turn.")
        reader = self._new_reader(is_table) if self._reader is None else self._reader.forked()
        given = frame_sheet(samples) if isinstance(samples, pd.DataFrame) else samples
        blocks = self._conformer.blocks(reader.push(given))
        self._reader = reader
        return self._rows(blocks, is_last=False)

    def close(self) -> pd.DataFrame:
        """End the stream, and return the rows that were still waiting for later samples."""
        if self._is_closed:
            return self._no_rows.copy()
        blocks = self._conformer.blocks(self._reader.forked().close() if self._reader else [])
        rows = self._rows(blocks, is_last=True)
        if self._reader is not None and not self._n_rows:
            log.warning("warning: no window fits in the samples of this stream.")
        return rows

    def _new_reader(self, is_table: bool) -> ArrayReader | TableReader:
        model = self._model
        if not is_table:
            return ArrayReader(model.channels, model.rate, self._reading)
        if misplaced := [key for key in self._reading if key in ONLY_OF_ARRAYS]:
            raise ConfigError(f"The setting {misplaced[0]} applies to arrays, and not to tables.")
        # Under half a window, so that waiting for them does not delay the first prediction.
        window = self._trial.example.samples.column("size")[0]
        first_rows = int(np.clip(window // 2, _FEWEST_FIRST_ROWS, MOST_FIRST_ROWS))
        return TableReader(self._loader, model.rate, first_rows)

    def _rows(self, blocks: list[Block], is_last: bool) -> pd.DataFrame:
        self._is_closed = True  # and it stays so after an error, which leaves the state half done
        model, reaches, final = self._model, self._trial.reaches, list[FinalRows]()
        with self._threads.limit(limits=1):
            for block in blocks:
                if self._recording is None or block.opening is not self._opening:
                    final += self._recording.close() if self._recording else []
                    self._opening = block.opening
                    self._recording = RecordingStream(
                        model.pipeline, reaches, model.rate, self._conformer.with_truth
                    )
                self._doubts.see(block.recording)
                final += self._recording.push(block.recording)
            if is_last and self._recording is not None:
                final += self._recording.close()
        tables = [self._table(rows) for rows in final]
        self._is_closed = is_last
        if not tables:
            return self._no_rows.copy()
        table = pd.concat(tables) if len(tables) > 1 else tables[0]
        table.index = pd.RangeIndex(self._n_rows, self._n_rows + len(table))
        self._n_rows += len(table)
        self._doubts.see_rows(table, self._opening)
        return table

    def _table(self, rows: FinalRows) -> pd.DataFrame:
        target = self._model.pipeline.target
        samples = rows.samples if target is None else target.with_truth(rows.samples)
        return self._deliver(samples, rows.output)

"""Made-up inputs, stored with a model's answers to them, that tell if it still answers so."""

import io
import json
import logging
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from runner.core.dataset import Dataset
from runner.core.errors import DataError, UserError
from runner.core.recording import BEATS, Recording
from runner.core.samples import Samples
from runner.digests import memo
from runner.experiment.pipeline import Pipeline
from runner.inference.probe_signals import ProbeSignals
from runner.storage.model_folder import unusable
from runner.storage.requirements import version_advice
from runner.utilities.silence import silenced
from runner.utilities.text import some_of

log = logging.getLogger(__name__)

PROBES = "probes.npz"
CHANGED = "model_changed"
"""The flag of every prediction of a model that no longer gives its stored answers."""
ROUNDING = 1e-6
"""The most that storing a model may change an answer."""
_TOLERANCE = 1e-3
"""Above what another processor or a GPU changes. For a feature, as a share of its size."""
_LEAST_SIZE = 0.01
"""A feature that is zero but for rounding has no size of its own."""


@dataclass(frozen=True, eq=False)
class Probes:
    recordings: Sequence[Recording]
    features: pd.DataFrame
    """Compared too, since a sure model's answers can hide a change in them."""
    answers: pd.DataFrame

    @classmethod
    def record(cls, signals: ProbeSignals) -> Self | None:
        """None for a model that cannot read made-up data, or answers differently each time."""
        try:
            for recordings in signals.candidates():
                try:
                    probes = cls._put_to(signals.pipeline, recordings)
                except ValueError as error:
                    log.debug("The model refuses a probe:", exc_info=error)
                else:
                    return None if probes.difference(signals.pipeline) else probes
        except Exception as error:  # a plug-in may need what only its own data has
            log.debug("The model fails on a probe:", exc_info=error)
        return None

    @classmethod
    def _put_to(cls, pipeline: Pipeline, recordings: Sequence[Recording]) -> Self:
        samples = samples_of(pipeline, recordings)
        with unobserved():
            answers = pipeline.estimator.predict_table(samples)
        names = samples.feature_names or None
        # Flags are left out: a later release may doubt more, and still answer the same.
        answers = answers.drop(columns="flag", errors="ignore")
        return cls(recordings, pd.DataFrame(samples.features, columns=names), answers)

    def difference(self, pipeline: Pipeline) -> str:
        """What the pipeline now does otherwise, as a clause; or empty text."""
        try:
            now = self._put_to(pipeline, self.recordings)
        except UserError as error:
            return f"it refuses them ({error})"
        if now.features.shape != self.features.shape:
            return "it finds other windows or features"
        then, found = self.features.to_numpy(float), now.features.to_numpy(float)
        size = np.abs(np.nan_to_num(then, posinf=0, neginf=0)).max(axis=0, initial=_LEAST_SIZE)
        alike = np.isclose(found, then, rtol=0, atol=_TOLERANCE * size, equal_nan=True).all(axis=0)
        if not alike.all():
            return f"it computes {some_of(list(map(str, now.features.columns[~alike])))} otherwise"
        changed = differing_columns(self.answers, now.answers, _TOLERANCE)
        return f"it gives another {some_of(changed)}" if changed else ""

    def as_bytes(self) -> bytes:
        arrays: dict[str, Any] = {"features": self.features.to_numpy(float)}
        for number, recording in enumerate(self.recordings):
            arrays[f"signal{number}"] = recording.signal.astype(np.float32)
            if BEATS in recording.info:
                arrays[f"beats{number}"] = recording.info[BEATS]
        answers = {str(name): _comparable(own).tolist() for name, own in self.answers.items()}
        np.savez_compressed(file := io.BytesIO(), answers=json.dumps(answers), **arrays)
        return file.getvalue()

    @classmethod
    def read(cls, folder: Path, count: int, signals: ProbeSignals) -> Self:
        try:
            with np.load(folder / PROBES, allow_pickle=False) as stored:
                recordings = [
                    signals.recording(n, stored[f"signal{n}"], stored.get(f"beats{n}"))
                    for n in range(count)
                ]
                answers = pd.DataFrame(json.loads(stored["answers"].item()))
                return cls(recordings, pd.DataFrame(stored["features"]), answers)
        except (OSError, EOFError, zipfile.BadZipFile, zlib.error, KeyError, ValueError) as error:
            raise DataError(
                f"The model in {folder} is damaged ({PROBES}: {error}). Save it again."
            ) from error


def has_changed(folder: Path, facts: dict[str, Any], signals: ProbeSignals) -> bool:
    """Tries a loaded model on its probes, if it has any, and warns of a difference."""
    if not facts.get("probes"):
        return False
    probes = Probes.read(folder, facts["probes"], signals)
    try:
        difference = probes.difference(signals.pipeline)
    except Exception as error:  # another library's object may load, and then miss an attribute
        raise unusable(folder, facts, error) from error
    if difference:
        log.warning(
            "warning: this model no longer answers its stored test inputs as it did when it was "
            "saved: %s. Its predictions are flagged %s. %s",
            difference,
            CHANGED,
            version_advice(facts["versions"]) or "Its code has changed, so train it again.",
        )
    return bool(difference)


def probes_have_beats(folder: Path) -> bool:
    """Probes are given heartbeats only if the model refuses them without."""
    with np.load(folder / PROBES, allow_pickle=False) as stored:
        return "beats0" in stored


def samples_of(pipeline: Pipeline, recordings: Sequence[Recording]) -> Samples:
    with unobserved():
        return pipeline.samples(Dataset("probes", tuple(recordings)))[0]


@contextmanager
def unobserved() -> Iterator[None]:
    """Without the cache, which would hide a change, and without remarks on the made-up data."""
    with silenced(), memo.using(None), threadpool_limits(1):
        yield


def differing_columns(then: pd.DataFrame, now: pd.DataFrame, tolerance: float) -> list[str]:
    """Columns that only `now` has do not count."""
    if len(then) != len(now):
        return ["number of rows"]
    now = now.rename(columns=str)
    return [
        str(name)
        for name, own in then.items()
        if str(name) not in now or not _alike(own, now[str(name)], tolerance)
    ]


def _alike(then: pd.Series, now: pd.Series, tolerance: float) -> bool:
    a, b = _comparable(then), _comparable(now)
    if a.dtype == b.dtype == float:
        return np.allclose(a, b, rtol=0, atol=tolerance, equal_nan=True)
    return a.tolist() == b.tolist()


def _comparable(column: pd.Series) -> np.ndarray:
    """Numbers or text, as JSON gives them back."""
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, na_value=np.nan)
    return column.astype("str").fillna("").to_numpy(object)

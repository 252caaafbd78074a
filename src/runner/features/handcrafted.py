"""The handcrafted features of Beekhuizen et al.: a base set, MFCC, and TSFEL's domains."""

import copy
import json
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from runner.core.errors import ConfigError, DataError
from runner.features import batched_tsfel
from runner.features.batched_tsfel import Columns
from runner.features.windows import WindowFeatures

Domain = Literal["statistical", "temporal", "spectral", "fractal"]
_BATCHED = {"statistical": batched_tsfel.statistical, "temporal": batched_tsfel.temporal}


@dataclass(frozen=True, kw_only=True)
class Base(WindowFeatures):
    """Max, min, mean, standard deviation, and the means of the first and second derivatives."""

    mfcc: bool = False
    """Add 12 mel-frequency cepstral coefficients."""

    def compute(self, windows: np.ndarray, rate: float) -> Columns:
        columns = {
            "Max": windows.max(axis=1),
            "Min": windows.min(axis=1),
            "Mean": windows.mean(axis=1),
            "Standard deviation": windows.std(axis=1),
        }
        for order, name in ((1, "Mean first derivative"), (2, "Mean second derivative")):
            steps = np.diff(windows, order, axis=1)
            columns[name] = steps.sum(axis=1) * rate**order / max(steps.shape[1], 1)
        return columns | (batched_tsfel.mfcc(windows, rate) if self.mfcc else {})


@dataclass(frozen=True, kw_only=True)
class Tsfel(WindowFeatures):
    """The features of the TSFEL library, for each channel."""

    domains: tuple[Domain, ...] = ("statistical", "temporal")
    """TSFEL's groups of features to compute."""
    backend: Literal["batched", "tsfel"] = "batched"
    """The batched code covers the statistical and temporal domains; TSFEL itself does the rest."""
    file: str | None = None
    """A TSFEL feature file (JSON), in place of `domains`."""
    file_content: dict[str, Any] | None = field(default=None, repr=False)
    """Read from `file` once, so that the cache and a saved model hold the content itself."""

    def __post_init__(self) -> None:
        if self.file is not None and self.file_content is None:
            try:
                content = json.loads(Path(self.file).expanduser().read_text(encoding="utf-8-sig"))
            except (OSError, ValueError) as error:
                raise ConfigError(f"cannot read the feature file {self.file}: {error}") from error
            object.__setattr__(self, "file_content", content)
        if not (self.domains or self.file_content):
            raise ConfigError("name at least one domain, or a feature file.")

    def compute(self, windows: np.ndarray, rate: float) -> Columns:
        columns: Columns = {}
        if self.file_content is not None:
            columns = through_tsfel(windows, rate, self.file_content)
        else:
            batched = [d for d in self.domains if d in _BATCHED and self.backend == "batched"]
            for domain in batched:
                columns |= _BATCHED[domain](windows, rate)
            if others := [domain for domain in self.domains if domain not in batched]:
                import tsfel

                columns |= through_tsfel(windows, rate, tsfel.get_features_by_domain(others))
        return dict(sorted(_where_undefined(columns, windows).items()))


def through_tsfel(windows: np.ndarray, rate: float, settings: dict[str, Any]) -> Columns:
    """TSFEL itself, window by window. It gives NaN or None where a feature is undefined."""
    import tsfel

    settings = copy.deepcopy(settings)  # TSFEL writes the rate into it
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            _require_tsfel_features(settings)
            rows = [tsfel.calc_window_features(settings, w, rate, verbose=0) for w in windows]
        except (ValueError, IndexError, KeyError, TypeError, AttributeError) as error:
            raise DataError(
                f"TSFEL failed on windows of {windows.shape[1]} samples ({error!r}). "
                "Use longer windows, or check features.file."
            ) from error
    table = pd.concat(rows).astype(float)
    return {str(name).removeprefix("0_"): values.to_numpy() for name, values in table.items()}


def _require_tsfel_features(settings: dict[str, Any]) -> None:
    """TSFEL would call any function that its module imports, and a stored model may name one."""
    from tsfel.feature_extraction import features

    for domain in settings.values():
        for entry in domain.values():
            if entry["use"] == "yes":
                function = vars(features).get(entry["function"].removeprefix("tsfel."))
                if not hasattr(function, "domain"):
                    raise ValueError(f"{entry['function']} is not a feature of TSFEL")


def _where_undefined(columns: Columns, windows: np.ndarray) -> Columns:
    """A flat window has no skew or excess kurtosis; a slow one decays beyond the last lag tried."""
    flat = np.ptp(windows, axis=1) == 0
    for name in {"Skewness", "Kurtosis"} & columns.keys():
        columns[name] = np.where(flat, 0.0, np.nan_to_num(columns[name]))
    if "Autocorrelation" in columns:
        beyond = windows.shape[1] // 3 + 1
        columns["Autocorrelation"] = np.nan_to_num(columns["Autocorrelation"], nan=beyond)
    return columns

"""A saved model as MLflow loads and serves it."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from runner.core.errors import DataError, UserError
from runner.inference.model import Model
from runner.libraries.mlflow import is_serving, skip_schema_enforcement
from runner.storage.mlflow_files import LOADER


class PyfuncModel:
    def __init__(self, model: Model) -> None:
        self.model = model

    def predict(self, data: Any, params: dict[str, Any] | None = None) -> pd.DataFrame:
        rate = (params or {}).get("rate")
        reading = {} if rate is None else {"rate": rate}
        if not is_serving():
            return self.model.predict(_as_table(data), **reading)
        from mlflow.exceptions import MlflowException

        try:
            if isinstance(data, str | Path):
                raise DataError("Send the data itself. A served model reads no files.")
            table = self.model.predict(_as_table(data), **reading)
        except UserError as error:  # MLflow would hide any other error's message in a traceback
            raise MlflowException.invalid_parameter_value(str(error)) from error
        # MLflow writes NaN as it is, and JSON has no such word.
        return table.astype(object).where(table.notna() & ~table.isin([np.inf, -np.inf]), None)


def load_pyfunc(folder: str) -> PyfuncModel:
    trust = [name.strip() for name in os.environ.get("RUNNER_TRUST", "").split(",")]
    # Without its `Timestamp` and `participant` columns, which no signature can foresee, a table
    # would be read as one subject's, at an assumed rate. So the model checks its input itself.
    skip_schema_enforcement(LOADER)
    return PyfuncModel(Model.load(folder, list(filter(None, trust))))


def _as_table(data: Any) -> Any:
    """A request's `inputs` or `instances` arrive as columns by name, or as a list of rows."""
    rows = isinstance(data, list) and bool(data) and isinstance(data[0], dict)
    return pd.DataFrame(data) if rows or isinstance(data, dict) else data

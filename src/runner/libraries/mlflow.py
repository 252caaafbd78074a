"""How MLflow passes input to a pyfunc model, and whether it is serving that model."""

import importlib
import os
from functools import cache, wraps
from types import SimpleNamespace
from typing import Any

import pandas as pd

from runner.libraries.guard import Library

MLFLOW = Library("mlflow", "3.18.2")
_SERVING = "_MLFLOW_IS_IN_SERVING_ENVIRONMENT"


def is_serving() -> bool:
    """MLflow sets this in `models serve` and `models predict`, which answer in JSON."""
    return os.environ.get(_SERVING, "").lower() == "true"


@cache
def skip_schema_enforcement(loader_module: str) -> None:
    """Let the models of this loader, and no others, receive their input as it was given.

    MLflow drops each column that a signature does not name, and has no setting against it.
    """
    # As an attribute of `mlflow`, this may be a lazy proxy, on which a patch has no effect.
    pyfunc: Any = importlib.import_module("mlflow.pyfunc")
    with MLFLOW.guard():
        from mlflow import environment_variables

        getattr(environment_variables, _SERVING)  # if renamed, a server would pass for local use
        enforce = pyfunc._enforce_schema
    MLFLOW.require_parameters(enforce, "pf_input", "input_schema", "flavor")

    @wraps(enforce)
    def enforce_for_others(
        pf_input: Any, input_schema: Any, flavor: str | None = None, *more: Any, **named: Any
    ) -> Any:
        if flavor == loader_module:
            return pf_input
        return enforce(pf_input, input_schema, flavor, *more, **named)

    pyfunc._enforce_schema = enforce_for_others
    # A patch that MLflow no longer calls would lose columns in silence.
    if not _keeps_extra_columns(loader_module):
        pyfunc._enforce_schema = enforce
        raise MLFLOW.incompatible("it drops the input columns that a signature does not name")


def _keeps_extra_columns(loader_module: str) -> bool:
    from mlflow.models import Model, ModelSignature
    from mlflow.pyfunc import PyFuncModel
    from mlflow.types import ColSpec, Schema

    signature = ModelSignature(Schema([ColSpec("double", "named")]))
    flavors = {"python_function": {"loader_module": loader_module}}
    echo = SimpleNamespace(predict=lambda table: table)
    model = PyFuncModel(Model(flavors=flavors, signature=signature), echo)
    received: Any = model.predict(pd.DataFrame({"named": [0.0], "extra": [0.0]}))
    return "extra" in received

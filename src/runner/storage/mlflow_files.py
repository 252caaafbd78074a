"""The files that make a model's folder an MLflow model. MLflow is too slow to import for them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from runner.storage.files import write_text
from runner.storage.requirements import pins

DESCRIPTION = "MLmodel"
LOADER = "runner.api"
_EXAMPLE, _REQUEST = "input_example.json", "serving_input_example.json"
SERVING_FILES = (DESCRIPTION, _EXAMPLE, _REQUEST)
ENVIRONMENT_FILES = ("conda.yaml", "python_env.yaml", "requirements.txt")
_OPTIONAL_INPUTS = ("time", "subject", "recording")
_TYPES = {"f": "double", "i": "long", "u": "long", "b": "boolean"}


@dataclass(frozen=True)
class Interface:
    """What a model takes and gives."""

    channels: tuple[str, ...]
    example: pd.DataFrame | None = None
    answer: pd.DataFrame | None = None
    """The predictions for the example, or for other data if there is none."""
    optional_channels: tuple[str, ...] = ()
    needs_time: bool = False
    covariates: Mapping[str, str | float] = field(default_factory=dict)
    """The subject's attributes that it needs, each with an example."""


def write_mlflow_files(
    folder: Path, versions: Mapping[str, str], interface: Interface | None
) -> None:
    python, needed = versions["python"], pins(versions)
    environments = {"conda": "conda.yaml", "virtualenv": "python_env.yaml"}
    flavour = {"loader_module": LOADER, "python_version": python, "env": environments}
    description: dict[str, Any] = {"flavors": {"python_function": flavour}}
    if versions.get("mlflow"):
        description["mlflow_version"] = versions["mlflow"]
    for name in (_EXAMPLE, _REQUEST):
        (folder / name).unlink(missing_ok=True)
    if interface is not None and interface.channels:
        description["signature"] = _signature(interface)
        if interface.example is not None:
            description["saved_input_example_info"] = _write_example(folder, interface.example)
    documents = {
        DESCRIPTION: description,
        environments["conda"]: {
            "name": "mlflow-env",
            "channels": ["conda-forge"],
            "dependencies": [f"python={python}", "pip", {"pip": needed}],
        },
        environments["virtualenv"]: {
            "python": python,
            "build_dependencies": ["pip"],
            "dependencies": ["-r requirements.txt"],
        },
    }
    for name, document in documents.items():
        write_text(folder / name, yaml.safe_dump(document))
    write_text(folder / "requirements.txt", "".join(f"{pin}\n" for pin in needed))


def _signature(interface: Interface) -> dict[str, str | None]:
    inputs = [_column(name, "double", True) for name in interface.channels]
    inputs += [_column(name, "double", False) for name in interface.optional_channels]
    for name, value in interface.covariates.items():
        inputs.append(_column(name, "string" if isinstance(value, str) else "double", True))
    # As text, a time may be seconds or a date. The type "any" would keep MLflow from reading CSV.
    texts = [name for name in _OPTIONAL_INPUTS if name not in interface.channels]
    inputs += [_column(name, "string", name == "time" and interface.needs_time) for name in texts]
    outputs = None
    if interface.answer is not None:
        # Whether a value or a flag is there depends on the input.
        outputs = [
            _column(str(name), _TYPES.get(values.dtype.kind, "string"), False)
            for name, values in interface.answer.assign(flag="").items()
        ]
    rate = {"name": "rate", "type": "double", "default": None, "shape": None}
    parts = {"inputs": inputs, "outputs": outputs, "params": [rate]}
    return {name: json.dumps(part) if part else None for name, part in parts.items()}


def _column(name: str, kind: str, required: bool) -> dict[str, Any]:
    return {"type": kind, "name": name, "required": required}


def _write_example(folder: Path, example: pd.DataFrame) -> dict[str, str]:
    table = example.astype(object).where(example.notna(), None).to_dict("split", index=False)
    for name, content in {_EXAMPLE: table, _REQUEST: {"dataframe_split": table}}.items():
        write_text(folder / name, json.dumps(content, separators=(",", ":")))
    return {
        "artifact_path": _EXAMPLE,
        "serving_input_path": _REQUEST,
        "type": "dataframe",
        "pandas_orient": "split",
    }

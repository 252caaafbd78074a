"""Use a saved model as someone would who knows only its MLflow signature."""

import json

import pandas as pd
import yaml

from runner.inference.model import Model


def signature_of(folder):
    stored = yaml.safe_load((folder / "MLmodel").read_text())["signature"]
    return {part: json.loads(stored[part] or "[]") for part in ("inputs", "outputs")}


def check_signature(folder):
    """A table of only the required inputs is answered with the columns that are promised."""
    signature = signature_of(folder)
    required = [column["name"] for column in signature["inputs"] if column["required"]]
    example = json.loads((folder / "input_example.json").read_text(), parse_constant=_refuse)
    table, model = pd.DataFrame(example["data"], columns=example["columns"]), Model.load(folder)
    assert set(table) <= {column["name"] for column in signature["inputs"]}
    reading = {} if "time" in required or "rr" in required else {"rate": model.rate}
    predictions = model.predict(table[required], **reading)
    assert len(predictions) > 0
    outputs = {column["name"]: column["type"] for column in signature["outputs"]}
    assert set(predictions) | {"flag"} == set(outputs)
    for name, values in predictions.dropna(axis=1, how="all").items():
        assert (outputs[name] == "string") != pd.api.types.is_numeric_dtype(values), name


def _refuse(word):
    raise AssertionError(f"{word} is not JSON")

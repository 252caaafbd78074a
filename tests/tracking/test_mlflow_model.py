"""A saved model as MLflow loads it, and as its own server answers for it on loopback."""

import json
import os
import subprocess
import sys
from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
import requests
import sklearn

from runner.datasets.simulated_hr import SimulatedHeartRate
from runner.inference.model import Model
from tests.support.objects import saved
from tests.support.servers import free_port, serving

PEOPLE = SimulatedHeartRate(n_subjects=2, dropouts=0).load()
TABLE = pd.concat(
    pd.DataFrame({"participant": name, "Timestamp": np.arange(400) / 2, "BPM": own.signal[:400, 0]})
    for name, own in zip(("007", "b"), PEOPLE.recordings, strict=True)
).astype({"BPM": int})
"""Two people at twice the model's rate, under headers that no signature could foresee."""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    saved(folder, "windowing.stride=40", dataset=PEOPLE, model="lda", normalization="subject")
    return folder


def strictly(response):
    """JSON as other languages read it, without Python's NaN and Infinity."""
    return json.loads(response.text, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))


def test_it_has_a_signature_requirements_and_an_example_that_it_takes(folder):
    model = mlflow.pyfunc.load_model(str(folder))
    signature = model.metadata.signature
    assert signature.inputs.required_input_names() == ["hr"]
    assert set(model.predict(model.input_example).assign(flag="")) == set(
        signature.outputs.input_names()
    )
    needed = Path(mlflow.pyfunc.get_model_dependencies(str(folder))).read_text().split()
    assert f"scikit-learn=={sklearn.__version__}" in needed and "+" not in "".join(needed)


def test_no_column_is_lost_on_the_way_and_other_models_are_still_checked(folder, tmp_path):
    model, own = mlflow.pyfunc.load_model(str(folder)), Model.load(folder)
    assert model.predict(TABLE).equals(own.predict(TABLE))
    assert set(model.predict(TABLE)["subject"]) == {"007", "b"}
    bare = TABLE[["BPM"]]
    assert model.predict(bare, {"rate": 2}).equals(own.predict(bare, rate=2))
    model.metadata.flavors["python_function"]["loader_module"] = "another.library"
    with pytest.raises(mlflow.MlflowException, match="missing inputs"):
        model.predict(TABLE)


def test_an_ordinary_pyfunc_model_in_the_same_process_keeps_its_schema(folder, tmp_path):
    class Echo(mlflow.pyfunc.PythonModel):
        def predict(self, context, model_input, params=None):
            return model_input

    valid = pd.DataFrame({"hr": [60.0]})
    signature = mlflow.models.infer_signature(valid)
    path = str(tmp_path / "echo")
    mlflow.pyfunc.save_model(path, python_model=Echo(), signature=signature, pip_requirements=[])
    ours, other = mlflow.pyfunc.load_model(str(folder)), mlflow.pyfunc.load_model(path)
    assert set(ours.predict(TABLE)["subject"]) == {"007", "b"}
    assert other.predict(valid.assign(extra=1)).equals(valid)
    with pytest.raises(mlflow.MlflowException, match="missing inputs"):
        other.predict(TABLE)
    with pytest.raises(mlflow.MlflowException, match="convert"):
        other.predict(pd.DataFrame({"hr": ["fast"]}))


def test_mlflow_serves_it(folder, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    port, own = free_port(), Model.load(folder)
    command = [sys.executable, "-m", "mlflow", "models", "serve", "-m", str(folder)]
    command += ["--env-manager", "local", "--host", "127.0.0.1", "--port", str(port)]
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    server = subprocess.Popen(command, cwd=folder, env=os.environ | path, start_new_session=True)
    plain = TABLE.set_axis(["subject", "time", "hr"], axis=1).assign(label=None)
    dates = pd.to_datetime(plain["time"], unit="s").dt.strftime("2024-05-01T%H:%M:%S.%f")
    with serving(server, port) as url:

        def post(**request):
            return requests.post(f"{url}/invocations", timeout=120, **request)

        for response in (
            post(json={"dataframe_split": TABLE.to_dict("split", index=False)}),
            post(json={"dataframe_records": plain.to_dict("records")}),
            post(json={"dataframe_records": plain.assign(time=dates).to_dict("records")}),
            post(json={"inputs": plain.to_dict("list")}),
            post(json={"inputs": TABLE.to_dict("list")}),
            post(json={"instances": TABLE.to_dict("records")}),
            post(data=plain.to_csv(index=False), headers={"Content-Type": "text/csv"}),
        ):
            assert response.ok, response.text[-600:]
            found, expected = pd.DataFrame(strictly(response)["predictions"]), own.predict(TABLE)
            assert found.pop("truth").isna().all() and found.pop("fold").isna().all()
            pd.testing.assert_frame_equal(found, expected.drop(columns=["truth", "fold"]))
        example = json.loads((folder / "serving_input_example.json").read_text())
        assert strictly(post(json=example))["predictions"]
        short = post(json={"dataframe_records": plain.head(9).to_dict("records")})
        assert short.status_code == 400 and "No window fits" in strictly(short)["message"]
        plain.to_csv(folder / "private.csv", index=False)
        assert post(json={"inputs": "private.csv"}).status_code == 400

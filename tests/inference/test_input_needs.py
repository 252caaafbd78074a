"""A model says what it needs besides its channels, reads that, and refuses data without it."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import runner
from runner.core.dataset import Dataset
from runner.core.errors import DataError
from runner.core.recording import BEATS, INTERVALS, Recording
from runner.inference.model import Model
from runner.models.lda import Lda
from tests.support.commands import call
from tests.support.objects import saved
from tests.support.signatures import check_signature, signature_of

pytestmark = pytest.mark.usefixtures("workspace")
SMALL = ["windowing.size=30", "windowing.stride=30", "features=by_channel", "model=lda"]
SECONDS = np.arange(150)


def intervals(is_variable, seed):
    return np.random.default_rng(seed).normal(0.8, 0.07 if is_variable else 0.01, 187).round(3)


def people(channels=("hr",), with_beats=True):
    """Only the variability of the beats tells the classes apart."""
    recordings = []
    for number in range(6):
        lengths, name = intervals(number % 2, number), f"p{number}"
        info = {BEATS: lengths.cumsum(), INTERVALS: lengths} if with_beats else {}
        signal = np.random.default_rng(number).normal(75, 3, (len(SECONDS), len(channels)))
        label = ("steady", "variable")[number % 2]
        recordings.append(Recording(name, name, signal, 1.0, channels, label=label, info=info))
    return Dataset("beats", recordings)


def test_a_table_of_heart_rate_is_refused_in_one_line_and_the_report_says_why(capsys):
    quick = {"n_jobs": 1, "tracking.enabled": False, "save_model": True, "output_dir": "run"}
    runner.run(SMALL, quick, dataset=people())
    assert "also need the times of heartbeats" in Path("run/report.html").read_text("utf-8")
    assert "times of heartbeats" in repr(runner.load_model("run"))
    pd.DataFrame({"time": SECONDS, "hr": 75}).to_csv("hr.csv", index=False)
    status, _, error = call(capsys, "predict", "model=run", "input=hr.csv")
    assert status == 2 and "needs the times of heartbeats" in error.splitlines()[-1]


@pytest.mark.parametrize("channels", [("hr",), ("hr", "temp"), ("temp",)])
def test_beats_are_in_the_signature_and_are_read_beside_other_sensors(channels, workspace):
    saved(workspace, *SMALL, "features=hrv", dataset=people(channels))
    required = [c["name"] for c in signature_of(workspace)["inputs"] if c["required"]]
    assert "rr" in required and "hr" not in required
    check_signature(workspace)
    model = Model.load(workspace)
    for is_variable, label in enumerate(("steady", "variable")):
        lengths, folder = intervals(is_variable, 9), Path(label, "ann")
        folder.mkdir(parents=True)
        beats = pd.DataFrame({"time": lengths.cumsum(), "ibi": 1000 * lengths})
        samples = pd.DataFrame({"time": SECONDS} | dict.fromkeys(channels, 75))
        beats.to_csv(folder / "ibi.csv", index=False)
        for channel in channels:
            samples[["time", channel]].to_csv(folder / f"{channel}.csv", index=False)
        for data in (pd.concat([samples, beats]).sort_values("time"), label):
            assert list(model.predict(data)["predicted"])[:4] == [label] * 4


def test_a_model_that_was_saved_without_its_needs_has_them_from_its_probes(workspace):
    saved(workspace, *SMALL, dataset=people())
    facts = json.loads(Path("model.json").read_text())
    assert facts.pop("needs") == ["beats"]
    Path("checksums.json").unlink()
    Path("model.json").write_text(json.dumps(facts))
    with pytest.raises(DataError, match="needs the times of heartbeats"):
        Model.load(workspace).predict(people(with_beats=False))


@pytest.mark.parametrize(("features", "with_beats"), [("by_channel", False), ("base", True)])
def test_beats_that_the_model_has_no_use_for_change_nothing(features, with_beats, workspace):
    saved(workspace, *SMALL, f"features={features}", dataset=people(with_beats=with_beats))
    model = Model.load(workspace)
    assert model.predict(people()).equals(model.predict(people(with_beats=False)))


@dataclass(eq=False, repr=False)
class Unsteady(Lda):
    def predict_proba(self, samples):
        return np.random.default_rng().dirichlet([1, 1], len(samples))


def test_a_model_without_an_example_still_states_its_outputs(workspace):
    model = saved(workspace, *SMALL[:2], "features=base", dataset=people(), model=Unsteady())
    assert model.needs == () and not Path("input_example.json").exists()
    outputs = {column["name"] for column in signature_of(workspace)["outputs"]}
    assert outputs == {*model.predict(people()), "flag"}

"""Each script in examples/ runs, and learns the made-up activities."""

import functools
import runpy
from pathlib import Path

import pytest

import runner

EXAMPLES = Path(__file__).parents[1] / "examples"
SCRIPTS = sorted(path for path in EXAMPLES.glob("*.py") if path.stem != "made_up")


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_an_example_runs(script, workspace, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    for name in ("run", "sweep"):
        quick = functools.partial(getattr(runner, name), "n_jobs=1", "tracking.enabled=false")
        monkeypatch.setattr(runner, name, quick, raising=False)
    found = runpy.run_path(str(script), run_name="__main__")
    if script.stem == "ecg_intervals":
        assert found["summary"]["qt_ms"].item() == pytest.approx(420, abs=20)
    elif script.stem == "event_study":
        assert found["run"].metrics["event_f1"] > 0.8 and found["run"].metrics["time_f1"] > 0.8
    elif script.stem == "regression":
        assert found["run"].metrics["mae"] < 0.2 * found["run"].metrics["baseline_median_mae"]
    elif script.stem == "diagnosis":
        assert found["run"].metrics["auc"] > 0.9 and len(found["run"].predictions) == 16
    else:
        people = 1 if script.stem == "sealed_comparison" else 4
        assert found["run"].metrics["accuracy"] > 0.8
        assert found["run"].metrics["n_subjects"] == people

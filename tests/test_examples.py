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
    quick = functools.partial(runner.run, "n_jobs=1", "tracking.enabled=false")
    monkeypatch.setattr(runner, "run", quick, raising=False)
    run = runpy.run_path(str(script), run_name="__main__")["run"]
    assert run.metrics["accuracy"] > 0.8 and run.metrics["n_subjects"] == 4

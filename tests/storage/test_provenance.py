"""What a run, and a table of the manual, record about where they came from."""

import json
import os
import platform
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import runner
from runner.storage.provenance import processor_kernels
from runner.storage.run_folder import load_run
from tests.support.commands import QUICK

SCRIPTS = Path(__file__).parents[2] / "scripts" / "results"


def test_the_recorded_kernels_are_those_that_openblas_uses():
    if platform.machine() != "x86_64" or "openblas" not in processor_kernels()["blas"]:
        pytest.skip("needs OpenBLAS on x86-64")
    code = "from runner.storage.provenance import *; print(processor_kernels()['blas'])"
    environment = os.environ | {"OPENBLAS_CORETYPE": "Nehalem"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.strip() == "openblas Nehalem"


def test_a_table_of_the_manual_carries_the_digests_of_its_own_runs(workspace, monkeypatch):
    run = runner.run(QUICK, output_dir=workspace / "study" / "one")
    stored = json.loads((run.folder / "run.json").read_text())
    assert stored["processor"] == processor_kernels()
    # As if it had been measured elsewhere, by a release that recorded no kernels.
    del stored["processor"]
    stored["versions"]["numpy"] = "2.2.0"
    (run.folder / "run.json").write_text(json.dumps(stored))
    assert load_run(run.folder).record.processor == {}

    page, listing = workspace / "page.md", workspace / "environments.json"
    untouched = "<!-- other -->\nan older table\n<!-- end -->\n"
    page.write_text(f"<!-- scores -->\n<!-- end -->\n{untouched}")
    tables = {
        "scores": {"runs": {"svm": "study/one"}, "metrics": ["accuracy"]},
        "other": {"runs": {"svm": "elsewhere/two"}, "metrics": ["accuracy"]},
    }
    plan = {"runs": {"study/one": "model=svm", "elsewhere/two": "model=rf"}, "tables": tables}
    monkeypatch.syspath_prepend(SCRIPTS)
    main = runpy.run_path(str(SCRIPTS / "update.py"))["main"]
    main.__globals__.update(PLAN=plan, PAGES=[page], ENVIRONMENTS=listing)
    monkeypatch.setattr(sys, "argv", ["update.py", "--no-run", "--folder", str(workspace), "study"])
    main()

    ((digest, environment),) = json.loads(listing.read_text()).items()
    assert (environment["versions"]["numpy"], environment["processor"]) == ("2.2.0", {})
    assert f"`{stored['data_fingerprint'][:8]}`" in page.read_text()
    assert f"Environment: `{digest}`" in page.read_text()
    assert page.read_text().endswith(untouched)

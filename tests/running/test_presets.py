"""What holds for every preset, and for every option that no preset uses."""

import numpy as np
import pytest

from runner.config.composer import Composer
from runner.config.request import Request
from runner.reporting.page import LEFT_OUT
from runner.running.execution import execute
from runner.running.job import single_job
from runner.running.sweep_plan import plan_sweep
from runner.storage.run_folder import load_run
from runner.storage.sweep_folder import Sweep
from runner.testing import check_plan
from tests.support.signatures import check_signature
from tests.support.small_presets import SMALL

PRESETS = sorted(Composer().options("experiment"))
HEART_RATE = ["dataset.n_subjects=4", "windowing.stride=40"]
OTHERS = [
    "preprocessing=[detrend,lowpass] preprocessing.lowpass.high_hz=0.2 features=[base,by_channel]",
    "experiment=auto auto.causal=true",
    "features=temporal clustering=temporal clustering.n_clusters=2 decoder=hmm",
    "features=base clustering=features model=lstm decoder=hsmm validation=subject_kfold",
    "model.n_components=20 normalization=none windowing.label=last",
    "windowing=routine_frames features=routine model=gmm decoder=hmm_online",
]


def jobs(overrides):
    request = Request.read(Composer(), overrides, multirun=False)
    return plan_sweep(request).jobs if request.is_sweep else [single_job(request)]


def plans(overrides):
    return [job.plan for job in jobs(overrides)]


def check_contract(plan):
    if not plan.validation.allows_overlap:
        return check_plan(plan, trusting=False)
    # A random split leaks by design, which shows that this test can fail.
    with pytest.raises(AssertionError, match="labels reach the model"):
        return check_plan(plan, trusting=False)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_test_subjects_labels_change_none_of_their_predictions(preset, workspace):
    for plan in plans([f"experiment={preset}", *SMALL[preset]]):
        check_contract(plan)


@pytest.mark.parametrize("overrides", OTHERS)
def test_parts_of_one_study_keep_the_contract_in_another(overrides, workspace):
    shrink = HEART_RATE[: 1 if "routine_frames" in overrides else 2]
    check_contract(plans([*shrink, *overrides.split()])[0])


@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_is_valid_draws_its_result_and_keeps_its_signature(preset, workspace):
    assert plans([f"experiment={preset}", "sweep.skip_absent=false"])
    result = execute([f"experiment={preset}", *SMALL[preset], "n_jobs=1", "tracking.enabled=false"])
    runs = result.runs if isinstance(result, Sweep) else [result]
    assert [run.record.error for run in runs] == [""] * len(runs)
    page = (result.folder / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == len(list(result.folder.glob("figures/*.png"))) > 0
    assert "Simulated data" in page and LEFT_OUT not in page
    stored = load_run(runs[0].folder)
    assert np.isfinite(stored.metrics[stored.record.objective])
    # One job's model, which reuses the cached features. A whole sweep's would take too long.
    overrides = [f"experiment={preset}", *SMALL[preset], "tracking.enabled=false", "n_jobs=1"]
    job = jobs([*overrides, "save_model=true"])[0]
    check_signature(job.run_elsewhere(1).folder / "model")

"""What holds for every preset, and for every option that no preset uses."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from runner.config.composer import Composer
from runner.config.request import Request
from runner.core.fingerprint import fingerprint
from runner.experiment.experiment import Experiment
from runner.experiment.fold_loop import FoldLoop
from runner.experiment.loading import load_dataset
from runner.inference.model import Model
from runner.models.base import fit_clone
from runner.parallel.workers import Workers
from runner.reporting.page import LEFT_OUT
from runner.running.execution import execute
from runner.running.job import single_job
from runner.running.sweep_plan import plan_sweep
from runner.storage.run_folder import load_run
from runner.storage.sweep_folder import Sweep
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


def plans(overrides):
    request = Request.read(Composer(), overrides, multirun=False)
    jobs = plan_sweep(request).jobs if request.is_sweep else [single_job(request)]
    return [job.plan for job in jobs]


def with_false_truth(experiment, fold):
    """The dataset, with every label or mark that the fold tests made wrong or removed."""
    rng, classes = np.random.default_rng(0), list(experiment.dataset.classes)
    tested = experiment.samples.table.iloc[fold.test].groupby("recording")

    def falsified(recording):
        if recording.name not in tested.groups:
            return recording
        changes = {}
        if recording.labels is not None:
            rows, labels = (
                tested.get_group(recording.name),
                recording.labels.set_categories(classes),
            )
            codes = labels.codes.copy()
            for first, size in zip(rows["first"], rows["size"], strict=True):
                codes[first : first + size] = rng.integers(-1, len(classes))
            changes["labels"] = pd.Categorical.from_codes(codes, classes)
        if recording.label is not None:
            changes["label"] = classes[classes.index(recording.label) - 1]
        if recording.marks is not None:
            times = recording.marks.select_dtypes(float)
            changes["marks"] = recording.marks.assign(**(times + 0.04))
        return replace(recording, **changes)

    return replace(
        experiment.dataset, recordings=tuple(map(falsified, experiment.dataset.recordings))
    )


def content(samples):
    signals = [(r.signal, r.labels, r.marks) for r in samples.recordings.values()]
    return fingerprint([samples.table, samples.labels, samples.features, signals])


def check_contract(plan, folder):
    loop = FoldLoop(Workers(1), None)
    dataset = load_dataset(plan.loader, plan.extras)
    honest = Experiment.prepare(dataset, plan.pipeline, plan.validation, loop, 0)
    fold, estimator = honest.folds[0], plan.pipeline.estimator
    train, test = honest.samples.take(fold.train), honest.samples.take(fold.test).blind()
    before = content(train), content(test), fingerprint(estimator)
    fitted = fit_clone(estimator, train)
    output = fitted.predict_table(test)
    assert len(output)
    assert (content(train), content(test), fingerprint(estimator)) == before, "inputs were changed"
    assert fingerprint(clone(fitted)) == fingerprint(estimator), "a clone keeps what was learned"

    Model(replace(plan.pipeline, estimator=fitted), dataset.classes, (), 1.0, "", True).save(folder)
    reloaded = Model.load(folder).pipeline.estimator.predict_table(test)
    pd.testing.assert_frame_equal(reloaded, output, check_exact=True)

    # A second fit, through the fold loop: this also shows that fitting is deterministic.
    false = with_false_truth(honest, fold)
    assert false.fingerprint != dataset.fingerprint
    fooled = Experiment.prepare(false, plan.pipeline, plan.validation, loop, 0)
    same_fold = next(other for other in fooled.folds if other.name == fold.name)
    (result,) = loop.run(estimator, fooled.samples, [same_fold])
    # A random split leaks by design, which shows that this test can fail.
    assert result.output.equals(output) != plan.validation.allows_overlap


@pytest.mark.parametrize("preset", PRESETS)
def test_a_test_subjects_labels_change_none_of_their_predictions(preset, workspace):
    for number, plan in enumerate(plans([f"experiment={preset}", *SMALL[preset]])):
        check_contract(plan, workspace / str(number))


@pytest.mark.parametrize("overrides", OTHERS)
def test_parts_of_one_study_keep_the_contract_in_another(overrides, workspace):
    shrink = HEART_RATE[: 1 if "routine_frames" in overrides else 2]
    check_contract(plans([*shrink, *overrides.split()])[0], workspace)


@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_is_valid_as_shipped_and_draws_its_result(preset, workspace):
    assert plans([f"experiment={preset}", "sweep.skip_absent=false"])
    result = execute([f"experiment={preset}", *SMALL[preset], "n_jobs=1", "tracking.enabled=false"])
    runs = result.runs if isinstance(result, Sweep) else [result]
    assert [run.record.error for run in runs] == [""] * len(runs)
    page = (result.folder / "report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == len(list(result.folder.glob("figures/*.png"))) > 0
    assert "Simulated data" in page and LEFT_OUT not in page
    stored = load_run(runs[0].folder)
    assert np.isfinite(stored.metrics[stored.record.objective])

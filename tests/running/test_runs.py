import csv
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import runner
from runner.core.errors import UserError
from runner.datasets.simulated_hr import SimulatedHeartRate
from runner.parallel import workers
from runner.running import execution
from tests.support.commands import PLUGINS, QUICK, call

pytestmark = pytest.mark.usefixtures("workspace")


def test_a_run_leaves_the_files_of_the_design(capsys, workspace):
    status, out, _ = call(capsys, *QUICK, "output_dir=d")
    predictions = pd.read_csv(workspace / "d" / "predictions.csv")
    folds = pd.read_csv(workspace / "d" / "folds.csv")
    metrics = json.loads((workspace / "d" / "metrics.json").read_text())
    assert status == 0 and "SIMULATED" in out and f"{metrics['balanced_accuracy']:.3f}" in out
    assert list(predictions) == [
        *("subject", "recording", "start_s", "end_s", "fold", "truth", "predicted"),
        *("p_Rest", "p_Breathe", "p_Activity", "p_RestAC", "p_Type"),
    ]
    assert list(folds) == ["fold", "role", "subject", "day", "recording"]
    assert folds.groupby(["fold", "subject"])["role"].nunique().max() == 1
    assert ("p_" + predictions["predicted"] == predictions.filter(like="p_").idxmax(axis=1)).all()
    expected = balanced_accuracy_score(predictions["truth"], predictions["predicted"])
    assert (
        metrics["balanced_accuracy_ci_low"]
        < metrics["balanced_accuracy"]
        == pytest.approx(expected)
    )
    assert (
        metrics["baseline_majority_balanced_accuracy"]
        == 0.2
        < metrics["baseline_position_accuracy"]
    )
    assert sum(metrics[k] for k in ("accuracy", "insertion", "overfill", "merge")) == pytest.approx(
        1
    )


def test_predictions_are_those_of_a_plain_script():
    rows, labels, groups = [], [], []
    for person in SimulatedHeartRate(n_subjects=4, dropouts=0).load().recordings:
        values = person.signal[:, 0]
        rows += list(sliding_window_view((values - values.mean()) / values.std(), 80)[::40])
        labels += list(person.labels[79::40])
        groups += [person.subject] * (len(rows) - len(groups))
    model = make_pipeline(StandardScaler(), SVC(class_weight="balanced", break_ties=True))
    expected = cross_val_predict(
        model, np.array(rows), labels, groups=groups, cv=LeaveOneGroupOut()
    )
    run = runner.run(QUICK, "dataset.dropouts=0", "normalization=subject", "windowing.label=last")
    assert run.predictions["predicted"].tolist() == expected.tolist()


@pytest.mark.parametrize(("normalization", "expected"), [("subject", 0.627), ("feature", 0.479)])
def test_noneeg_lands_on_the_plain_scripts_score(data_dir, normalization, expected):
    run = runner.run("dataset=noneeg", QUICK[:2], normalization=normalization, data_dir=data_dir)
    assert run.metrics["n_samples"] == 4470
    assert run.metrics["balanced_accuracy"] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("model", ["mlp", "cnn"])
def test_results_do_not_depend_on_n_jobs(model, monkeypatch):
    monkeypatch.setattr(workers, "_PROBE_FROM_TASKS", 100)
    one, two = (
        runner.run(QUICK, "cache.enabled=false", model=model, n_jobs=n, output_dir=str(n))
        for n in (1, 2)
    )
    pd.testing.assert_frame_equal(one.predictions, two.predictions, check_exact=True)


def test_the_seed_reaches_the_model_and_not_the_data():
    zero, one = (runner.run(QUICK, model="rf", seed=seed) for seed in (0, 1))
    assert zero.record.data_fingerprint == one.record.data_fingerprint
    assert not zero.predictions.equals(one.predictions)


def test_a_result_is_never_overwritten_by_other_settings(workspace):
    first = runner.run(QUICK, output_dir="d")
    with pytest.raises(UserError, match="different settings"):
        runner.run(QUICK, "model.C=2", output_dir="d")
    assert runner.run(QUICK, n_jobs=2, output_dir="d").record.id == first.record.id
    (workspace / "mine" / "figures").mkdir(parents=True)
    with pytest.raises(UserError, match="would be overwritten"):
        runner.run(QUICK, output_dir="mine")


def test_changed_or_missing_data_loses_no_result(workspace):
    rows = pd.DataFrame(
        {"subject": np.repeat([*"abc"], 200), "label": np.tile(np.repeat([*"xy"], 100), 3)}
    )
    overrides = [
        "dataset=table",
        "dataset.path=t.csv",
        "dataset.rate=1",
        "output_dir=d",
        *QUICK[:2],
    ]
    ids = []
    for seed in (0, 1):
        rows.assign(hr=np.random.default_rng(seed).integers(60, 90, 600)).to_csv(
            "t.csv", index=False
        )
        ids.append(runner.run(overrides).record.id)
    assert runner.load_run(f"d/previous/{ids[0][:8]}").record.id == ids[0] != ids[1]
    (workspace / "t.csv").unlink()
    with pytest.raises(UserError, match=r"t\.csv"):
        runner.run(overrides)
    assert runner.load_run("d").record.id == ids[1]


def test_a_class_that_one_person_has_keeps_its_column():
    labels = ["x"] * 100 + ["y"] * 100
    table = pd.DataFrame(
        {"subject": np.repeat([*"abc"], 200), "label": labels * 2 + ["rare"] * 200}
    )
    table.assign(hr=np.random.default_rng(0).integers(60, 90, 600)).to_csv("t.csv", index=False)
    run = runner.run(
        "dataset=table", "dataset.path=t.csv", "dataset.rate=1", "decoder=hmm", QUICK[:2]
    )
    assert (run.predictions.query("subject == 'c'")["p_rare"] == 0).all()
    assert run.metrics["recall_rare"] == 0


def test_plugged_in_parts_run_and_odd_names_stay_text():
    run = runner.run("dataset=awkward", "model=centroids", QUICK[:2], config_dir=PLUGINS)
    assert run.predictions["subject"].unique().tolist() == ["007", "NA", "=1+1", "a/b", "<b>x</b>"]
    assert run.metrics["recall_$a_b$"] > 0.8
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page and "&lt;script&gt;x" in page and "<b>x</b>" not in page
    for path in run.folder.rglob("*.csv"):
        with path.open(newline="") as file:
            assert not [cell for row in csv.reader(file) for cell in row if cell.startswith("=")]


def test_the_report_says_what_inflates_a_score():
    run = runner.run(
        QUICK, normalization="subject", validation="random_split", decoder="hmm", model="lda"
    )
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    for warning in ("same person", "whole unlabelled recording", "to its end", "one script"):
        assert warning in page


def test_a_sweep_carries_on_and_lists_every_failure(capsys, workspace):
    words = ["-m", *QUICK, "windowing.size=9000,50,8000,80", "output_dir=s"]
    status, out, err = call(capsys, *words)
    summary = pd.read_csv(workspace / "s" / "summary.csv")
    assert status == 1 and "2 of 4 jobs failed" in err and err.count("No window fits") == 2
    assert summary["status"].tolist() == ["failed", "finished"] * 2 and "tied_with_best" in out
    assert (workspace / "s" / "figures" / "sweep.png").exists()
    assert not (workspace / "s" / "windowing.size=9000" / "metrics.json").exists()
    single = runner.run(QUICK, "windowing.size=50", "cache.enabled=false")
    assert summary["accuracy"][1] == single.metrics["accuracy"]


def test_compare_pairs_subjects_and_refuses_other_data(capsys, workspace):
    many = [*QUICK, "dataset.n_subjects=8"]
    good, poor = (
        runner.run(many, "normalization=subject", output_dir="good"),
        runner.run(many, "features=base", "windowing.size=1", output_dir="poor"),
    )
    status, out, _ = call(capsys, "compare", "poor", "good", "output_dir=c", "test=permutation")
    pair = pd.read_csv("c/tables/pairs.csv").iloc[0]
    # Some subjects lack the briefest class, so the runs are compared on their pooled scores.
    gain = good.metrics["balanced_accuracy"] - poor.metrics["balanced_accuracy"]
    assert status == 0 and "Worst-served" in out
    assert (pair["first"], pair["difference"]) == ("good", pytest.approx(gain))
    assert pair["p"] < 0.05 and pair["low"] > 0
    assert {path.suffix for path in workspace.glob("c/tables/ranking.*")} == {".csv", ".md", ".tex"}
    runner.run(many, "dataset.seed=1", output_dir="other")
    status, _, err = call(capsys, "compare", "good", "other")
    assert status == 2 and "different data" in err


def test_tuning_chooses_as_nested_scikit_learn_does():
    run = runner.run(
        QUICK,
        "dataset.dropouts=0",
        "windowing.label=last",
        "tuning=grid",
        "tuning.space.model.C=[0.05,20]",
    )
    people = SimulatedHeartRate(n_subjects=4, dropouts=0).load().recordings[1:]
    windows = [sliding_window_view(person.signal[:, 0], 80)[::40] for person in people]
    labels = np.concatenate([person.labels[79::40] for person in people])
    groups, expected = np.repeat(range(3), [len(rows) for rows in windows]), []
    for penalty in (0.05, 20):
        model = make_pipeline(
            StandardScaler(), SVC(C=penalty, class_weight="balanced", break_ties=True)
        )
        predicted = cross_val_predict(
            model, np.vstack(windows), labels, groups=groups, cv=GroupKFold(3)
        )
        expected.append(balanced_accuracy_score(labels, predicted))
    first = run.tables["tuning"].query("fold == 0")
    assert first["score"].tolist() == pytest.approx(expected)
    assert first["chosen"].tolist() == [score == max(expected) for score in expected]


def test_tuning_searches_windows_and_groups_and_saves_its_choice():
    space = ["tuning.space.windowing.size=[1,80]", "tuning.space.model=[lda,gmm]"]
    run = runner.run(QUICK, "features=base", "tuning=grid", space, save_model=True)
    chosen = run.tables["tuning_choices"].set_index("fold")["windowing.size"]
    lengths = (
        (run.predictions["end_s"] - run.predictions["start_s"])
        .groupby(run.predictions["fold"])
        .max()
    )
    assert lengths.tolist() == chosen.tolist()
    assert runner.load_model(run).pipeline.windowing.size == chosen.mode()[0]


class TestCache:
    @pytest.fixture
    def fits(self, workspace, monkeypatch):
        """Runs the plug-in model into a new folder, and gives the number of fits it took."""
        monkeypatch.setenv("LAB_FITS", str(workspace / "fits"))

        def count(*overrides):
            for folder in ("fits", "outputs"):
                shutil.rmtree(workspace / folder, ignore_errors=True)
            runner.run(QUICK, "model=centroids", overrides, config_dir=PLUGINS)
            return len(list(workspace.glob("fits/fit-*")))

        assert count() == 4
        return count

    def test_what_decides_a_fit_recomputes_it(self, fits):
        changes = [
            "model.power=1",
            "dataset.noise=2",
            "windowing.size=70",
            "features=base",
            "cache.enabled=false",
        ]
        assert [fits(change) for change in changes] == [4] * 5

    def test_nothing_else_does(self, fits):
        changes = ["name=x", "n_jobs=2", "seed=3", "objective=accuracy", "tracking.experiment=y"]
        assert [fits(change) for change in changes] == [0] * 5

    def test_a_decoder_reuses_the_classifiers_fit(self, fits):
        assert fits("decoder=hmm") == 4 * 3  # the inner folds that calibrate it, and no more
        assert fits("decoder=hmm_online") == 0

    def test_commands_show_and_clear_it(self, fits, capsys):
        assert "folds" in call(capsys, "cache")[1]
        assert "Deleted 4 " in call(capsys, "cache", "clear", "folds")[1] and fits() == 0
        assert call(capsys, "cache", "clear")[0] == 0 and fits() == 4


def test_a_sweep_overwrites_neither_a_users_report_nor_an_earlier_summary(workspace):
    (workspace / "mine").mkdir()
    (workspace / "mine" / "report.html").touch()
    with pytest.raises(UserError, match="would be overwritten"):
        runner.sweep(QUICK, "model.C=1,2", output_dir="mine")
    first = runner.sweep(QUICK, "model.C=1", "model.gamma=scale,auto", output_dir="s").summary
    runner.sweep(QUICK, "model.C=2,3", output_dir="s")
    (kept,) = workspace.glob("s/previous/*/summary.csv")
    assert pd.read_csv(kept)["job"].tolist() == first["job"].tolist()


def test_where_a_person_has_one_class_rare_ones_keep_their_weight():
    rng, ill = np.random.default_rng(0), np.repeat(np.arange(12) < 3, 200)
    table = {"subject": np.repeat(range(12), 200), "label": np.where(ill, "ill", "well")}
    pd.DataFrame(table).assign(hr=rng.normal(70 + 9 * ill, 5)).to_csv("t.csv", index=False)
    data = ["dataset=table", "dataset.path=t.csv", "dataset.rate=1", "features=base", *QUICK[:2]]
    sweep = runner.sweep(data, "model.class_weight=null", "model.C=1e-6,1")
    assert runner.compare(sweep).ranking["mean_over_subjects"].tolist() == pytest.approx([1, 0.5])
    assert set(sweep.summary["baseline_majority_balanced_accuracy"]) == {0.5}


@pytest.mark.parametrize(
    ("setting", "advice"),
    [
        ("model.class_weight={rest:2}", "cannot be fitted"),
        ("objective=recall_rest", "'recall_Rest'"),
    ],
)
def test_a_setting_that_does_not_suit_the_data_is_no_traceback(setting, advice, capsys):
    status, _, err = call(capsys, *QUICK, setting)
    assert status == 2 and advice in err


def test_a_plug_in_edited_between_runs_of_one_process_is_run_as_edited(workspace):
    (workspace / "lab" / "model").mkdir(parents=True)
    (workspace / "lab" / "model" / "one.yaml").write_text("_target_: lab_constant.One")
    answers = []
    for name in ("Rest", "Type", "Rest"):
        (workspace / "lab" / "lab_constant.py").write_text(
            "import numpy as np\n"
            "class One:\n"
            "    def fit(self, X, y): return self\n"
            f"    def predict(self, X): return np.full(len(X), '{name}')\n"
        )
        answers += set(runner.run(QUICK, model="one", config_dir="lab").predictions["predicted"])
    assert answers == ["Rest", "Type", "Rest"]


def test_a_grid_run_job_by_worker_equals_the_serial_one(monkeypatch):
    monkeypatch.setattr(execution, "_JOBS_PER_WORKER", 1)
    grid = [*QUICK, "model=rf", "windowing.size=50,9000,80", "cache.enabled=false"]
    one, two = (runner.sweep(grid, n_jobs=n, output_dir=str(n)) for n in (1, 2))
    assert len(two.failures) == 1 and one.summary.equals(two.summary)
    assert all(
        a.run.predictions.equals(b.run.predictions) for a, b in zip(one.jobs, two.jobs, strict=True)
    )


def test_numbered_jobs_are_compared_under_their_settings(workspace, capsys):
    words = ["-m", *QUICK, "model=lda,svm", "hydra.sweep.subdir=${hydra.job.num}", "output_dir=s"]
    assert call(capsys, *words)[0] == 0
    assert set(runner.compare("s").ranking["run"]) == {"model=lda", "model=svm"}

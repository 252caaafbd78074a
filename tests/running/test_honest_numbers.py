"""Copied people, seals, labels that are no classes, and what stands at the head of a result."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import balanced_accuracy_score

import runner
from runner.core.errors import ConfigError, DataError, LeakageError
from runner.datasets.simulated_hr import SimulatedHeartRate
from runner.evaluation.splits import LeaveSubjectOut
from runner.experiment.cross_validation import cross_validate
from runner.experiment.experiment import Experiment
from runner.experiment.pipeline import Pipeline
from runner.experiment.seal import sealed_among
from runner.features.handcrafted import Base
from runner.models.adapter import OnFeatures
from runner.models.lda import Lda
from runner.signal.normalization import Normalization
from runner.signal.windowing import Sliding
from runner.tracking.mlflow_store import open_client
from tests.support.commands import QUICK, call

pytestmark = pytest.mark.usefixtures("workspace")

TABLE = [*QUICK[:2], "dataset=table", "dataset.path=t.csv", "dataset.rate=1", "features=base"]
TABLE += ["model=lda", "windowing.size=10"]


def people(n=8, seed=0):
    rng, active = np.random.default_rng(seed), np.tile(np.repeat([False, True], 100), 2 * n)
    return pd.DataFrame(
        {
            "subject": np.repeat([f"p{number}" for number in range(n)], 400),
            "label": np.where(active, "run", "rest"),
            "hr": (
                70 + 4 * active + rng.normal(0, 2, n).repeat(400) + rng.normal(0, 4, 400 * n)
            ).round(),
        }
    )


def save(table):
    table.to_csv("t.csv", index=False)


class TestCopies:
    def test_a_copied_person_is_named_and_the_advice_mends_it(self, capsys):
        table = people(4)
        save(pd.concat([table, table[table["subject"] == "p1"][37:].assign(subject="twin")]))
        status, _, err = call(capsys, *TABLE)
        assert (
            status == 2 and "'p1'" in err and "'twin'" in err and "validation.copies=merge" in err
        )
        run = runner.run(TABLE, "validation.copies=merge")
        assert set(run.predictions["subject"]) == {"p0", "p1+twin", "p2", "p3"}

    def test_with_warn_the_copy_is_named_beside_the_score(self, capsys):
        table = people(4)
        save(pd.concat([table, table[table["subject"] == "p1"].assign(subject="twin")]))
        for _ in range(2):  # the second run is up to date, and must still say it
            status, out, _ = call(capsys, *TABLE, "validation.copies=warn", "output_dir=run")
            assert status == 0 and out.count("same signal") == 1 and "'twin'" in out
        assert runner.load_run("run").metrics["n_subjects"] == 5
        save(table)
        assert "same signal" not in call(capsys, *TABLE, "validation.copies=warn")[1]

    def test_a_copy_within_one_person_matters_only_where_their_days_are_split(self):
        days = people(2).assign(day="mon")
        save(pd.concat([days, days.assign(day="tue")]))
        assert runner.run(TABLE).metrics["n_subjects"] == 2
        with pytest.raises(LeakageError, match="same signal"):
            runner.run(TABLE, validation="leave_day_out")

    def test_a_copy_of_a_sealed_person_is_refused_or_warned_of(self, capsys):
        table = people()
        names = [*table["subject"].unique(), "twin"]
        sealed = sealed_among(names, 0.25)
        source = next(name for name in names if (name in sealed) != ("twin" in sealed))
        save(pd.concat([table, table[table["subject"] == source].assign(subject="twin")]))
        with pytest.raises(LeakageError, match="the seal"):
            runner.run(TABLE, "validation.sealed=0.25")
        run = runner.run(TABLE, "validation.sealed=0.25", "validation.copies=warn")
        assert any("the seal" in warning for warning in run.record.warnings)
        status, out, _ = call(capsys, "unseal", run.folder)
        assert status == 0 and "same signal" in out


class TestSeal:
    SEALED = tuple(sealed_among([f"p{number}" for number in range(8)], 0.25))

    def test_who_is_sealed_follows_from_the_ids_alone(self):
        names = [f"s{number}" for number in range(40)]
        quarter = sealed_among(names, 0.25)
        assert len(quarter) == 10 and quarter == sealed_among(names[::-1], 0.25)
        assert set(quarter) < set(sealed_among(names, 0.5)) and not sealed_among(names, 0)
        save(people())
        for more in ("seed=3", "validation=subject_kfold", "validation=random_split"):
            run = runner.run(TABLE, more, "validation.sealed=0.25")
            assert set(run.folds["subject"]) == {f"p{n}" for n in range(8)} - set(self.SEALED)

    def test_nothing_of_the_sealed_people_reaches_a_run_or_its_model(self, workspace):
        table, runs = people(), []
        hidden = table["subject"].isin(self.SEALED)
        changed = table.assign(
            hr=table["hr"] + 60 * hidden, label=table["label"].mask(hidden, "odd")
        )
        for name, data in (("a", table), ("b", changed)):
            save(data)
            runs.append(
                runner.run(TABLE, "validation.sealed=0.25", save_model=True, output_dir=name)
            )
        files = [p.relative_to(workspace / "a") for p in workspace.glob("a/**/*.*")]
        same = [p for p in files if p.suffix in (".csv", ".png") or p.stem in ("metrics", "model")]
        assert len(same) > 10
        assert all(
            (workspace / "a" / p).read_bytes() == (workspace / "b" / p).read_bytes() for p in same
        )
        one, other = (runner.load_model(run).predict(table, rate=1) for run in runs)
        pd.testing.assert_frame_equal(one, other)

    def test_unseal_scores_as_the_open_peoples_model_does_and_counts(self, workspace, capsys):
        save(table := people())
        words = [
            *TABLE,
            "validation.sealed=0.25",
            "tuning=grid",
            "tuning.space.windowing.size=[5,20]",
        ]
        run = runner.run(words, save_model=True, output_dir="a=1")
        status, out, _ = call(capsys, "unseal", "a=1", "tracking.enabled=true")
        sealed = runner.load_run("a=1/sealed")
        expected = runner.load_model(run).predict(table[table["subject"].isin(self.SEALED)], rate=1)
        assert status == 0 and "opened 1 time." in out
        assert sealed.predictions["predicted"].tolist() == expected["predicted"].tolist()
        assert sealed.metrics["balanced_accuracy"] == pytest.approx(
            balanced_accuracy_score(expected["truth"], expected["predicted"])
        )
        (logged,) = open_client(f"sqlite:///{workspace}/outputs/mlflow.db").search_runs(["1"])
        assert logged.data.metrics["n_subjects"] == 2

        assert "2 times, always" in call(capsys, "unseal", "a=1")[1]
        assert "opened 2 times" in (sealed.folder / "report.html").read_text(encoding="utf-8")
        other = runner.run(TABLE, "validation.sealed=0.5", "model=gmm")
        assert "3 times, for 2 designs" in runner.unseal(other).record.warnings[0]

    def test_unseal_refuses_what_would_be_no_test(self):
        save(people())
        with pytest.raises(ConfigError, match="sealed nobody"):
            runner.unseal(runner.run(TABLE))
        run = runner.run(TABLE, "validation.sealed=0.25")
        with pytest.raises(ConfigError, match="cannot be set"):
            runner.unseal(run, "model.shrinkage=0.5")
        save(people(seed=1))
        with pytest.raises(DataError, match="has changed"):
            runner.unseal(run)


class TestClasses:
    @pytest.mark.parametrize(
        "labels",
        [
            lambda t: (t["hr"] / 7).round(1),
            lambda t: t["hr"].rolling(3, min_periods=1).mean().round().astype(int) - 60,
            lambda t: t.groupby("subject")["hr"].transform("mean").round(3),
        ],
        ids=["fractions", "whole numbers that wander", "one number a person"],
    )
    def test_a_measurement_is_refused_as_labels(self, labels, capsys):
        save(people().assign(label=labels))
        status, _, err = call(capsys, *TABLE)
        assert status == 2 and "continuous" in err and "numeric_classes=true" in err

    @pytest.mark.parametrize(
        ("spelling", "more"), [("trial {}", []), ("{}", []), ("{}.5", ["numeric_classes=true"])]
    )
    def test_a_thousand_different_labels_are_refused_by_their_number(self, spelling, more, capsys):
        save(people(3).assign(label=[spelling.format(row) for row in range(1200)]))
        status, _, err = call(capsys, *TABLE, *more)
        assert status == 2 and "1,200 different values" in err and "dataset.columns.label" in err

    @pytest.mark.parametrize(("first", "more"), [(0, []), (101, ["numeric_classes=true"])])
    def test_two_dozen_class_codes_are_not(self, first, more):
        save(people(3).assign(label=first + np.arange(1200) % 400 * 24 // 400))
        assert len(runner.run(TABLE, more).classes) == 24

    @pytest.mark.parametrize("model", ["linear_model.Ridge", "cluster.KMeans"])
    def test_a_model_that_predicts_no_classes_is_refused(self, model, capsys):
        save(people(3).replace({"run": 11, "rest": 10}))
        words = ["~model.shrinkage", "~model.class_weight", f"model._target_=sklearn.{model}"]
        status, _, err = call(capsys, *TABLE, *words)
        assert status == 2 and "regressor" in err

    def test_weights_of_numbered_classes_go_to_those_classes(self):
        save(people(3).replace({"run": 10, "rest": 2}))
        run = runner.run(TABLE, "model=svm", "model.class_weight={10:1000,2:0.001}")
        assert set(run.predictions["predicted"]) == {"10"}


def test_intervals_are_as_wide_as_people_differ_however_many_windows_they_have():
    table = people(12)
    flipped = table["subject"].isin(["p0", "p1", "p2", "p3"])
    save(table.assign(hr=table["hr"] + 40 * ((table["label"] == "run") != flipped)))
    metrics = runner.run(TABLE, "windowing.size=1", "windowing.stride=1").metrics
    # Four of twelve people are always wrong. Resampled windows would give 0.65 to 0.68.
    assert metrics["accuracy"] == pytest.approx(2 / 3, abs=0.01)
    assert metrics["accuracy_ci_low"] < 0.45 and metrics["accuracy_ci_high"] > 0.88


@pytest.mark.parametrize(("n_ill", "warned"), [(3, True), (10, False)])
def test_few_people_in_a_class_draw_a_warning_at_the_head(n_ill, warned, capsys):
    table = people(20)
    save(table.assign(label=np.where(np.arange(len(table)) < 400 * n_ill, "ill", "well")))
    _, out, _ = call(capsys, *TABLE, "validation=subject_kfold")
    assert ("'ill' occurs in only 3" in out.partition("metric")[0]) == warned


def test_scores_per_source_and_attribute_are_those_of_their_rows():
    data = SimulatedHeartRate(n_subjects=9).load()
    ages = dict(zip(data.subjects, range(20, 65, 5), strict=True))
    data = replace(
        data,
        recordings=[replace(r, source="xy"[ages[r.subject] % 2]) for r in data.recordings],
        attributes={s: {"age": age, "site": "one"} for s, age in list(ages.items())[1:]},
        caveats=("Beware.",),
    )
    pipeline = Pipeline(Sliding(stride=40), Normalization(), Base(), OnFeatures(Lda()))
    result = cross_validate(Experiment.prepare(data, pipeline, LeaveSubjectOut()))
    groups, rows = result.tables["per_group"].set_index("group"), result.predictions
    assert groups.index.tolist() == ["x", "y", "25 to 35", "40 to 45", "50 to 60", "unknown"]
    own = rows[rows["subject"].map(ages) >= 50]
    expected = balanced_accuracy_score(own["truth"], own["predicted"])
    assert groups.at["50 to 60", "balanced_accuracy"] == pytest.approx(expected)
    assert result.warnings[0] == "Beware."


class TestOneActivity:
    @pytest.fixture
    def table(self):
        table = people(4)
        return table.assign(hr=table["hr"] + 40 * (table["label"] == "run"))

    @pytest.fixture
    def run(self, table):
        save(table)
        return runner.run(TABLE, normalization="subject", save_model=True)

    def test_the_report_measures_the_fall(self, run):
        rest = run.tables["one_activity"].set_index("class").loc["rest"]
        assert rest["accuracy_within_all"] == 1 and rest["accuracy_alone"] < 0.8

    def test_predict_flags_it_and_a_reference_mends_it(self, run, table, capsys):
        own = table[table["subject"] == "p0"]
        own[own["label"] == "rest"].to_csv("rest.csv", index=False)
        own[["hr"]].to_csv("day.csv", index=False)
        words = ["predict", f"model={run.folder}", "input=rest.csv", "dataset.rate=1"]
        _, _, err = call(capsys, *words, "output=alone.csv")
        alone = pd.read_csv("alone.csv")
        assert "warning" in err and "reference=FILE" in err
        assert set(alone["flag"]) == {"uniform_recording"} and "run" in set(alone["predicted"])
        status, _, err = call(capsys, *words, "reference=day.csv", "output=mended.csv")
        mended = pd.read_csv("mended.csv")
        assert status == 0 and "warning" not in err and "flag" not in mended
        assert set(mended["predicted"]) == {"rest"} and len(mended) == len(alone)


def test_a_sweeps_summary_corrects_its_winner(capsys, workspace):
    save(people())
    _, out, _ = call(capsys, "-m", *TABLE, "windowing.size=8,9,10,11", "output_dir=s")
    (winner,) = pd.read_csv("s/tables/winner.csv").itertuples()
    metrics = json.loads((workspace / "s" / winner.winner / "metrics.json").read_text())
    assert winner.corrected < winner.score == pytest.approx(metrics["balanced_accuracy"])
    assert f"expect {winner.corrected:.3f}" in out


def test_one_activity_alone_is_tried_on_a_bounded_number_of_people(workspace):
    words = ["dataset.n_subjects=130", "validation=subject_kfold", "validation.n_folds=2"]
    run = runner.run([*QUICK, *words, "model=lda", "normalization=subject"])
    assert runner.load_run(run.folder).tables["one_activity"]["subjects"].max() == 50

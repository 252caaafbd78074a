"""`target=events`, from the data to the files of a run and of `predict`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score

import runner
from runner.cli.main import main
from runner.config.composer import Composer
from runner.config.plan import make_plan
from runner.core.errors import ConfigError, DataError
from runner.experiment.cross_validation import cross_validate
from runner.experiment.experiment import Experiment
from runner.experiment.tasks.events import EventTask
from runner.models.base import fit_clone
from runner.reporting.page import LEFT_OUT
from runner.testing import check_plan
from tests.support.episodes import as_table, episodes

EVENTS = [
    *("target=events", "target.positive=fit", "model=lda", "features=raw"),
    *("windowing.size=4", "windowing.stride=2", "validation=subject_kfold", "validation.n_folds=2"),
]
COLUMNS = ["subject", "recording", "start_s", "end_s", "score"]
CALM = replace(episodes(1, seed=9).recordings[0], subject="calm", name="calm", labels=["sit"] * 600)


def prepare(dataset, *overrides):
    plan = make_plan(Composer(), [*EVENTS, *overrides])
    return Experiment.prepare(dataset, plan.pipeline, plan.validation)


def with_recordings(dataset, *recordings):
    return replace(dataset, recordings=(*dataset.recordings, *recordings))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("events")
    as_table(episodes()).to_csv(folder / "study.csv", index=False)
    reading = {"dataset.path": str(folder / "study.csv"), "output_dir": str(folder / "run")}
    quick = "n_jobs=1", "tracking.enabled=false", "cache.enabled=false", "save_model=true"
    return runner.run("dataset=table", *EVENTS, *quick, reading)


@pytest.mark.parametrize("name", ["events.csv", "dataset.yaml"])
def test_a_users_own_file_in_the_folder_survives_a_run_and_its_repetition(tmp_path, name):
    as_table(episodes()).to_csv(tmp_path / "study.csv", index=False)
    (own := tmp_path / "run" / name).parent.mkdir()
    own.write_text("start,end,label\n")
    reading = {"dataset.path": str(tmp_path / "study.csv"), "output_dir": str(own.parent)}
    for _ in range(2):
        quick = "n_jobs=1", "tracking.enabled=false", "cache.enabled=false"
        done = runner.run("dataset=table", *EVENTS, *quick, reading)
        assert own.read_text() == "start,end,label\n" and len(done.tables["events"])


def test_a_run_finds_the_episodes_and_its_files_agree_with_its_scores(run):
    events, metrics = pd.read_csv(run.folder / "events.csv"), run.metrics
    assert list(events) == COLUMNS and metrics["event_f1"] > 0.9 and metrics["time_f1"] > 0.85
    overlap = detected = 0
    for recording in episodes().recordings:
        for start, end in events[events["recording"] == recording.name][COLUMNS[2:4]].to_numpy(int):
            overlap += (recording.labels[start:end] == "fit").sum()
            detected += end - start
    reference = (as_table(episodes())["label"] == "fit").sum()
    assert metrics["time_f1"] == pytest.approx(2 * overlap / (detected + reference))
    assert (metrics["reference_events"], metrics["measured_hours"]) == (40, pytest.approx(2 / 3))
    assert run.tables["reference_events"]["found"].sum() == metrics["hits"]
    assert metrics["baseline_always_event_f1"] == 0 < metrics["baseline_shifted_event_f1"] < 0.6
    totals = run.tables["totals_per_recording"]
    assert totals["events"].sum() == len(events) and totals["reference_events"].sum() == 40
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    assert LEFT_OUT not in page and len(list(run.folder.glob("figures/*event*.png"))) == 2


def test_a_stored_run_is_scored_from_its_table_alone(run):
    stored = runner.load_run(run.folder)
    table, metrics = stored.predictions.dropna(subset="truth"), stored.metrics
    expected = average_precision_score(table["truth"] == "fit", table["p_fit"])
    assert metrics["average_precision"] == pytest.approx(expected)
    for name in ("event_f1", "false_alarms_per_hour", "onset_latency_s", "average_precision"):
        assert metrics[f"{name}_ci_low"] <= metrics[name] <= metrics[f"{name}_ci_high"]
        tallies = runner.Comparison({"a": stored, "b": stored}, name).tallies["a"]
        assert tallies.metric(tallies.sums.sum(axis=0)) == pytest.approx(metrics[name])
    faultless = stored.predictions.assign(false_alarms=0)
    interval = EventTask().interval(faultless, "false_alarms_per_hour", seed=0)
    assert interval == (0, pytest.approx(-np.log(0.025) / metrics["measured_hours"]))
    assert len(runner.events_of(stored.predictions)) == len(stored.tables["events"])


def test_predict_writes_events_but_never_over_the_users_own(run, workspace):
    new = as_table(episodes(1, seed=5)).drop(columns="label")
    new.to_csv("night.csv", index=False)
    words = ["predict", f"model={run.folder}", "input=night.csv"]
    assert main(words) == 0
    expected = runner.events_of(runner.load_model(run.folder).predict(new))
    for name in ("events.csv", "predictions_events.csv"):
        np.testing.assert_allclose(pd.read_csv(name)[COLUMNS[2:]], expected[COLUMNS[2:]], atol=0.01)
    assert 9 <= len(expected) <= 11 and "hits" not in pd.read_csv("predictions.csv")
    (workspace / "events.csv").write_text("start,end,label\n")
    assert main(words) == 0 and (workspace / "events.csv").read_text() == "start,end,label\n"
    with pytest.raises(ConfigError, match="events"):
        runner.load_model(run.folder).recalibrate(episodes(1))


def test_episodes_that_no_window_covers_are_missed_and_quiet_subjects_add_only_time():
    data = episodes()
    first = data.recordings[0]
    signal = np.array([0, 0, 0, 0] + [np.nan] * 20 + [3, 3] + [np.nan] * 20)
    labels = ["sit"] * 24 + ["fit"] * 2 + [None] * 20
    extra = [
        replace(first, name="gappy", signal=signal, labels=labels),
        replace(first, name="brief", signal=np.ones(3), labels=["fit"] * 3),
        CALM,
    ]
    result = cross_validate(prepare(with_recordings(data, *extra)))
    reference = result.tables["reference_events"].set_index("recording")
    assert not reference["found"][["gappy", "brief"]].any()
    assert result.metrics["reference_events"] == 42
    assert result.metrics["measured_hours"] * 3600 == pytest.approx(3000 + 6)
    calm = result.tables["per_subject"].set_index("subject").loc["calm"]
    assert calm["false_alarms"] > 0 and np.isnan(calm[["event_f1", "event_sensitivity"]]).all()


def test_noise_does_not_score_well():
    result = cross_validate(prepare(episodes(6, effect=0)))
    assert result.metrics["time_f1"] < 0.35 and result.metrics["average_precision"] < 0.25
    assert any("the shifted baseline" in warning for warning in result.warnings)


def test_a_limit_on_false_alarms_trades_them_for_sensitivity():
    data = episodes(4, seconds=1800, effect=0.8)
    strict, loose = (
        cross_validate(prepare(data, f"target.max_false_alarms_per_hour={limit}")).metrics
        for limit in (3, 30)
    )
    assert strict["false_alarms_per_hour"] < 10 and 15 < loose["false_alarms_per_hour"] < 40
    assert strict["event_sensitivity"] + 0.15 < loose["event_sensitivity"]


def test_given_settings_are_kept_and_one_subject_with_events_is_said_not_to_be_tuned():
    experiment = prepare(episodes(2), "target.threshold=0.3", "target.min_duration_s=5")
    rule = fit_clone(experiment.pipeline.estimator, experiment.samples).rule_
    assert (rule.threshold, rule.min_windows) == (0.3, 3)
    experiment = prepare(with_recordings(episodes(1), CALM))
    (note,) = fit_clone(experiment.pipeline.estimator, experiment.samples).relies_on()
    assert "not tuned" in note


@pytest.mark.parametrize(
    "overrides",
    [
        "validation=personalized validation.minutes=3 validation.reserved_minutes=3",
        "decoder=hmm_online",
    ],
)
def test_the_tested_labels_reach_no_threshold(overrides, run, workspace):
    reading = ["dataset=table", f"dataset.path={run.folder.parent / 'study.csv'}"]
    check_plan(make_plan(Composer(), [*reading, *EVENTS[:6], *overrides.split()]), trusting=False)


def test_labels_of_the_events_alone_need_a_setting():
    data = episodes(2)
    recordings = [replace(r, labels=r.labels.set_categories(["fit"])) for r in data.recordings]
    sparse = runner.Dataset("sparse", recordings)
    with pytest.raises(DataError, match=r"target\.unlabelled=negative"):
        prepare(sparse)
    filled = prepare(sparse, "target.unlabelled=negative")
    assert filled.dataset.fingerprint == prepare(data).dataset.fingerprint


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("target.positive=null", "needs the label of the events"),
        ("target.positive=fitt", "Did you mean 'fit'"),
        ("windowing.size=60", "too short to give any window"),
        ("target.threshold=0.5 target.max_false_alarms_per_hour=1", "either it or"),
        ("+target.per=subject", "target.per"),
    ],
)
def test_a_mistake_is_named(overrides, message):
    with pytest.raises((ConfigError, DataError), match=message):
        prepare(episodes(2), *overrides.split())


def test_auto_takes_events_for_a_protocol_only_if_they_come_at_the_same_times():
    auto = prepare(episodes(2), "model=auto").pipeline.estimator.unwrapped
    irregular = episodes(6)
    labels = irregular.recordings[0].labels
    regular = replace(
        irregular, recordings=[replace(r, labels=labels) for r in irregular.recordings]
    )
    assert auto._follows_protocol(prepare(regular).samples)
    assert not auto._follows_protocol(prepare(irregular).samples)


def test_automatic_windows_shrink_to_events_that_fill_none_of_the_usual_ones():
    plan = make_plan(Composer(), [*EVENTS[:4], *EVENTS[6:], "windowing=auto"])
    experiment = Experiment.prepare(episodes(), plan.pipeline, plan.validation)
    assert "fit" not in experiment.samples.labels
    assert cross_validate(experiment).metrics["event_f1"] > 0.9


def test_an_episode_in_a_flat_signal_is_missed_and_that_time_is_not_measured():
    recordings = [replace(r, channels=("resp",)) for r in episodes().recordings]
    recordings[0].signal[240:420] = 0
    flat = runner.Dataset("flat", recordings)
    result = cross_validate(prepare(flat, "++windowing.screen=true", "target.merge_gap_s=0"))
    missed = result.tables["reference_events"].query("not found")
    assert result.metrics["reference_events"] == 40 and len(missed) == 3
    assert result.metrics["measured_hours"] * 3600 == pytest.approx(2400 - 180, abs=6)

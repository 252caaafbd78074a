"""Preprocessing, durations and `experiment=auto`, as a user meets them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import runner
from runner.config.composer import Composer
from runner.config.plan import make_plan
from runner.core.dataset import Dataset
from runner.core.errors import ConfigError
from runner.evaluation.drift import channel_drift
from runner.experiment.cross_validation import OWN_WINDOWS, cross_validate
from runner.experiment.experiment import Experiment
from runner.signal.windowing import Sliding
from tests.support.builders import recording
from tests.support.commands import QUICK, call

pytestmark = pytest.mark.usefixtures("workspace")

TABLE = [*QUICK[:2], "dataset=table", "dataset.path=t.csv"]


def walkers(rate=20, n_people=4):
    """Twenty seconds each of four stretches, at 1 or 3 steps a second."""
    rng, seconds = np.random.default_rng(0), np.arange(80 * rate) / rate
    tables = []
    for person in range(n_people):
        running = (seconds // 20 + person) % 2 == 1
        bounce = np.sin(2 * np.pi * np.where(running, 3, 1) * seconds)
        noise = rng.normal(0, 0.1, (4, len(seconds)))
        signals = {
            "acc_x": noise[0],
            "acc_y": noise[1],
            "acc_z": 1 + bounce + noise[2],
            "eda": 2 + noise[3],
        }
        label = np.where(running, "run", "walk")
        tables.append(
            pd.DataFrame({"subject": f"p{person}", "seconds": seconds, "label": label} | signals)
        )
    return pd.concat(tables, ignore_index=True)


def test_a_saved_model_keeps_its_preprocessing_and_its_seconds_at_another_rate():
    walkers().to_csv("t.csv", index=False)
    steps = ["preprocessing=[channels,gravity,magnitude]", "preprocessing.channels.keep=acc"]
    words = [*TABLE, *steps, "windowing.size=2s", "windowing.stride=2s", "features=[motion,base]"]
    run = runner.run(words, "model=lda", save_model=True)
    assert run.config["choices"]["features"] == "motion+base"
    assert any("reads ahead" in caveat for caveat in run.record.caveats)
    table = runner.load_model(run).predict(walkers(rate=50, n_people=1).drop(columns="eda"))
    assert set(table["end_s"] - table["start_s"]) == {2} and len(table) == 40
    assert table["predicted"].equals(table["truth"])


def test_steps_are_swept_and_their_order_is_another_run():
    walkers().to_csv("t.csv", index=False)
    sweep = runner.sweep(
        TABLE,
        "model=lda",
        "features=base",
        "windowing.size=2s",
        "preprocessing=none,[gravity,magnitude],[magnitude,gravity]",
    )
    assert len({job.run.record.identity for job in sweep.jobs}) == 3
    assert len({job.run.predictions["p_run"].sum() for job in sweep.jobs}) == 3


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("preprocessing=[notch,bandpas]", "bandpass"),
        ("preprocessing=[notch,bandpass] preprocessing.hz=60", "preprocessing.notch.hz"),
        ("preprocessing=bandpass preprocessing.low_hz=20", "low_hz the lower"),
        ("windowing.size=2.5", "duration such as"),
        ("windowing.size=3furlongs", "duration such as"),
        ("experiment=auto auto.casual=true", "causal"),
        ("experiment=auto auto.causal=true preprocessing=bandpass", "preprocessing.causal=true"),
        ("experiment=auto auto.causal=true normalization=subject", "past alone"),
        ("dataset=noneeg dataset.channels=[hr,edda]", "'eda'"),
    ],
)
def test_a_mistake_is_refused_with_its_fix(words, advice):
    with pytest.raises(ConfigError, match=advice):
        make_plan(Composer(), words.split())


def test_auto_needs_no_setting_says_what_it_chose_and_is_suggested(capsys):
    walkers().to_csv("t.csv", index=False)
    assert "experiment=auto" in call(capsys, *TABLE)[1]
    run = runner.run(TABLE, experiment="auto", save_model=True)
    assert run.metrics["balanced_accuracy"] > 0.95
    assert run.tables["auto_recipes"]["weight"].sum() == pytest.approx(2)  # with the blend's own
    assert "The most weight" in (run.folder / "report.html").read_text(encoding="utf-8")
    model = runner.load_model(run)
    assert model.pipeline.windowing == Sliding(size=60, stride=30, screen=True)
    assert len(model.predict(walkers(n_people=1)[:100])) == 2


def people_with_levels(offsets, one_class_each):
    rng, people = np.random.default_rng(0), []
    for number, offset in enumerate(offsets):
        high = (
            np.full(480, number % 2)
            if one_class_each
            else rng.permutation(np.arange(16) % 2).repeat(30)
        )
        values = offset + 10 * high + rng.normal(0, 2, 480)
        people.append(recording(values, np.array(["low", "high"])[high], f"p{number}"))
    return Dataset("levels", people)


def auto_on(dataset, *words):
    plan = make_plan(Composer(), ["experiment=auto", "validation.n_folds=2", *words])
    return Experiment.prepare(dataset, plan.pipeline, plan.validation)


@pytest.mark.parametrize(("spread", "one_class_each"), [(40, False), (0, True)])
def test_auto_scales_per_person_only_where_that_helps(spread, one_class_each):
    data = people_with_levels(np.random.default_rng(1).normal(70, spread, 16), one_class_each)
    result = cross_validate(auto_on(data, "windowing.size=10", "windowing.stride=10"))
    recipes = result.tables["recipes"]
    share = recipes.loc[recipes["per_person"] == True, "weight"].sum() / 2  # noqa: E712
    assert result.metrics["accuracy"] > 0.95 and (share > 0.5) != one_class_each


def test_causal_auto_gives_the_same_answers_whatever_comes_later():
    data = people_with_levels([70] * 4, False)
    data.recordings[0].signal[298:302] = np.nan
    experiment = auto_on(data, "auto.causal=true", "windowing.size=10")
    pipeline, whole = experiment.pipeline, data.recordings[0].blind()
    model = pipeline.estimator.fit(experiment.samples)
    so_far, in_all = (
        model.predict_table(pipeline.samples(Dataset("one", [own]))[0])
        for own in (replace(whole, signal=whole.signal[:300]), whole)
    )
    pd.testing.assert_frame_equal(so_far, in_all[: len(so_far)], atol=1e-5)
    assert not model.caveats() and not model.relative_to_person


def test_a_tested_persons_labels_do_not_size_their_own_windows():
    def long_episodes(number):
        high = np.arange(1200) // 150 % 2
        values = np.random.default_rng(number).normal(70 + 5 * high, 5)
        return recording(values, np.array(["low", "high"])[high], f"p{number}")

    people = [long_episodes(number) for number in range(4)]
    brief = pd.Categorical(np.array(["low", "high", "odd"])[np.arange(1200) // 20 % 3])
    results = [
        cross_validate(auto_on(Dataset("d", [first, *people[1:]]), "model=lda"))
        for first in (people[0], replace(people[0], labels=brief))
    ]
    honest, fooled = (
        r.predictions.query("subject == 'p0'")[["start_s", "end_s", "p_low"]] for r in results
    )
    pd.testing.assert_frame_equal(honest, fooled)
    assert OWN_WINDOWS not in results[0].tables and results[1].tables[OWN_WINDOWS][
        "size"
    ].tolist() == [20]


def test_a_drifting_channel_is_told_from_one_that_follows_the_activity():
    rng, script = np.random.default_rng(0), "".join(label * 100 for label in "RARBRBB")
    active = np.array([label != "R" for label in script])
    people = [
        recording(
            rng.normal(size=(700, 2)) + np.c_[np.arange(700) / 100, 9 * active],
            script,
            name,
            channels=("temp", "hr"),
        )
        for name in "abcde"
    ]
    drift = channel_drift(Sliding(size=10, stride=10).cut(people)[0]).set_index("channel")
    assert (
        drift.at["temp", "correlation_with_time"]
        > 0.9
        > 0.3
        > abs(drift.at["hr", "correlation_with_time"])
    )
    result = cross_validate(auto_on(Dataset("d", people), "model=lda"))
    assert "temp drifts with time" in result.warnings[-1]


def test_a_decoders_lag_may_be_a_duration():
    timed, counted = (
        runner.run(QUICK, "model=lda", "decoder=hmm_online", {"decoder.lag": lag})
        for lag in ("2min", 3)
    )
    assert timed.predictions.equals(counted.predictions)

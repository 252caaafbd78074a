"""However its input is split, a stream gives the rows that `predict` gives for the whole."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import runner
from runner.core.errors import ConfigError
from runner.inference.live.reach import Reach
from runner.models.auto.recipe import Recipe
from runner.models.ensembles.vote import Vote
from tests.released.write import new_data
from tests.support.streams import (
    CHANNELS,
    PLAIN,
    RATE,
    assert_streams_any_input,
    assert_streams_as_predicted,
    fitted,
    frame_of,
    people,
    plain,
    streamed,
)

pytestmark = pytest.mark.usefixtures("workspace")
FORWARD = ("preprocessing=highpass", "preprocessing.low_hz=0.05", "preprocessing.causal=true")
CAUSAL = ("windowing.causal=true", "decoder=hmm_online", "decoder.lag=0")
AROUND = ("features=by_channel_in_context", "features.views=[value]", "features.context=[5]")
LAGGED = ("decoder=hmm_online", "decoder.lag=3")
CLUSTERS = ("clustering=activity_mean", "clustering.routing=per_window", "clustering.n_clusters=2")
CLUSTERS += ("clustering.min_subjects=1",)
LSTM = ("model=lstm", "model.units=[4,4,4]", "model.schedule.max_epochs=1")
AUTO = ("experiment=auto", "auto.causal=true", "windowing.size=12", "windowing.stride=6")
EVENTS = ("target=events", "target.positive=walk", "target.threshold=0.3")
EVENTS += ("target.min_duration_s=1.5", "target.merge_gap_s=1.2")


def numbered(dataset):
    """With each class's number, and some noise, as the value."""
    noise = np.random.default_rng(0).normal(0, 0.1, len(dataset.recordings[0]))
    recordings = [
        replace(r, labels=None, truth={"value": r.labels.codes + noise}) for r in dataset.recordings
    ]
    return replace(dataset, recordings=recordings, classes=())


def value_frame(seed):
    frame = frame_of(seed=seed)
    return frame.assign(label=frame["label"].map({"lie": 0.5, "sit": 1.25, "walk": 2.0}))


PIPELINES = {
    "interpolated gaps": lambda: plain(),
    "stride over the size": lambda: plain("windowing.stride=17"),
    "aligned windows": lambda: plain("+windowing.align=clock"),
    "causal filter": lambda: plain(*CAUSAL, *FORWARD, "preprocessing.max_gap=2"),
    "chain": lambda: plain(
        *("preprocessing=[magnitude,resample,notch]", "preprocessing.resample.rate=7"),
        *("preprocessing.resample.causal=true", "preprocessing.notch.causal=true"),
        "preprocessing.notch.hz=2",
    ),
    "context and lag": lambda: plain(*AROUND, *LAGGED),
    "clusters": lambda: plain(*CLUSTERS, "decoder=hmm_online", "decoder.lag=1.3s"),
    "lstm in clusters": lambda: plain(*CLUSTERS, *LSTM, *LAGGED),
    "frames": lambda: fitted(
        "windowing=routine_frames", "windowing.frame_s=1.25", "features=routine", *PLAIN[-2:]
    ),
    "auto": lambda: fitted(*AUTO),
    "label set": lambda: plain("target=label_set"),
    "events": lambda: plain(*EVENTS, *LAGGED),
    "causal events": lambda: plain(*EVENTS, *CAUSAL, "windowing.size=4", "windowing.max_gap=0"),
}


@cache
def model_of(name):
    return PIPELINES[name]()


@pytest.mark.parametrize("name", PIPELINES)
def test_each_pipeline_streams_the_rows_of_predict(name):
    number = list(PIPELINES).index(name)
    assert_streams_any_input(model_of(name), "array", number)
    assert_streams_any_input(model_of(name), "uneven" if number % 2 else "timed", number + 20)


@pytest.mark.parametrize("kind", ["untimed", "timed", "uneven", "other rate"])
@pytest.mark.parametrize("seed", range(3))
def test_each_form_of_input_streams_the_rows_of_predict(kind, seed):
    assert_streams_any_input(model_of("causal filter"), kind, seed)


def test_predicting_each_window_alone_would_not_pass_these_tests():
    model, frame = model_of("causal filter"), frame_of()
    alone = [model.predict(frame[row : row + 12], rate=RATE) for row in range(0, 60, 5)]
    whole = model.predict(frame, rate=RATE)[: len(alone)]
    assert not np.allclose(pd.concat(alone)["p_sit"], whole["p_sit"], atol=1e-2)


def test_values_stream_with_their_smoothing_and_their_intervals():
    model = fitted(*AUTO, "target=value", "target.coverage=0.5", dataset=numbered(people()))
    model.pipeline.estimator.estimator_.estimator_.width_ = 5  # whatever the inner folds chose
    for seed, kind in enumerate(["array", "uneven"]):
        rows = assert_streams_any_input(model, kind, seed, value_frame(seed))
    assert rows["truth"].notna().any() and (rows["low"] < rows["predicted"]).all()


def test_the_events_of_a_stream_are_those_of_predict():
    model, frame = model_of("events"), frame_of(400)
    events = runner.events_of(streamed(model.stream(rate=RATE), frame, range(0, 400, 45)))
    pd.testing.assert_frame_equal(events, runner.events_of(model.predict(frame, rate=RATE)))
    assert len(events) > 1


def test_a_flat_signal_is_flagged_as_it_is_by_predict():
    names = {"channels": ("ecg",)}
    recordings = [replace(r, signal=r.signal[:, :1], **names) for r in people().recordings]
    windows = ("windowing.size=60", "windowing.stride=20", "+windowing.screen=true")
    model = fitted(*windows, *PLAIN[3:], *CAUSAL, dataset=replace(people(), recordings=recordings))
    values = frame_of(300)["acc_x"].to_numpy(copy=True)
    values[100:200] = 0.5
    rows = assert_streams_as_predicted(model, values, [10, 90, 170], rate=RATE)
    assert set(rows["flag"]) == {"", "flat_signal"}


def test_covariates_come_as_columns_or_as_an_argument():
    ages = {f"p{number}": {"age": 30.0 + 20 * number} for number in range(3)}
    model = fitted(*PLAIN, "covariates=[age]", dataset=replace(people(), attributes=ages))
    rows = assert_streams_as_predicted(model, frame_of(age=44), [3, 50], rate=RATE)
    given = streamed(model.stream({"age": 44}, rate=RATE), frame_of(), [70])
    pd.testing.assert_frame_equal(given, rows)
    with pytest.raises(runner.DataError, match=r"covariate 'age'.*covariates="):
        model.stream(rate=RATE).push(frame_of())
    with pytest.raises(runner.DataError, match="covariate 'age' is not what it was"):
        streamed(model.stream(rate=RATE), frame_of(age=[44] * 100 + [45] * 50), [70])


def test_a_function_that_refuses_windows_with_gaps_streams():
    def spread(window):
        return np.asarray_chkfinite(window).std(axis=0)

    model, frame = fitted(*PLAIN[:3], *PLAIN[4:], features=spread), frame_of()
    frame.loc[40:90, "acc_y"] = np.nan
    assert_streams_as_predicted(model, frame, range(0, 150, 20), rate=RATE)


def test_a_saved_model_streams_as_it_did_before(workspace):
    model_of("auto").save(workspace / "model")
    rows = assert_streams_any_input(runner.load_model(workspace / "model"), "timed", 3)
    expected = assert_streams_any_input(model_of("auto"), "timed", 3)
    pd.testing.assert_frame_equal(rows, expected, atol=1e-5)


@pytest.mark.parametrize("name", ["format_2_1dd02cd/auto_causal", "format_2/auto"])
def test_a_released_model_streams_or_names_its_causal_form(name):
    folder = Path(__file__).parents[2] / "released" / name
    model = runner.load_model(folder / "model")
    if not model.pipeline.is_causal:
        with pytest.raises(ConfigError, match=r"decoder reads each.* with auto.causal=true\.$"):
            model.stream()
        return
    recording = new_data(json.loads((folder / "dataset.json").read_text())).recordings[0]
    assert_streams_as_predicted(model, recording.signal[:600], [1, 130, 131, 400], rate=model.rate)


@pytest.mark.parametrize(
    ("name", "delay_s"),
    [("auto", 0), ("causal filter", 0), ("interpolated gaps", 0.3), ("context and lag", 2.8)],
)
def test_the_stated_delay_is_the_longest_wait_for_a_row(name, delay_s):
    """Gaps of up to 3 samples are interpolated. The context is 2 strides of 0.5 s; the lag is 3."""
    stream, values = (
        model_of(name).stream(rate=RATE),
        frame_of(70)[list(CHANNELS)].to_numpy(copy=True),
    )
    values[46:49] = np.nan  # from the last sample of a window on
    waits = [
        count / RATE - end_s
        for count, sample in enumerate(values, 1)
        for end_s in stream.push(sample)["end_s"]
    ]
    assert stream.delay_s == delay_s and max(waits) == pytest.approx(delay_s)


def test_members_side_by_side_do_not_add_up_their_reach():
    members = {"a": Recipe("lda", context="around"), "b": Recipe("logistic", context="around")}
    model = fitted(*PLAIN[:-1], "windowing.stride=12", model=Vote(members, "mean"))
    assert model.stream()._trial.reaches.estimator == Reach(behind=8, ahead=4)
    assert_streams_any_input(model, "array", 0, frame_of(400))

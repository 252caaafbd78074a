"""The counts of hits and false alarms, and the rule from scores to events."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from timescoring.annotations import Annotation as Marked
from timescoring.scoring import EventScoring, SampleScoring

from runner.config.composer import Composer
from runner.core.recording import Recording
from runner.metrics.annotation import Annotation, with_scopes
from runner.metrics.event_matching import METRICS, TALLIES, Scoring
from runner.metrics.spans import ticks
from runner.models.events.rule import EventRule, event_spans, times_stood_for
from runner.utilities.arrays import true_runs
from tests.support.builders import recording

SECONDS = 1500
SZCORE = Composer().compose(["target=events_szcore"])["target"]["scoring"]
MASKS = st.lists(st.integers(1, 400) | st.sampled_from([30, 60, 90, 300]), max_size=14).flatmap(
    lambda steps: st.integers(0, 1).map(
        lambda first: (
            (np.searchsorted(np.cumsum(steps), np.arange(SECONDS), "right") + first) % 2 > 0
        )
    )
)
SETTINGS = st.builds(
    Scoring,
    tolerance_before_s=st.integers(0, 40),
    tolerance_after_s=st.integers(0, 70),
    min_overlap=st.sampled_from([0, 0.25, 0.5]),
    join_within_s=st.integers(0, 100),
    split_after_s=st.integers(20, 400),
    max_excess_s=st.none(),
) | st.just(Scoring(**{key: value for key, value in SZCORE.items() if key != "_target_"}))


def tallies(recordings, detections, scoring):
    """`detections` holds each recording's pairs of seconds."""
    by_name = {r.name: r for r in recordings}
    windows = pd.DataFrame({"recording": list(by_name), "start_s": 0, "end_s": 1})
    annotation = Annotation.of(with_scopes(windows, by_name), by_name, "E")
    spans = [
        start + ticks(np.reshape(found, (-1, 2)))
        for start, found in zip(annotation.extents[:, 0], detections, strict=True)
    ]
    return dict(zip(TALLIES, scoring.match(annotation, np.vstack(spans)).totals(), strict=True))


@settings(max_examples=150)
@given(st.lists(st.tuples(MASKS, MASKS), min_size=1, max_size=2), SETTINGS)
def test_the_counts_are_those_of_timescoring(pairs, scoring):
    theirs = EventScoring.Parameters(
        scoring.tolerance_before_s,
        scoring.tolerance_after_s,
        scoring.min_overlap,
        scoring.split_after_s,
        scoring.join_within_s,
    )
    expected, recordings = np.zeros(6), []
    for number, (truth, found) in enumerate(pairs):
        recordings.append(recording(np.zeros(SECONDS), np.where(truth, "E", "n"), f"s{number}"))
        marked = Marked(truth, 1), Marked(found, 1)
        events, time = EventScoring(*marked, theirs), SampleScoring(*marked)
        expected += [events.refTrue, events.tp, events.fp, time.refTrue, time.tp, time.tp + time.fp]
    ours = tallies(recordings, [np.column_stack(true_runs(found)) for _, found in pairs], scoring)
    names = ["reference_events", "hits", "false_alarms", "reference_s", "overlap_s", "detected_s"]
    assert [ours[name] for name in names] == expected.tolist()


def test_the_szcore_target_has_the_defaults_of_timescoring():
    names = [
        "tolerance_before_s",
        "tolerance_after_s",
        "min_overlap",
        "split_after_s",
        "join_within_s",
    ]
    assert [SZCORE[name] for name in names] == list(vars(EventScoring.Parameters()).values())


def test_a_worked_example_with_unlabelled_and_unrecorded_time():
    #         0    5    10   15   20
    labels = "nnEEEnnn....nnEEnnnnEEnn"
    signal = np.zeros(len(labels))
    signal[19:23] = np.nan
    found = tallies([recording(signal, labels)], [[(3, 6), (9, 11), (17, 18)]], Scoring())
    assert found == {
        **{"reference_events": 3, "hits": 1, "false_alarms": 1, "summed_latency_s": 1},
        **{"measured_s": 16, "reference_s": 7, "detected_s": 4, "overlap_s": 2},
    }
    scores = {name: metric(np.array(list(found.values()))) for name, metric in METRICS.items()}
    assert scores["event_f1"] == 0.4 and scores["false_alarms_per_hour"] == 3600 / 16
    assert scores["event_precision"] == 0.5 and scores["time_f1"] == 4 / 11


def test_a_jump_of_the_clock_is_neither_measured_nor_part_of_an_event():
    times = np.array([0, 1, 2, 500, 501.0])
    one = Recording("a", "a", np.zeros(5), 1, ("x",), pd.Categorical(list("nEEEn")), times=times)
    found = tallies([one], [[]], Scoring())
    assert (found["reference_events"], found["reference_s"], found["measured_s"]) == (2, 3, 5)


def test_one_long_alarm_finds_nothing_unless_the_event_is_as_long():
    brief, long = (
        recording(np.zeros(600), s) for s in (("n" * 50 + "E" * 10) * 10, "n" * 200 + "E" * 400)
    )
    found = tallies([brief], [[(0, 600)]], Scoring())
    assert (found["hits"], found["false_alarms"]) == (0, 1)
    assert tallies([brief], [[(0, 600)]], Scoring(max_excess_s=None))["hits"] == 10
    assert tallies([long], [[(0, 600)]], Scoring())["hits"] == 1


RULES = st.builds(EventRule, st.just(0.5), st.integers(1, 4), st.integers(0, 3), st.booleans())
FLAGS = st.text("01", max_size=30)


def by_hand(text, rule):
    if rule.causal:
        confirmed = [text[: end + 1].endswith("1" * rule.min_windows) for end in range(len(text))]
        return [any(confirmed[max(i - rule.gap_windows, 0) : i + 1]) for i in range(len(text))]
    for gap in 2 * list(range(1, rule.gap_windows + 1)):
        text = text.replace(f"1{'0' * gap}1", "1" * (gap + 2))
    kept = (run if len(run) >= rule.min_windows else "0" * len(run) for run in text.split("0"))
    return [flag == "1" for flag in "0".join(kept)]


@settings(max_examples=200)
@given(FLAGS, FLAGS, RULES)
def test_the_rule_treats_each_sequence_alone_and_reads_no_further_than_it_says(one, two, rule):
    scores = np.array(list(one + two), float)
    sequences = np.repeat([0, 1], [len(one), len(two)])
    assert rule.apply(scores, sequences).tolist() == by_hand(one, rule) + by_hand(two, rule)
    for row, answer in enumerate(rule.apply(scores)):
        first = max(row - rule.windows_back, 0)
        assert rule.apply(scores[first : row + rule.windows_ahead + 1])[row - first] == answer


@pytest.mark.parametrize(("causal", "expected"), [(False, [5, 9]), (True, [10, 14])])
def test_a_window_stands_for_one_stride_and_a_live_one_not_before_its_end(causal, expected):
    windows = pd.DataFrame({"start_s": [0, 2, 4, 6], "end_s": [8, 10, 12, 14]})
    times = times_stood_for(windows, 2, causal).to_numpy()
    is_event = np.array([False, True, True, False])
    assert event_spans(is_event, np.zeros(4), times).tolist() == [expected]

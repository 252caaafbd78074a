import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

from runner.cardiology.wave_marks import MARKERS
from runner.evaluation.intervals import beat_intervals, describe, paired_differences, shared_beats
from runner.evaluation.markers import marker_scores, marker_tallies, pair_markers
from runner.models.ecg.segmenter import beats_table

SHAPE = np.array([-0.2, -0.1, -0.04, 0.05, 0.36])


def reference_at(peaks, span=0):
    table = pd.DataFrame(np.add.outer(peaks, SHAPE), columns=list(MARKERS))
    return table.assign(qrs_peak=peaks, span=span)


def paired(reference, peaks, errors_ms=0.0, subject="a"):
    markers = np.add.outer(peaks, SHAPE) + np.divide(errors_ms, 1000)
    beats = beats_table(
        np.array(peaks), markers, np.full(markers.shape, 0.004), np.full(len(peaks), 2)
    )
    return pair_markers(reference, beats).assign(subject=subject, recording=subject)


def test_false_markers_count_only_inside_spans():
    reference = reference_at([2.0, 3.0, 6.0, 7.0], span=[0, 0, 1, 1])
    reference.loc[1, ["p_onset", "p_offset"]] = np.nan
    table = paired(reference, [1.0, 2.0, 3.0, 4.5, 7.0])
    assert table.groupby("beat")["scored"].all().tolist() == [False, True, True, False, True, True]
    assert table.loc[table["predicted_s"].isna(), "beat"].tolist() == [4] * 5
    scores = marker_scores(table.query("scored"))
    assert scores["qrs_onset_sensitivity"] == 3 / 4
    assert scores["p_onset_precision"] == 2 / 3
    assert (scores["sensitivity"], scores["precision"]) == (13 / 18, 13 / 15)


def test_a_marker_beyond_the_tolerance_is_both_missed_and_false():
    table = paired(reference_at([1.0, 2.0]), [1.0, 2.0], [[0, 0, 0, 0, -151], [0, 0, 0, 0, 149]])
    scores = marker_scores(table.query("scored"))
    assert (scores["t_offset_sensitivity"], scores["t_offset_precision"]) == (0.5, 0.5)
    assert scores["qt_mean_error_ms"] == pytest.approx(149)


def random_run(seed):
    errors = np.random.default_rng(seed).normal([[[0]], [[5]], [[-3]]], 4, (3, 6, 5))
    peaks = np.arange(1.0, 7.0)
    tables = [paired(reference_at(peaks), peaks, e, s) for e, s in zip(errors, "abc", strict=True)]
    return errors, pd.concat(tables, ignore_index=True)


def test_scores_match_numpy():
    errors, table = random_run(0)
    scores, qt = marker_scores(table), errors[..., 4] - errors[..., 2]
    assert scores["mean_absolute_error_ms"] == pytest.approx(np.abs(errors).mean())
    assert scores["p_offset_mean_error_ms"] == pytest.approx(errors[..., 1].mean())
    assert scores["p_offset_sd_ms"] == pytest.approx(errors[..., 1].std(ddof=1))
    assert scores["qt_sd_ms"] == pytest.approx(qt.std(ddof=1))
    assert scores["qt_record_sd_ms"] == pytest.approx(qt.std(axis=1, ddof=1).mean())
    per_subject = marker_tallies(table, "qt_mean_error_ms").per_subject()
    np.testing.assert_allclose(per_subject, qt.mean(axis=1))


def test_paired_tests_match_scipy_on_the_shared_beats():
    (first, one), (second, other) = random_run(0), random_run(1)
    lengths = shared_beats({"one": one, "other": other.query("beat > 0")})["qrs"]
    a, b = (90 + errors[:, 1:, 3] - errors[:, 1:, 2] for errors in (first, second))
    assert describe(lengths)["mean"].tolist() == pytest.approx([90, a.mean(), b.mean()])
    row = paired_differences(lengths).set_index("difference").loc["other - one"]
    assert row["mean"] == pytest.approx((b - a).mean())
    assert row["p_beats"] == pytest.approx(ttest_rel(a.ravel(), b.ravel()).pvalue)
    assert row["p_subjects"] == pytest.approx(ttest_rel(a.mean(axis=1), b.mean(axis=1)).pvalue)


def test_qtc_of_a_worked_example():
    table = beat_intervals(paired(reference_at([]), [1.0, 1.729, 2.729, 9.0]))
    np.testing.assert_allclose(table["rr_ms"], [729, 729, 1000, np.nan])
    np.testing.assert_allclose(table[["pr_ms", "qrs_ms", "qt_ms"]], [[160, 90, 400]] * 4)
    np.testing.assert_allclose(table["qtc_ms"], [400 / 0.9, 400 / 0.9, 400, np.nan])
    assert table["qtc_bazett_ms"][1] == pytest.approx(468.5, abs=0.05)

"""Worked examples of the errors by band, the flags' yield, and a recording's summary."""

import numpy as np
import pandas as pd
import pytest

from runner.cardiology.wave_marks import MARKERS, REFERENCE
from runner.evaluation.ecg_errors import errors_by_qt, errors_by_rate, flag_table
from runner.evaluation.ecg_summary import recording_summary
from runner.evaluation.intervals import beat_intervals
from runner.evaluation.markers import marker_scores, pair_markers
from runner.models.ecg.segmenter import beats_table


def paired(name, rr_s, qt_s, qt_errors_s, flags):
    beats_s = 1 + rr_s * np.arange(len(flags))
    truth = beats_s[:, None] + [-0.2, -0.1, -0.04, 0.04, qt_s - 0.04]
    reference = pd.DataFrame(truth, columns=list(MARKERS)).assign(
        beat=range(len(flags)), lead=REFERENCE, span=0, qrs_peak=beats_s
    )
    found = truth + np.outer(qt_errors_s, [0, 0, 0, 0, 1])
    beats = beats_table(beats_s, found, 0 * found, np.ones(len(flags))).assign(flag=flags)
    return pair_markers(reference, beats).assign(subject=name, recording=name)


@pytest.fixture
def predictions():
    slow = paired("slow", 1.5, 0.6, [0, -0.3, -0.06, 0], ["", "qt_uncertain", "", "pr_uncertain"])
    fast = paired("fast", 0.55, 0.3, [0.01] * 4, ["", "", "", "too_fast"])
    return pd.concat([slow, fast], ignore_index=True)


def test_a_gross_error_counts_as_such_and_in_full(predictions):
    assert marker_scores(predictions)["gross_error_share"] == pytest.approx(1 / 40)
    table = errors_by_qt(predictions).set_index("reference_qt_ms")["qt_mean_error_ms"]
    assert table.to_dict() == pytest.approx({"under 400": 10, "550 or more": -90})


def test_errors_by_rate(predictions):
    table = errors_by_rate(predictions).set_index("beats_per_minute")["gross_error_share"]
    assert table.to_dict() == pytest.approx({"under 60": 1 / 20, "100 to 130": 0})


def test_a_flag_counts_for_its_own_interval(predictions):
    qt = flag_table(predictions).set_index("interval").loc["qt"]
    assert qt.tolist() == pytest.approx([8, 2, 1 / 2, 1 / 6])


def test_the_summary_leaves_flagged_intervals_out(predictions):
    table = recording_summary(beat_intervals(predictions), {"slow": 16.0, "fast": 3.0, "flat": 2.0})
    slow, _, flat = (row for _, row in table.iterrows())
    assert slow[["beats_per_minute", "qt_ms", "qtc_ms"]].tolist() == pytest.approx(
        [40, 600, 600 / 1.5 ** (1 / 3)]
    )
    assert slow[["qt_share_used", "qrs_share_used", "unmeasured_s"]].tolist() == [0.75, 1, 10.5]
    assert (flat["beats"], flat["unmeasured_s"]) == (0, 2) and np.isnan(flat["qt_ms"])

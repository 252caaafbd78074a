"""Beat intervals: the times of beats, faults of the strap, and the heart rate that follows."""

from datetime import timedelta

import numpy as np
import pytest

from runner.core.errors import DataError
from runner.datasets.folder import Folder
from tests.support import own_files as make
from tests.support.own_files import START, csv, write, write_all

SLOW_THEN_FAST = np.array([1000] * 30 + [500] * 60)


@pytest.fixture
def load(tmp_path):
    def load(content, name="p01.txt", **settings):
        return Folder(path=write(tmp_path / name, content), **settings).load()

    return load


def listed(values):
    return "".join(f"{value}\n" for value in values)


def stamps(ms):
    return [f"{START + timedelta(milliseconds=int(t)):%Y-%m-%d %H:%M:%S.%f}" for t in ms]


def breathing(seed, count=300):
    rng = np.random.default_rng(seed)
    return np.rint(850 + 50 * np.sin(np.arange(count) * 1.4) + rng.normal(0, 20, count))


ENDS = SLOW_THEN_FAST.cumsum()
FORMS = {
    "a list in ms": ("a.txt", listed(SLOW_THEN_FAST)),
    "a list in s": ("a.txt", listed(SLOW_THEN_FAST / 1000)),
    "decimal commas": ("a.txt", listed(SLOW_THEN_FAST / 1000).replace(".", ",")),
    "on one line": ("a.txt", ",".join(map(str, SLOW_THEN_FAST))),
    "in brackets": ("a.txt", f"{(SLOW_THEN_FAST / 1000).tolist()}\n"),
    "Bluetooth's ticks": ("a.csv", csv("RR (1/1024 s)", SLOW_THEN_FAST * 1024 // 1000)),
    "beside their sum": ("a.txt", csv("", ENDS / 1000, SLOW_THEN_FAST, sep="\t")),
    "a named list": ("a.csv", csv("RR (ms)", SLOW_THEN_FAST)),
    "stamped at the end": ("a.csv", csv("time,ibi", stamps(ENDS), SLOW_THEN_FAST / 1000)),
    "stamped at the start": ("a.csv", csv("time_ms,rr", ENDS - SLOW_THEN_FAST, SLOW_THEN_FAST)),
    "repeated stamps": ("a.csv", csv("time,rr_ms", stamps(ENDS // 1000 * 1000), SLOW_THEN_FAST)),
    "newest first": (
        "a.csv",
        csv("time,rr", stamps(ENDS[::-1] // 1000 * 1000), SLOW_THEN_FAST[::-1]),
    ),
    "two in a cell": (
        "a.csv",
        csv("time,RR", stamps(range(0, 60_000, 1000)), [1000] * 30 + ["500 500"] * 30),
    ),
    "E4": ("IBI.csv", make.e4_beats(ENDS / 1000, SLOW_THEN_FAST / 1000)),
    "Polar": ("a.hrm", make.hrm(SLOW_THEN_FAST, 238)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_beats_and_heart_rate(load, form):
    name, content = FORMS[form]
    (recording,) = load(content, name).recordings
    assert (recording.channels, recording.rate) == (("hr",), 1)
    assert recording.signal[:, 0].tolist() == [60] * 30 + [120] * 30
    np.testing.assert_allclose(recording.info["beats_s"], np.r_[0, ENDS / 1000])
    np.testing.assert_allclose(recording.info["intervals_s"], np.r_[np.nan, SLOW_THEN_FAST / 1000])


@pytest.mark.parametrize("seed", range(5))
def test_missed_and_extra_beats_are_counted_and_do_not_move_the_others(load, seed):
    true = np.r_[0, breathing(seed).cumsum()]
    rng = np.random.default_rng(seed)
    missed, extra = np.split(rng.choice(np.arange(10, 290, 12), 7, replace=False), [4])
    false = true[extra] + rng.integers(150, 600, 3)
    dataset = load(listed(np.diff(np.sort(np.r_[np.delete(true, missed), false]))))
    (recording,) = dataset.recordings
    assert dataset.notes[:2] == (
        "Extra beats removed: 3.",
        "Missed beats, bridged in heart rate only: 4.",
    )
    np.testing.assert_allclose(recording.info["beats_s"], np.delete(true, missed) / 1000)
    intervals = np.r_[np.nan, np.diff(true) / 1000]
    intervals[missed + 1] = np.nan
    np.testing.assert_allclose(recording.info["intervals_s"], np.delete(intervals, missed))
    assert recording.signal.mean() == pytest.approx(300 * 60_000 / true[-1], rel=0.002)


def test_premature_beats_are_kept_and_a_lost_contact_is_a_gap(load):
    intervals = [800] * 20 + [480, 1120] + [800] * 20 + [20_000] + [800] * 20
    dataset = load(listed(intervals))
    (recording,) = dataset.recordings
    known = recording.info["intervals_s"]
    np.testing.assert_allclose(known[~np.isnan(known)] * 1000, [i for i in intervals if i < 2000])
    assert np.flatnonzero(np.isnan(recording.signal[:, 0])).tolist() == list(range(34, 53))
    assert "Beat intervals rejected as impossibly long or short: 1." in dataset.notes


@pytest.mark.parametrize("seed", range(3))
def test_coarse_stamps_show_a_dropout_without_blurring_the_intervals(load, seed):
    intervals = breathing(seed)
    kept = np.r_[0:100, 140:300]
    ends = intervals.cumsum()[kept]
    (recording,) = load(csv("time,rr", stamps(ends // 1000 * 1000), intervals[kept])).recordings
    known = ~np.isnan(found := recording.info["intervals_s"])
    np.testing.assert_allclose(found[known] * 1000, intervals[kept])
    assert np.flatnonzero(~known).tolist() == [0, 101]
    since_start = recording.info["beats_s"][known] + (recording.start - START).total_seconds()
    np.testing.assert_allclose(since_start, ends / 1000, atol=1)


def test_subjects_and_labels_go_with_their_beats(load):
    labels = ["calm"] * 30 + ["tense"] * 60
    text = csv("subject,rr,label", ["a"] * 90 + ["b"] * 90, [*SLOW_THEN_FAST] * 2, labels * 2)
    for recording in load(text, "a.csv").recordings:
        assert list(recording.labels) == ["calm"] * 30 + ["tense"] * 30


def test_a_devices_own_heart_rate_is_kept_and_given_the_beats(tmp_path):
    files = {
        "p/H10_HR.txt": make.heart_rates([77] * 60),
        "p/H10_RR.txt": csv("time,RR-interval [ms]", stamps(ENDS), SLOW_THEN_FAST),
    }
    (recording,) = Folder(path=write_all(tmp_path, files)).load().recordings
    assert recording.signal.tolist() == [[77]] * 60
    np.testing.assert_allclose(recording.info["beats_s"], np.r_[0, ENDS / 1000])


def test_what_only_looks_like_intervals_is_not_taken_for_them(load):
    breaths = load(csv("time_s,RR", range(5), [12, 14, 13, 15, 12]), "a.csv").recordings[0]
    assert breaths.channels == ("rr",)
    wave = listed(np.rint(600 + 100 * np.sin(np.arange(500) / 10)))
    with pytest.raises(DataError, match="no time column"):
        load(wave)
    assert load(wave, rate=100).recordings[0].duration_s == 5
    as_samples = load(listed(SLOW_THEN_FAST), rate=1, columns={"intervals": False})
    assert as_samples.recordings[0].signal[:, 0].tolist() == SLOW_THEN_FAST.tolist()


def test_the_advice_for_a_list_that_is_not_recognized_reads_it(load):
    smooth = np.rint(900 + 100 * np.sin(np.arange(200) / 8))
    with pytest.raises(DataError, match=r"dataset\.columns\.intervals=1"):
        load(listed(smooth))
    (recording,) = load(listed(smooth), columns={"intervals": 1}).recordings
    np.testing.assert_allclose(recording.info["intervals_s"][1:], smooth / 1000)


def test_intervals_that_were_resampled_stay_a_signal_until_heart_rate_is_asked_for(load):
    text = csv("time_s,rr", np.arange(80) / 4, [1000] * 40 + [750] * 40)
    (recording,) = load(text, "a.csv").recordings
    assert (recording.channels, recording.rate, len(recording)) == (("rr",), 4, 80)
    (recording,) = load(text, "a.csv", columns={"signals": "hr"}).recordings
    assert recording.signal[:, 0].tolist() == [60] * 40 + [80] * 40

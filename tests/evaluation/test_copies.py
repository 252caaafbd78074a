import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runner.config.composer import Composer
from runner.config.loaders import build_loader
from runner.evaluation.copies import Copy, find_copies
from runner.evaluation.surprisal import Surprisal
from tests.support.builders import recording
from tests.support.coarse_signals import COARSE


def heart_rate(rng, length):
    return np.round(75 + np.cumsum(rng.normal(0, 0.8, length)) % 40)


@given(st.integers(0, 2**31), st.integers(0, 700), st.integers(0, 700))
def test_a_stretch_is_found_at_any_offset(seed, source, target):
    rng = np.random.default_rng(seed)
    one, other = heart_rate(rng, 1000), heart_rate(rng, 1000) + 100
    other[target : target + 300] = one[source : source + 300]
    people = [
        recording(one),
        recording(heart_rate(rng, 900), subject="c"),
        recording(other, subject="b"),
    ]
    assert find_copies(people) == [Copy(("a", "b"), (source, target), 300)]


def test_a_fast_copy_in_single_precision_with_gaps_and_other_column_order():
    signal = np.random.default_rng(0).normal(size=(20_000, 3))
    signal[9000:9010] = np.nan
    copy = signal[7001:12_000, ::-1].astype(np.float32)
    people = [recording(signal, rate=500), recording(copy, subject="b", rate=500, channels="zyx")]
    assert find_copies(people) == [Copy(("a", "b"), (7001, 0), 4999)]


@pytest.mark.parametrize(
    "shared",
    [
        np.full(900, 60.0),
        np.full(900, np.nan),
        np.arange(900.0),
        np.tile([0.0, 0, 1, 1], 225),
        np.arange(900.0) * 7 % 31,
    ],
    ids=["flat", "missing", "ramp", "square", "pattern"],
)
def test_stretches_that_say_nothing_of_a_person_are_no_copies(shared):
    rng = np.random.default_rng(0)
    assert not find_copies(
        [recording(np.r_[heart_rate(rng, 300), shared], subject=s) for s in "ab"]
    )


def test_one_shared_channel_is_no_copy():
    rng = np.random.default_rng(0)
    room = rng.normal(size=2000)
    people = [recording(np.c_[room, heart_rate(rng, 2000)], subject=name) for name in "ab"]
    assert not find_copies(people)


def test_many_coarse_signals_do_not_match_by_chance():
    rng = np.random.default_rng(0)
    assert not find_copies(
        [recording(rng.integers(3, size=2000), subject=str(n)) for n in range(200)]
    )


def subjects_with(signals):
    columns = [np.asarray(signal, float).reshape(len(signal), -1) for signal in signals]
    names = tuple("vwxyz"[: columns[0].shape[1]])
    return [recording(own, subject=str(n), channels=names) for n, own in enumerate(columns)]


@pytest.mark.parametrize("kind", COARSE)
def test_among_coarse_signals_only_the_true_copies_are_found(kind):
    rng = np.random.default_rng(0)
    signals = [COARSE[kind](rng, 20_000) for _ in range(30)]
    signals[1] = signals[0]
    signals[3][500:4100] = signals[2][9000:12_600]
    pairs = {copy.recordings for copy in find_copies(subjects_with(signals))}
    assert pairs == {("0", "1"), ("2", "3")}


@pytest.mark.parametrize(("rate", "step"), [(1, 1e-3), (5, 1 / 32), (20, 1 / 64), (50, 1e-6)])
def test_a_shared_minute_of_motion_is_found(rate, step):
    rng = np.random.default_rng(rate)
    motion = np.round(rng.normal(0, 0.3, (30, 600 * rate, 3)) / step) * step
    motion[20, 7 * rate : 67 * rate] = motion[4, 300 * rate : 360 * rate]
    people = [recording(own, subject=str(n), rate=rate) for n, own in enumerate(motion)]
    assert [copy.recordings for copy in find_copies(people)] == [("4", "20")]


def test_many_copies_of_one_recording_do_not_make_it_look_common():
    signal = heart_rate(np.random.default_rng(0), 600)
    assert len(find_copies(subjects_with([signal] * 40))) == 39


@pytest.mark.parametrize("share", [0.5, 0.1])
@pytest.mark.parametrize("hold", [1, 7])
def test_surprisal_is_near_and_below_the_entropy_of_coin_flips(share, hold):
    flips = np.random.default_rng(0).random(150_000) < share
    entropy = -100_000 * (share * np.log2(share) + (1 - share) * np.log2(1 - share))
    surprisal, span = Surprisal(np.repeat(flips, hold) * 1.0), (hold * 20_000, hold * 120_000)
    assert surprisal.reaches(0.6 * entropy, *span)
    assert not surprisal.reaches(entropy, *span)


@pytest.mark.parametrize(
    "name",
    [
        "noneeg",
        "e4_stress",
        "extrasensory",
        "chest_accelerometer",
        "hapt",
        "gudb",
        "noneeg_all",
        "e4_stress_all",
        "ludb",
        "qtdb",
        "circor",
        "physionet2016",
    ],
)
def test_no_built_in_corpus_holds_a_copy(name, data_dir):
    config = Composer().compose([f"dataset={name}"])
    assert not find_copies(build_loader(config["dataset"], "dataset").load().recordings)


def test_a_copy_is_found_in_data_so_large_that_its_runs_are_thinned(monkeypatch):
    monkeypatch.setattr("runner.evaluation.copies._THINNED_FROM_SAMPLES", 100)
    a, b = np.random.default_rng(0).normal(size=(2, 3000))
    b[1000:1200] = a[300:500]
    (copy,) = find_copies([recording(a, subject="a"), recording(b, subject="b")])
    assert (copy.starts, copy.length) == ((300, 1000), 200)

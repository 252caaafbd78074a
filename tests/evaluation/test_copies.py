import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runner.config.composer import Composer
from runner.config.loaders import build_loader
from runner.evaluation.copies import Copy, find_copies
from tests.support.builders import recording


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

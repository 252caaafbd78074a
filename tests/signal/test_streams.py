"""Each step gives the same samples however its signal is split."""

from functools import reduce
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, sosfilt, sosfilt_zi

from runner.signal.filter_steps import Butterworth
from runner.signal.gaps import GapFilling, fill_short_gaps, hold_over_gaps
from runner.signal.resampling import CausalResampling, resample
from runner.signal.streams import between, joined
from tests.support.builders import recording


@st.composite
def split_signals(draw):
    length = draw(st.integers(1, 60))
    values = np.random.default_rng(length).normal(size=(length, 2))
    places = st.integers(0, length - 1)
    for start, size, column in draw(st.lists(st.tuples(places, st.integers(1, 6), st.booleans()))):
        values[start : start + size, int(column)] = np.nan
    labels = draw(st.text("ab.", min_size=length, max_size=length))
    cuts = draw(st.lists(places) | st.just(list(range(length))))
    return recording(values, labels, rate=10), sorted(cuts)


def through(stream, whole, cuts):
    blocks = (between(whole, *edges) for edges in pairwise([0, *cuts, len(whole)]))
    results = [stream.push(block) for block in blocks if block is not None]
    return reduce(joined, [*results, stream.close()])


def assert_same(found, expected):
    np.testing.assert_array_equal(found.signal, expected.signal)
    assert found.labels.tolist() == expected.labels.tolist() and found.rate == expected.rate


@given(split_signals(), st.integers(0, 5), st.booleans())
def test_gaps_are_filled_as_in_the_whole_signal(split, max_gap, causal):
    fill = hold_over_gaps if causal else fill_short_gaps
    assert_same(through(GapFilling(max_gap, causal), *split), fill(split[0], max_gap)[0])


@given(split_signals(), st.integers(0, 5))
def test_a_causal_filter_carries_its_state_over_blocks_and_short_gaps(split, max_gap):
    step = Butterworth(low_hz=0.5, high_hz=3, causal=True, max_gap=max_gap)
    assert_same(through(step.stream(10), *split), step.apply(split[0]))


@given(split_signals(), st.sampled_from([0.3, 3, 7, 10, 12.5, 40]))
def test_causal_resampling_gives_the_samples_of_the_whole_signal(split, rate):
    assert_same(through(CausalResampling(rate), *split), resample(split[0], rate, causal=True))


def test_a_filter_that_is_fed_sample_by_sample_agrees_with_scipy():
    values, sections = np.random.default_rng(0).normal(size=40), butter(4, 2, fs=10, output="sos")
    stream = Butterworth(high_hz=2, causal=True).stream(10)
    found = through(stream, recording(values, rate=10), range(40)).signal[:, 0]
    assert found == pytest.approx(sosfilt(sections, values, zi=sosfilt_zi(sections) * values[0])[0])

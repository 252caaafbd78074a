"""A stream's memory is bounded, and a model or a plug-in without a bounded reach is refused."""

import gc
import sys
import types
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import runner
from runner.core.errors import ConfigError
from runner.features.context import shifted
from runner.models.adapter import OnFeatures
from runner.models.lda import Lda
from runner.models.pooling.pooled import Pooled
from tests.support.streams import (
    CHANNELS,
    PLAIN,
    RATE,
    assert_streams_any_input,
    fitted,
    frame_of,
    plain,
)

pytestmark = pytest.mark.usefixtures("workspace")
FORWARD = ("preprocessing=lowpass", "preprocessing.high_hz=3", "preprocessing.causal=true")
AROUND = ("features=by_channel_in_context", "features.views=[value]", "features.context=[5]")


def bytes_held_by(root):
    """Of all that it refers to, with the whole of any array of which it holds a view."""
    seen, pending, total = {}, [root], 0
    while pending:
        item = pending.pop()
        if id(item) in seen or isinstance(item, type | types.ModuleType):
            continue
        if type(item).__name__ == "BlockValuesRefs":  # weak references, which pandas prunes itself
            continue
        seen[id(item)] = item
        total += item.get_total_buffer_size() if isinstance(item, pa.Array) else sys.getsizeof(item)
        if isinstance(item, types.FunctionType):
            pending += item.__closure__ or ()
        else:
            pending += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return total


def test_the_measure_of_memory_sees_a_view_of_a_large_array():
    assert bytes_held_by({"kept": [np.zeros(10**5)[:1]]}) > 8 * 10**5


@pytest.mark.parametrize("kind", ["array", "uneven times", "many gaps", "no signal"])
def test_memory_does_not_grow_with_time(kind):
    model = plain(*FORWARD, *AROUND, "decoder=hmm_online")
    stream = model.stream(**{"rate": RATE} if kind == "array" else {"causal": True})
    count = 0

    def held_after(*lengths):
        nonlocal count
        for length in lengths:
            rows = count + np.arange(length)
            frame = frame_of(length, time=(rows + 0.3 * np.sin(rows)) / RATE)
            frame["label"] = (rows // 50).astype(str)  # ever new ones
            if kind in ("many gaps", "no signal"):
                is_missing = rows % 1000 < 10 if kind == "many gaps" else rows > 200
                frame.loc[is_missing, list(CHANNELS)] = np.nan
            stream.push(frame[list(CHANNELS)].to_numpy() if kind == "array" else frame)
            count += length
        return bytes_held_by(stream)

    early = held_after(950, 25, 25)
    late = held_after(*[25] * 8, 2800, 2950, 25, 25)
    assert late - early < 1000  # the samples in between take 144,000 bytes, in 1,200 windows


@pytest.mark.parametrize(
    ("overrides", "part", "alternative"),
    [
        (["decoder=hmm"], "The decoder reads each", "decoder=hmm_online"),
        (["normalization=subject"], "normalization per subject", "normalization=feature"),
        (FORWARD[:2], "zero-phase filter", "preprocessing.causal=true"),
        (["preprocessing=detrend"], "Detrending", "preprocessing=highpass"),
        (["preprocessing=resample", "preprocessing.rate=5"], "Resampling", "causal=true"),
        (["features=multiscale"], "multiscale", "features=by_channel"),
        (AROUND[:1], "scaling of features", "'features.views=[value]'"),
        (["clustering=features", "clustering.n_clusters=2"], "Routing", "routing=per_window"),
        (["+windowing.screen=true"], "non-wear", "auto.causal=true"),
    ],
)
def test_a_part_without_a_limit_is_named_with_its_causal_alternative(overrides, part, alternative):
    with pytest.raises(ConfigError, match="cannot run live") as refusal:
        plain(*overrides).stream()
    assert part in str(refusal.value) and alternative in str(refusal.value)


def test_one_answer_for_each_subject_is_refused():
    model = plain()
    pooled = replace(model.pipeline, estimator=Pooled(model.pipeline.estimator, "subject"))
    with pytest.raises(ConfigError, match=r"per=subject reads ahead.* with target.per=window"):
        replace(model, pipeline=pooled).stream()


def test_a_model_of_heartbeats_is_refused():
    with pytest.raises(ConfigError, match="times of heartbeats"):
        replace(plain(), needs=("beats",)).stream()


@dataclass(frozen=True, kw_only=True)
class MovingMean(runner.Preprocessing):
    declared: int | None = None

    def apply(self, recording):
        means = pd.DataFrame(recording.signal).rolling(5, min_periods=1, center=True).mean()
        return replace(recording, signal=means.to_numpy() + 0 * recording.signal)

    def look_ahead(self, timing):
        return [runner.LookAhead("the moving mean", timing.of_samples(2))]

    def look_back(self, rate):
        return self.declared


@dataclass(frozen=True, kw_only=True)
class Change(runner.FeatureSet):
    declared: int = 0

    def extract(self, samples):
        means = samples.windows().mean(axis=1)
        return means - shifted(means, samples, -2), list(CHANNELS)

    def look_back(self):
        return self.declared


@dataclass(eq=False, repr=False)
class Echo(runner.Classifier):
    needs: ClassVar[frozenset[str]] = frozenset({"features", "sequences"})
    declared: int | None = None

    def fit(self, samples):
        self.model_ = OnFeatures(Lda()).fit(samples)
        self.classes_ = self.model_.classes_
        return self

    def predict_proba(self, samples):
        proba = self.model_.predict_proba(samples)
        return (proba + shifted(proba, samples, -2)) / 2

    def look_ahead(self, timing):
        return []

    def look_back(self):
        return self.declared


def with_plug_in(group, kind, declared):
    others = [override for override in PLAIN if not override.startswith(f"{group}=")]
    return fitted(*others, **{group: kind(declared=declared)})


PLUG_INS = [("preprocessing", MovingMean), ("features", Change), ("model", Echo)]


@pytest.mark.parametrize(("group", "kind"), PLUG_INS)
def test_a_plug_in_streams_if_it_declares_its_reach_and_is_refused_if_it_reads_further(group, kind):
    assert_streams_any_input(with_plug_in(group, kind, 2), "array", 1)
    with pytest.raises(ConfigError, match=f"{kind.__name__}.* reads further than it declares"):
        with_plug_in(group, kind, 1).stream()


@pytest.mark.parametrize(("group", "kind"), PLUG_INS[::2])
def test_a_plug_in_that_does_not_declare_how_far_back_it_reads_is_refused(group, kind):
    with pytest.raises(ConfigError, match=f"{kind.__name__} .*does not declare how many earlier"):
        with_plug_in(group, kind, None).stream()

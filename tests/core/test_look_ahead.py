import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import runner
from runner.core.look_ahead import Timing, caveats_of
from runner.experiment.pipeline import Pipeline
from runner.features.handcrafted import Base
from runner.features.relative import Relative
from runner.models.auto.model import Auto
from runner.models.auto.recipe import Recipe
from runner.models.decoding.hmm import HmmDecoder, OnlineHmmDecoder
from runner.models.lda import Lda
from runner.models.scaled import Scaled
from runner.signal.filter_steps import Butterworth, Detrend
from runner.signal.normalization import Normalization
from runner.signal.preprocessing import Chain
from runner.signal.windowing import Sliding

RATE, LENGTH = 4.0, 480
PLAIN = Pipeline(Sliding(size=8, stride=4, max_gap=0), Normalization(), Base(), Scaled(Lda()))


def recording(seed):
    rng = np.random.default_rng(seed)
    codes = np.repeat(rng.integers(2, size=LENGTH // 24), 24)
    signal = 0.4 * codes + rng.normal(size=LENGTH)
    labels = pd.Categorical.from_codes(codes, ["a", "b"])
    return runner.Recording(str(seed), str(seed), signal, RATE, ("x",), labels)


def samples_of(pipeline, *recordings):
    return pipeline.samples(runner.Dataset("noise", recordings))[0]


def measured_reach_s(pipeline):
    """The furthest that a change of the signal was seen to act back in time, by brute force."""
    model = pipeline.estimator.fit(samples_of(pipeline, *map(recording, range(4))))
    tested, reach = recording(9), 0.0
    tested.signal[237:243] = np.nan
    for first in range(143, 340, 5):
        shift = (-1) ** first * 3 * (np.arange(LENGTH) >= first)
        changed = replace(tested, signal=tested.signal + shift[:, None])
        both = [samples_of(pipeline, r) for r in (tested, changed)]
        before, after = (model.predict_table(samples.blind()) for samples in both)
        moved = (before != after).any(axis=1).to_numpy()
        ends = both[0].column("end_s")[moved]
        reach = max(reach, (first + 1) / RATE - ends.min(initial=math.inf))
    return reach, sum(one.seconds for one in pipeline.look_ahead(Timing.of(both[0])))


@pytest.mark.parametrize(
    ("changes", "seconds"),
    [
        ({}, 0),
        ({"preprocessing": Butterworth(high_hz=1, causal=True)}, 0),
        ({"windowing": Sliding(size=8, stride=4, max_gap=6)}, 1.5),
        ({"estimator": Scaled(Recipe(context="past"))}, 0),
        ({"estimator": Scaled(Recipe(context="around"))}, 4),
        ({"estimator": OnlineHmmDecoder(Scaled(Lda()), lag=0)}, 0),
        ({"estimator": OnlineHmmDecoder(Scaled(Lda()), lag=3)}, 3),
    ],
)
def test_a_part_reads_as_far_as_it_declares_and_no_further(changes, seconds):
    measured, declared = measured_reach_s(replace(PLAIN, **changes))
    assert declared == seconds
    assert seconds / 2 <= measured <= seconds


@pytest.mark.parametrize(
    "changes",
    [
        {"preprocessing": Chain(steps=(Detrend(),))},
        {"normalization": Normalization(per_subject=True)},
        {"features": Relative(of=Base())},
        {"estimator": HmmDecoder(Scaled(Lda()))},
        {"estimator": Scaled(Auto())},
    ],
)
def test_parts_that_read_the_whole_recording_say_so_in_a_caveat(changes):
    declared = replace(PLAIN, **changes).look_ahead(Timing())
    assert runner.WHOLE_RECORDING in [one.seconds for one in declared]
    assert any("recording" in text or "to its end" in text for text in caveats_of(declared))


def test_causal_auto_declares_nothing():
    assert Scaled(Auto(causal=True)).look_ahead(Timing()) == []


def test_a_plug_in_that_reads_sequences_and_declares_nothing_is_taken_to_read_them_whole():
    class Smoother(runner.Estimator):
        needs = frozenset({"features", "sequences"})

    assert [one.seconds for one in Smoother().look_ahead(Timing())] == [runner.WHOLE_RECORDING]


def test_plug_ins_that_only_wrote_sentences_still_count_as_reading_ahead():
    @dataclass(frozen=True, kw_only=True)
    class Centred(Base):
        def caveats(self):
            return [*super().caveats(), "It is centred."]

    @dataclass(frozen=True, kw_only=True)
    class Median(runner.Preprocessing):
        def apply(self, recording):
            return recording

        def reading_ahead(self):
            return ["a median"]

    pipeline = replace(PLAIN, features=Centred(), preprocessing=Chain(steps=(Median(),)))
    assert pipeline.caveats() == [
        "A median reads ahead as far as the end of the recording.",
        "It is centred.",
    ]
    assert pipeline.relative_to_person

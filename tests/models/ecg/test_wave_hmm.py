from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runner.cardiology.wave_marks import MARKERS
from runner.core.errors import DataError
from runner.models.ecg.chains import Beats
from runner.models.ecg.wave_hmm import ANY_LEAD, WaveHmm
from tests.support.ecg import samples_of, scores, simulate, training_samples, with_leads


@pytest.fixture(scope="module")
def samples():
    return training_samples(leads=("II", "V5"))


@pytest.fixture(scope="module")
def generic(samples):
    return WaveHmm().fit(samples)


@pytest.fixture(scope="module")
def person():
    return with_leads(simulate(), ["II", "V5"])


def test_the_generic_model_is_a_chain_of_six_waves_per_lead(generic):
    assert set(generic.chains_) == {"ii", "v5", ANY_LEAD}
    (chain,) = generic.chains_["ii"]
    joined = chain.joined()
    assert joined.covariances.shape == (30, 4, 4)
    assert (joined.skip_from, joined.skip_to) == (4, 10)
    assert 0.3 < joined.skip_share < 0.5  # two kinds in six have no P wave, nor do ectopic beats


def test_exit_probabilities_give_the_marked_durations(generic, samples):
    marks = pd.concat(recording.marks for recording in samples.recordings.values())
    frames = (1 / (1 - generic.chains_["ii"][0].waves[3].stay)).sum()
    assert frames / 250 == pytest.approx(
        (marks["qrs_offset"] - marks["qrs_onset"]).mean(), abs=0.002
    )


def test_clustering_separates_two_kinds_of_beat():
    people = [with_leads(simulate(kind), ["V5"]) for kind in ("normal", "paced")]
    people = [replace(p, name=str(i), subject=str(i)) for i, p in enumerate(people)]
    model = WaveHmm(n_chains=2, min_beats=3, prior_frames=5).fit(samples_of(people))
    chains = model.tables()["chains"].query("lead == 'v5'").sort_values("no_p_share")
    assert chains["beats"].tolist() == [len(person.marks) for person in people]
    assert chains["no_p_share"].tolist() == pytest.approx([0, 1], abs=0.1)
    assert model.tables()["clustering_rounds"]["moved"].iloc[-1] == 0


def test_rounds_improve_on_a_random_partition_and_shapes_start_ahead(samples):
    random, shape = (
        WaveHmm(n_chains=4, min_beats=5, start=start).fit(samples).tables()["clustering_rounds"]
        for start in ("random", "shape")
    )
    first, last = (random.groupby("lead")["log_likelihood"].agg(end) for end in ("first", "last"))
    assert (last > first).all()
    assert (shape.groupby("lead")["log_likelihood"].first() > first).all()


def test_tiny_clusters_are_dissolved_and_the_cap_holds(samples):
    tables = WaveHmm(n_chains=50, min_beats=12, max_rounds=2, start="random").fit(samples).tables()
    assert tables["chains"]["beats"].min() >= 12
    assert tables["chains"].groupby("lead").size().between(2, 11).all()
    assert tables["clustering_rounds"]["round"].max() == 2


def test_threads_change_nothing(samples, person):
    one, two = (WaveHmm(n_chains=3, n_jobs=n).fit(samples).segment(person) for n in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_both_backends_train_and_segment_alike(person):
    few = training_samples(2, leads=("II",))
    ours, theirs = (
        WaveHmm(n_chains=2, min_beats=5, backend=backend).fit(few).segment(person)
        for backend in ("numba", "hmmlearn")
    )
    pd.testing.assert_frame_equal(ours, theirs)


def test_bic_chooses_the_states_of_each_wave(samples, person):
    model = WaveHmm(n_states="bic", max_states=4).fit(samples)
    table = model.tables()["states_by_bic"]
    best = table.loc[table.groupby("wave", sort=False)["bic"].idxmin(), "n_states"]
    assert model.chains_["ii"][0].sizes == best.tolist()
    assert scores(model, person)["sensitivity"] == 1


def test_more_states_than_frames_is_refused(samples):
    with pytest.raises(DataError, match=r"'base2' wave.*n_states"):
        WaveHmm(n_states=(5, 5, 60, 5, 5, 5)).fit(samples)


def test_adaptation_learns_a_readers_habit_and_leaves_the_original(generic, person):
    marks = person.marks.assign(t_offset=person.marks["t_offset"] - 0.04)
    before = generic.segment(person)
    personal = generic.adapted([replace(person, marks=marks[:3])])
    later = replace(person, marks=marks[3:])
    assert scores(generic, later)["t_offset_mean_absolute_error_ms"] > 25
    assert scores(personal, later)["t_offset_mean_absolute_error_ms"] < 12
    pd.testing.assert_frame_equal(generic.segment(person), before)


def test_offsets_remove_the_median_training_error(samples, generic):
    errors = []
    for recording in samples.recordings.values():
        beats = generic.segment(recording)
        nearest = np.abs(
            beats["qrs_s"].to_numpy()[:, None] - recording.marks["qrs_peak"].to_numpy()
        )
        own = beats.iloc[nearest.argmin(axis=0)]
        errors.append(own[list(MARKERS)].to_numpy() - recording.marks[list(MARKERS)].to_numpy())
    assert np.abs(generic.offsets_s_).max() > 0.001
    assert np.abs(np.nanmedian(np.concatenate(errors), axis=0)).max() < 0.0003


@given(
    beats=st.lists(
        st.tuples(st.integers(0, 80), st.integers(1, 80), st.booleans(), st.booleans()),
        min_size=1,
        max_size=4,
    ),
    sizes=st.lists(st.integers(1, 12), min_size=6, max_size=6),
)
def test_every_beat_allows_a_path_however_short(beats, sizes):
    before, after, cut_start, cut_end = map(np.array, zip(*beats, strict=True))
    lengths = before + after
    sequences = Beats(np.zeros((lengths.sum(), 1)), lengths, before, cut_start, cut_end).sequences(
        sizes, 250
    )
    for start, stop in zip(sequences.bounds[:-1], sequences.bounds[1:], strict=True):
        reached = set(range(sum(sizes)))
        for frame in range(start, stop):
            reached &= set(range(sequences.lowest[frame], sequences.highest[frame] + 1))
            assert reached
            reached |= {state + 1 for state in reached}

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.io import wavfile
from scipy.signal import chirp
from sklearn.linear_model import LogisticRegression

from runner.cardiology.heart_states import whole_cycles
from runner.core.errors import ConfigError, DataError
from runner.experiment.pipeline import Pipeline
from runner.features.base import NoFeatures
from runner.inference.model import Model
from runner.models.heart_sound.gate import QualityGate
from runner.models.heart_sound.gate_examples import _stretches
from runner.models.heart_sound.phase_classifier import PhaseClassifier
from runner.signal.added_murmurs import with_diastolic_murmur
from runner.signal.normalization import Normalization
from runner.signal.other_sounds import KINDS, other_sound
from runner.signal.windowing import WholeRecordings
from tests.support.commands import call
from tests.support.heart_sounds import odd_sounds, samples_of, simulated, sound

SECONDS = np.arange(12000) / 2000
NOISE = np.random.default_rng(0).normal(size=len(SECONDS))
NO_HEARTS = {
    "hum": np.sin(2 * np.pi * 50 * SECONDS),
    "tone": np.sin(2 * np.pi * 440 * SECONDS),
    "white": NOISE,
    "rumble": np.cumsum(NOISE),
    "siren": chirp(SECONDS % 1, 100, 1, 600),
    "silence": 0 * SECONDS,
}


@pytest.fixture(scope="module")
def gate():
    inner = PhaseClassifier(LogisticRegression(), ("murmur",), sites_together=True)
    return QualityGate(inner, n_generated=140).fit(samples_of(simulated(18)))


@pytest.fixture(scope="module")
def saved(gate, tmp_path_factory):
    pipeline = Pipeline(WholeRecordings(), Normalization(), NoFeatures(), gate)
    folder = tmp_path_factory.mktemp("model")
    Model(pipeline, ("normal", "mild", "severe"), ("pcg",), 2000, "simulated", True).save(folder)
    return folder


def write(path, signal):
    path.parent.mkdir(exist_ok=True)
    wavfile.write(path, 2000, (signal / (np.abs(signal).max() or 1)).astype(np.float32))


def test_other_sounds_are_flagged_and_hearts_are_not_however_sick_or_short(gate):
    hearts, random = simulated(6, seed=1, rate=8000), np.random.default_rng(0)
    for own in simulated(2, seed=2):
        murmur = with_diastolic_murmur(own.signal[:, 0], whole_cycles(own.marks), random)
        hearts += [
            sound(murmur, name=f"{own.name}a"),
            sound(own.signal[:5000], name=f"{own.name}b"),
        ]
    assert set(gate.predict_table(samples_of(hearts))["flag"]) == {""}
    others = [sound(signal, name=name) for name, signal in NO_HEARTS.items()]
    others += [sound(other_sound(6, random, kind), name=f"new {kind}") for kind in KINDS]
    flags = gate.predict_table(samples_of(others))["flag"]
    assert flags.str.contains("no_heart|poor_sound").all()
    assert set(gate.predict_table(samples_of(odd_sounds()))["flag"]) == {"no_cycle no_heart"}


def test_quality_ignores_the_gain_and_a_noisy_start(gate):
    heart = simulated(1, seed=3, duration_s=15)[0].signal[:, 0]
    late = np.append(NOISE[:10000], heart)
    plain, faint, noisy = gate.quality([sound(heart), sound(1e-5 * heart), sound(late)])
    assert faint == pytest.approx(plain, abs=0.02) and noisy == pytest.approx(plain, abs=0.1)


def test_a_site_without_a_heart_has_no_say_in_the_others(gate):
    sites = simulated(3, seed=1, recordings_per_subject=2)[-2:]
    stray = replace(sites[0], name="stray", signal=NOISE, marks=None)
    with_it = gate.predict_proba(samples_of([*sites, stray]))
    np.testing.assert_allclose(with_it[:2], gate.predict_proba(samples_of(sites)))


def test_predict_names_what_is_no_heart_and_gives_it_no_class(saved, workspace, capsys):
    for name, signal in (NO_HEARTS | {"heart": simulated(3, seed=1)[2].signal}).items():
        write(workspace / "in" / f"{name}.wav", signal)
    status, _, err = call(capsys, "predict", f"model={saved}", "input=in", "output=p.csv")
    table = pd.read_csv("p.csv", index_col="subject")
    warnings = " ".join(line for line in err.splitlines() if "flagged" in line)
    assert status == 0 and all(name in warnings for name in NO_HEARTS)
    assert table.loc["heart", "predicted"] == "severe" and pd.isna(table.loc["heart", "flag"])
    assert table.loc[["hum", "white", "silence"], ["predicted", "alone"]].isna().all(axis=None)


def test_a_folder_is_not_taken_for_one_patient_unless_the_user_says_so(saved, workspace):
    for own in simulated(3, seed=1)[::2]:
        write(workspace / "ward" / f"{own.label}.wav", own.signal)
    model = Model.load(saved)
    assert model.predict(workspace / "ward")["predicted"].tolist() == ["normal", "severe"]
    arrays = [own.signal for own in simulated(3, seed=1)[::2]]
    assert model.predict(arrays, rate=2000)["predicted"].tolist() == ["normal", "severe"]
    assert model.predict(arrays, rate=2000, subjects=["ana"] * 2)["p_mild"].nunique() == 1
    (workspace / "clinic").mkdir()
    (workspace / "ward").rename(workspace / "clinic" / "lund")
    assert model.predict(workspace / "clinic")["predicted"].tolist() == ["normal", "severe"]
    assert model.predict(workspace / "clinic", subject_from=1)["p_mild"].nunique() == 1


def test_what_the_marks_pass_over_is_learned_as_noise():
    heart = simulated(1, duration_s=12)[0]
    marks = heart.marks[(heart.marks["end_s"] < 4) | (heart.marks["start_s"] > 8)]
    marked, noise = _stretches(replace(heart, marks=marks), by_marks=True)
    np.testing.assert_allclose(noise, [[4, 8]], atol=0.6)
    np.testing.assert_allclose(marked, [[0, 4], [8, 12]], atol=0.6)
    bare = replace(heart, marks=None)
    assert [len(own) for own in _stretches(bare, by_marks=True)] == [0, 1]
    assert [len(own) for own in _stretches(bare, by_marks=False)] == [1, 0]


def test_a_gate_that_cannot_work_is_refused():
    with pytest.raises(ConfigError, match="must not be above"):
        QualityGate(poor_below=0.1)
    with pytest.raises(DataError, match="gate=none"):
        QualityGate(LogisticRegression()).fit(samples_of(odd_sounds()))

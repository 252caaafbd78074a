"""Several corpora as one dataset, any dataset as extra data, and MotionSense."""

import numpy as np
import pandas as pd
import pytest

import runner
from runner.config.composer import Composer
from runner.config.plan import make_plan
from runner.core.errors import DataError
from runner.core.recording import EXTRA
from runner.datasets.motionsense import MotionSense
from runner.experiment.loading import load_dataset
from tests.support.cohorts import SMALL, cohort

BOTH = ["dataset=[a:table,b:table]", "dataset.a.path=a.csv", "dataset.b.path=b.csv"]
EXTRA_B = ["dataset=table", "dataset.path=a.csv", "extra_data=[b:table]", "extra_data.b.path=b.csv"]
NAMES = {"low": "calm", "mid": "odd", "high": "busy", "peak": "busy"}


@pytest.fixture
def corpora(workspace):
    """`b` is twice as fast, and has other labels, another name for `eda`, and another scale."""
    cohort(0, 2).to_csv("a.csv", index=False)
    other = cohort(1, 2)
    other = other.assign(time=other["time"] / 2, label=other["label"].map(NAMES))
    other.assign(gsr=1000 * other.pop("eda")).to_csv("b.csv", index=False)


def loaded(*overrides):
    plan = make_plan(Composer(), list(overrides))
    return load_dataset(plan.loader, plan.extras)


def mapped(key, classes):
    return [
        f"{key}.map.classes={classes}",
        f"{key}.map.channels={{gsr:eda}}",
        f"{key}.map.scale.eda=1e-3",
    ]


def test_each_corpus_is_tested_by_a_model_of_the_others(corpora):
    maps = [*mapped("dataset.b", "{calm:low,busy:[high,peak]}"), "dataset.shared_classes=true"]
    dataset = loaded(*BOTH, *maps)
    assert set(dataset.classes) == {"low", "busy"} and {r.rate for r in dataset.recordings} == {1}
    first, last = dataset.recordings[0], dataset.recordings[-1]
    assert first.labels.value_counts().to_dict() == {"busy": 120, "low": 60}
    assert last.channels == first.channels and last.signal[:, 0].mean() == pytest.approx(
        11.5, abs=0.4
    )
    assert any("b: " in note and "odd (120 samples" in note for note in dataset.notes)

    done = runner.run(BOTH, maps, SMALL, validation="leave_source_out")
    sides = done.folds.assign(corpus=done.folds["subject"].str[0]).groupby(["fold", "role"])
    assert sides["corpus"].agg(set).tolist() == [{"a"}, {"b"}, {"b"}, {"a"}]
    assert done.metrics["balanced_accuracy"] > 0.9
    assert done.tables["per_group"]["group"].tolist() == ["a", "b"]


def test_stated_units_are_converted_and_equal_ids_are_flagged(workspace):
    table = cohort(0, 1)[["subject", "time", "label", "eda"]].rename(columns={"time": "time (s)"})
    table.rename(columns={"eda": "acc_x (g)"}).to_csv("a.csv", index=False)
    table.assign(**{"acc_x (mg)": 1000 * table.pop("eda")}).to_csv("b.csv", index=False)
    dataset = loaded(*BOTH)
    np.testing.assert_allclose(*(recording.signal for recording in dataset.recordings))
    assert dataset.subjects == ["a/s0_0", "b/s0_0"] and "same_subjects" in dataset.caveats[0]
    same = loaded(*BOTH, "dataset.same_subjects=true")
    assert same.subjects == ["s0_0"] and not same.caveats

    table.assign(**{"acc_x (g)": np.arange(len(table))}).to_csv("b.csv", index=False)
    left_out, joined = (loaded(*EXTRA_B, f"extra_data.b.same_subjects={v}") for v in (True, False))
    assert left_out.subjects == ["s0_0"] and "same_subjects=false" in left_out.caveats[0]
    assert joined.subjects == ["s0_0", "b/s0_0"]


def test_any_dataset_can_be_extra_data(corpora):
    dataset = loaded(*EXTRA_B, *mapped("extra_data.b", "{calm:low,odd:mid}"))
    extra = [recording for recording in dataset.recordings if recording.partition == EXTRA]
    assert [(r.rate, r.channels, set(r.labels.dropna())) for r in extra] == 2 * [
        (1, ("eda", "temp"), {"low", "mid"})
    ]
    assert dataset.tested_fingerprint == loaded(*EXTRA_B[:2]).fingerprint and not dataset.caveats
    unmapped = loaded(*EXTRA_B, "extra_data.b.map.channels={gsr:eda}")
    assert "learn nothing" in unmapped.caveats[0]
    assert "e4_stress" in make_plan(Composer(), ["dataset=noneeg", "extra_data=e4_stress"]).extras


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["dataset=[table,table]"], "name of its own"),
        (["dataset=[noneeg,hapy]"], "Did you mean 'hapt'"),
        (["extra_data=e4_stres"], "Did you mean 'e4_stress'"),
        ([*BOTH, "dataset.path=x"], r"dataset\.a\.path"),
        ([*BOTH, "dataset.b.map.clases={a:b}"], "Did you mean 'classes'"),
        ([*BOTH, "dataset.shared_classes=true"], "fewer than two classes"),
        ([*BOTH, "dataset.a.columns.signals=eda"], "share no channel"),
        (EXTRA_B, "lacks the dataset's channel eda"),
        ([*EXTRA_B, *mapped("extra_data.b", "{busy:[high,peak]}")], "must be one"),
        ([*EXTRA_B, *mapped("extra_data.b", "{busy:hi}")], "Did you mean 'high'"),
    ],
)
def test_corpora_that_do_not_fit_are_refused(corpora, overrides, message):
    with pytest.raises(runner.UserError, match=message):
        loaded(*overrides)


def test_motionsense_adds_gravity_to_the_movement(tmp_path):
    sensors = {"gravity": 1.0, "userAcceleration": 0.25, "rotationRate": 2.0, "attitude": 9.0}
    table = pd.DataFrame({f"{s}.{axis}": [v] * 5 for s, v in sensors.items() for axis in "xyz"})
    for name in ("wlk_7/sub_10.csv", "sit_13/sub_2.csv", "sit_13/sub_2.csv.gz"):
        (tmp_path / "A_DeviceMotion_data" / name).parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(tmp_path / "A_DeviceMotion_data" / name)
    (tmp_path / "data_subjects_info.csv").write_text("code,weight,height,age,gender\n2,72,180,28,0")
    dataset = MotionSense(path=str(tmp_path)).load()
    found = [(r.subject, r.labels[0], r.partition) for r in dataset.recordings]
    assert found == [("sub_2", "sit", "test"), ("sub_10", "wlk", "train")]
    assert dataset.recordings[0].signal[0].tolist() == [1.25] * 3 + [2.0] * 3
    assert dataset.attributes["sub_2"]["sex"] == "female"
    table.drop(columns="gravity.x").to_csv(tmp_path / "A_DeviceMotion_data/wlk_7/sub_10.csv")
    with pytest.raises(DataError, match="sub_10"):
        MotionSense(path=str(tmp_path)).load()

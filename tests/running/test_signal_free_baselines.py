from dataclasses import replace

import numpy as np
import pytest

import runner
from tests.support.protocols import study

FAST = ["n_jobs=1", "tracking.enabled=false", "windowing.size=4", "windowing.stride=4", "model=lda"]
FAST += ["validation=subject_kfold", "validation.n_folds=3", "features=base"]
CLASSES = ["a", "b"] * 10

pytestmark = pytest.mark.usefixtures("workspace")


def confounded(by, effect=0.0):
    data = study(CLASSES, effect=effect, length=(60, 61))
    is_a = {r.subject: r.labels[0] == "a" for r in data.recordings}
    if by == "attributes":
        ages = {s: {"age": 30 + 30 * a + n, "name": s} for n, (s, a) in enumerate(is_a.items())}
        return replace(data, attributes=ages)
    changes = {
        "length": lambda r: r.rearranged(slice(30 if is_a[r.subject] else 60)),
        "source": lambda r: replace(r, source="clinic" if is_a[r.subject] else "home"),
    }
    return replace(data, recordings=tuple(map(changes[by], data.recordings)))


@pytest.mark.parametrize("by", ["length", "attributes", "source"])
def test_a_fact_that_gives_the_class_away_is_a_baseline_with_a_warning(by):
    run = runner.run(FAST, dataset=confounded(by))
    assert set(run.baselines) == {"majority", "position", by}
    assert run.metrics[f"baseline_{by}_balanced_accuracy"] == 1
    assert any(f"does not beat the {by} baseline" in text for text in run.record.warnings)


def test_the_number_of_recordings_counts_too():
    data = study(CLASSES, length=(60, 61))
    more = [
        replace(r, subject=r.subject, name=f"{r.name}b")
        for r in study(CLASSES, 1, length=(60, 61)).recordings[::2]
    ]
    run = runner.run(FAST, dataset=replace(data, recordings=(*data.recordings, *more)))
    assert run.metrics["baseline_length_balanced_accuracy"] == 1


def test_facts_that_say_nothing_score_near_chance_and_raise_no_warning():
    rng = np.random.default_rng(0)
    data = study(CLASSES * 3, effect=3, length=(30, 90))
    data = replace(
        data, attributes={r.subject: {"age": rng.normal(50, 9)} for r in data.recordings}
    )
    run = runner.run(FAST, dataset=data)
    for name in ("length", "attributes"):
        assert run.metrics[f"baseline_{name}_balanced_accuracy"] == pytest.approx(0.5, abs=0.15)
    assert not run.record.warnings


def test_they_do_not_apply_where_every_recording_holds_every_class():
    data = study(["ab"] * 4, attributes={f"s{n}": {"age": n} for n in range(4)})
    assert runner.run(FAST, dataset=data).baselines == ["majority", "position"]

import sys
from dataclasses import replace

import pytest

from runner.core.errors import ConfigError
from runner.models.ecg.neurokit import NeuroKit
from tests.support.ecg import samples_of, scores, simulate, with_leads


def test_delineates_around_a_flat_lead():
    pytest.importorskip("neurokit2")
    person = with_leads(simulate(), ["I", "II", "V5", "V6"])
    person = replace(person, signal=person.signal * [0, 1, 1, 1])
    model = NeuroKit().fit(samples_of([person]))
    found = scores(model, person)
    assert found["sensitivity"] > 0.95
    assert found["mean_absolute_error_ms"] < 25
    assert model.segment(person)["n_leads"].max() == 3


def test_names_the_extra_if_it_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "neurokit2", None)
    with pytest.raises(ConfigError, match=r"\[neurokit\]"):
        NeuroKit().fit(samples_of([simulate()]))


def test_learned_offsets_follow_the_markers_habit():
    pytest.importorskip("neurokit2")
    person = with_leads(simulate(), ["II", "V5"])
    late = replace(person, marks=person.marks.assign(t_offset=person.marks["t_offset"] + 0.03))
    usual, shifted = (NeuroKit(learn_offsets=True).fit(samples_of([r])) for r in (person, late))
    assert shifted.offsets_s_ - usual.offsets_s_ == pytest.approx([0, 0, 0, 0, 0.03])
    assert abs(scores(shifted, late)["t_offset_mean_error_ms"]) < 5

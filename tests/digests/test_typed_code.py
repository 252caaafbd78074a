"""Code that was typed into a notebook: its digest, and its way to other processes."""

import pickle
import sys
from dataclasses import fields

import pytest

from runner.digests.fingerprint import fingerprint
from runner.digests.typed_code import pickled
from tests.support.objects import typed

CELL = """
import functools, numpy as np, pandas as pd
from dataclasses import dataclass
from sklearn.base import BaseEstimator
LIMIT, ORDER, BY_NAME = 3, {"a": 1, "b": 2}, pd.DataFrame({"w": [1, 2]}, index=["x", "y"])
@functools.cache
def helper(x, power=2):
    return [x ** power + LIMIT for _ in ORDER] if x else helper(1) + BY_NAME
@dataclass
class Model(BaseEstimator):
    width: int = 1
    kind = "near"
    @property
    def limit(self):
        return LIMIT
    def fit(self, x):
        return super().fit(helper(np.abs(x)))
"""
EDITS = [
    ("= 3,", "= 4,"),
    ('"a": 1, "b": 2', '"b": 2, "a": 1'),
    ('["x", "y"]', '["y", "x"]'),
    ("power=2", "power=3"),
    ("x ** power", "x * power"),
    ("np.abs", "np.sign"),
    ("near", "far"),
    ("return LIMIT", "return -LIMIT"),
]


def test_a_cell_that_is_run_again_gives_the_same_digest():
    assert fingerprint(typed(CELL)["Model"]()) == fingerprint(typed("\n\n" + CELL)["Model"]())


@pytest.mark.parametrize("edit", EDITS, ids=lambda edit: edit[1])
def test_any_edit_to_what_it_uses_gives_another(edit):
    assert fingerprint(typed(CELL)["Model"]()) != fingerprint(typed(CELL.replace(*edit))["Model"]())


def test_a_copy_is_whole_and_leaves_the_live_class_alone():
    notebook = typed(CELL.replace("@functools.cache", ""))
    copy = pickle.loads(pickled(notebook["Model"](5)))
    assert [field.name for field in fields(copy)] == ["width"]
    assert fingerprint(copy) == fingerprint(notebook["Model"](5))
    notebook["LIMIT"] = 9
    assert (notebook["Model"]().limit, copy.limit) == (9, 3)


def test_a_plug_in_counts_as_it_was_imported(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "lab_level.py").write_text("LEVEL = 1\ndef above(x):\n    return x > LEVEL\n")
    import lab_level

    try:
        before = fingerprint(lab_level.above)
        lab_level.LEVEL = 2
        assert fingerprint(lab_level.above) != before
    finally:
        del sys.modules["lab_level"]


def test_torch_modules_differ_by_their_weights_alone():
    import copy

    from torch import nn

    module = nn.Sequential(nn.LSTM(2, 3), nn.LazyLinear(2))
    assert fingerprint(module) == fingerprint(copy.deepcopy(module))
    assert fingerprint(module) != fingerprint(nn.Sequential(nn.LSTM(2, 3), nn.LazyLinear(2)))

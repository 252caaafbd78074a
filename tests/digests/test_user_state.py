"""A key changes with whatever a user's code reads, or else says that it cannot be reused."""

import importlib
import sys

import numpy as np
import pytest

from runner.digests.cache_key import cache_key
from runner.digests.fingerprint import fingerprint

SETTINGS = """
import os, collections, dataclasses, numpy as np, pandas as pd
LEVEL, TABLE, SEEN = 1, {"level": 1}, []
MASKED = np.ma.array([1.0, 5.0], mask=[False, False])
COUNTS = collections.defaultdict(int)
RANKS = pd.Series(pd.Categorical(["b"], categories=["a", "b"]))
class Options:
    level = 1
class Bag(dict):
    pass
class Forgetful:
    def __getstate__(self):
        return {}
@dataclasses.dataclass
class Named:
    level: int = 1
    fingerprint: str = "morgan"
BAG, FORGETFUL, NAMED = Bag(), Forgetful(), Named()
BAG.level = FORGETFUL.level = 1
def level():
    return LEVEL
"""
HEADER = """
import contextlib, functools, json, os, random, threading, numpy as np, pandas as pd
import lab_settings
from os import environ, getenv
from pathlib import Path
from lab_settings import TABLE, Options, level
LOOK_UP, LOCK, KEY = TABLE.get, threading.Lock(), "LAB_LEVEL"
def closing_over(module):
    return lambda: module.LEVEL
"""
SET_LEVEL, SET_TABLE = "lab_settings.LEVEL = 2", "TABLE['level'] = 2"
SET_VARIABLE = "os.environ['LAB_LEVEL'] = '2'"
CHANGES = [
    ("def f(): return lab_settings.LEVEL", SET_LEVEL),
    ("def f(): return getattr(lab_settings, 'LEV' + 'EL')", SET_LEVEL),
    ("def f(): return [level() for _ in 'a']", SET_LEVEL),
    ("def f(module=lab_settings): return module.LEVEL", SET_LEVEL),
    ("f = closing_over(lab_settings)", SET_LEVEL),
    ("def f():\n import lab_settings as s\n return s.LEVEL", SET_LEVEL),
    ("def f():\n from lab_settings import TABLE, LEVEL\n x = 0; return x, LEVEL", SET_LEVEL),
    (
        "@contextlib.contextmanager\ndef g(): yield level()\ndef f():\n with g() as x: return x",
        SET_LEVEL,
    ),
    ("g = np.vectorize(lambda _: level())\ndef f(): return g(0)", SET_LEVEL),
    ("class F:\n def __call__(self): return level()\nf = F()", SET_LEVEL),
    ("def f(): return lab_settings.level()", "lab_settings.level = lambda: 2"),
    ("def f(): return TABLE['level']", SET_TABLE),
    ("def f(): return LOOK_UP('level')", SET_TABLE),
    ("f = functools.partial(lambda table: table['level'], TABLE)", SET_TABLE),
    ("def f(): return Options.level", "Options.level = 2"),
    ("def f(): return f.level\nf.level = 1", "f.level = 2"),
    ("def f(): return len(lab_settings.SEEN)", "lab_settings.SEEN.append(0)"),
    ("def f(): return lab_settings.MASKED.mean()", "lab_settings.MASKED[1] = np.ma.masked"),
    ("def f(): return lab_settings.BAG.level", "lab_settings.BAG.level = 2"),
    ("def f(): return lab_settings.FORGETFUL.level", "lab_settings.FORGETFUL.level = 2"),
    ("def f(): return lab_settings.NAMED.level", "lab_settings.NAMED.level = 2"),
    ("def f(): return lab_settings.COUNTS.copy()[0]", "lab_settings.COUNTS.default_factory = str"),
    (
        "def f(): return lab_settings.RANKS.cat.codes[0]",
        "lab_settings.RANKS = lab_settings.RANKS.cat.reorder_categories(['b', 'a'])",
    ),
    ("def f(): return os.environ['LAB_LEVEL']", SET_VARIABLE),
    ("def f(): return os.environ.get('LAB_LEVEL', KEY)", SET_VARIABLE),
    ("def f(): return environ.get('LAB_LEVEL')", SET_VARIABLE),
    ("def f(): return getenv('LAB_LEVEL', '1')", SET_VARIABLE),
    ("def f():\n import os as system\n return system.getenv('LAB_LEVEL')", SET_VARIABLE),
    ("def f(): return lab_settings.os.environ['LAB_LEVEL']", SET_VARIABLE),
]
UNKNOWABLE = [
    "def f(): return os.environ[KEY]",
    "def f(): return os.getenv('LAB_' + KEY)",
    "def f(): return os.getenv('lab_level'.upper())",
    "def f(): return os.getenv('A' if KEY else 'B')",
    "def f(source=os): return source.environ['LAB_LEVEL']",
    "def f(source=environ): return source['LAB_LEVEL']",
    "def f(): return [line for line in open('a')]",
    "def f(): return list(open(os.path.join(KEY, 'a')))",
    "def f(): return list(open(KEY, 'a+'))",
    "def f(): return Path(KEY).read_text()",
    "def f(): return np.loadtxt(KEY)",
    "f = functools.partial(pd.read_csv, KEY)",
    "def f():\n from numpy import load\n return load(KEY)",
    "def f(): return globals()[KEY]",
    "def f(): return eval(KEY)",
    "def f(): return np.random.normal()",
    "def f(): return random.random()",
    "def f():\n import lab_unimported\n return lab_unimported.LEVEL",
    "def f():\n with LOCK: return 1",
    "RING = []\nRING.append(RING)\ndef f(): return RING",
]
UNAFFECTED = [
    ("def f(): return lab_settings.LEVEL", f"{SET_TABLE}; {SET_VARIABLE}"),
    ("def f(): return os.getenv('LAB_OTHER')", SET_VARIABLE),
    ("def f(): lab_settings.SEEN.append(1)", "f()"),
    ("def f(): return np.random.default_rng(0).normal() + np.pi", "np.random.seed(1)"),
    ("def f():\n with open(os.path.join(KEY, KEY), 'a') as log: log.write(json.dumps(1))", ""),
    ("def f(): Path(KEY).open(mode='w', encoding='utf-8').close()", ""),
    ("def f():\n import scipy.fft\n return scipy.fft.rfft", "import scipy.fft"),
]


@pytest.fixture(params=["module", "notebook"])
def define(request, tmp_path, monkeypatch):
    """Gives the variables of some code that stands in an imported module, or in a notebook."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("LAB_LEVEL", "1")
    (tmp_path / "lab_settings.py").write_text(SETTINGS)

    def variables(source):
        if request.param == "module":
            (tmp_path / "lab_code.py").write_text(HEADER + source)
            return vars(importlib.import_module("lab_code"))
        exec(HEADER + source, names := {"__name__": "__main__"})
        return names

    yield variables
    for name in ("lab_settings", "lab_code"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize(("source", "change"), CHANGES)
def test_the_key_changes_when_the_answer_does(source, change, define):
    names = define(source)
    answer, key = names["f"](), cache_key(names["f"])
    assert key.reusable and key.reusable == cache_key(names["f"]).reusable
    exec(change, names)
    assert names["f"]() != answer
    assert cache_key(names["f"]).reusable not in ("", key.reusable)


@pytest.mark.parametrize("source", UNKNOWABLE)
def test_code_that_reads_what_no_key_covers_is_never_reused(source, define):
    key = cache_key(define(source)["f"])
    assert key.unknown_inputs and not key.reusable


@pytest.mark.parametrize(("source", "change"), UNAFFECTED)
def test_what_the_code_does_not_read_leaves_its_key_alone(source, change, define):
    names = define(source)
    before = cache_key(names["f"]).reusable
    exec(change, names)
    assert cache_key(names["f"]).reusable == before != ""


def test_a_loader_may_read_the_files_that_it_declares_and_nothing_else(define):
    names = define("def f(): return np.load(KEY)\ndef g(): return np.load(os.environ[KEY])")
    assert cache_key(names["f"], files_are_keyed=True).reusable
    assert not cache_key(names["g"], files_are_keyed=True).reusable


def test_a_mask_and_a_fill_value_are_part_of_an_arrays_digest():
    values = np.arange(3.0)
    arrays = [values, np.ma.masked, np.ma.array(values), np.ma.array(values, fill_value=7)]
    arrays += [np.ma.array(values, mask=mask) for mask in np.eye(3, dtype=bool)]
    assert len(set(map(fingerprint, arrays))) == len(arrays)

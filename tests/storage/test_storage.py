import csv
import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runner.reporting.text_tables import latex, markdown
from runner.storage.blobs import read_blob, write_blob
from runner.storage.cache import MISSING, Cache
from runner.storage.files import replacing
from runner.storage.tables import read_table, write_table

KEY = "0" * 32
AWKWARD = st.sampled_from(
    ["007", "NA", "nan", "=1+1", "'=1", "-1", "-a", "@x", "a,b", 'a"b', "é", "1e3"]
)


@given(st.lists(AWKWARD | st.text("=+-@'1a ,\"\n\r\t", min_size=1), min_size=1, max_size=5))
def test_text_survives_a_round_trip(tmp_path_factory, texts):
    path = tmp_path_factory.mktemp("t") / "t.csv"
    write_table(pd.DataFrame({"subject": texts, "=x": 0.1 + 0.2}), path)
    assert read_table(path).to_dict("list") == {"subject": texts, "=x": [0.1 + 0.2] * len(texts)}


def test_no_cell_is_a_formula_and_numbers_stay_numbers(tmp_path):
    write_table(
        pd.DataFrame({"truth": ["=1+1", "-1", "@a", "-2+3"], "n": -1.5}), tmp_path / "t.csv"
    )
    with (tmp_path / "t.csv").open() as file:
        assert list(csv.reader(file))[1:] == [[t, "-1.5"] for t in ("'=1+1", "-1", "'@a", "'-2+3")]


def test_markdown_and_latex_escape_text():
    table = pd.DataFrame({"a_b": ["<b>|$x_1$ 5%"], "n": [0.12345]})
    assert markdown(table).splitlines()[2] == r"| \<b\>\|\$x_1\$ 5% | 0.123 |"
    assert r"\textless{}b\textgreater{}\textbar{}\$x\_1\$ 5\% & 0.123 \\" in latex(table)


def test_a_failed_write_leaves_the_old_content(tmp_path):
    (tmp_path / "f").write_text("old")
    with pytest.raises(OSError, match="full"), replacing(tmp_path / "f") as temporary:
        temporary.write_text("ne")
        raise OSError("full")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("f", "old")]


def test_large_arrays_are_mapped_and_writing_to_them_spares_the_file(tmp_path):
    write_blob({"x": np.arange(10**6)}, tmp_path / "b")
    mapped = read_blob(tmp_path / "b")["x"]
    mapped[5] = -1
    assert not mapped.flags.owndata and read_blob(tmp_path / "b")["x"][5] == 5


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:400] + b"!" + b[401:]]
)
def test_a_damaged_entry_is_recomputed(tmp_path, damage):
    cache = Cache(tmp_path)
    cache.put("data", KEY, np.zeros(100))
    (entry,) = tmp_path.glob("data/*.entry")
    entry.write_bytes(damage(entry.read_bytes()))
    assert cache.get_or_compute("data", KEY, lambda: "fresh") == "fresh" == cache.get("data", KEY)


def test_a_cache_that_cannot_be_written_does_not_stop_the_work(tmp_path):
    (tmp_path / "file").touch()
    assert Cache(tmp_path / "file").get_or_compute("data", KEY, lambda: 1) == 1


def test_the_cap_drops_what_was_unused_longest_and_never_a_users_file(tmp_path):
    cache, keys = Cache(tmp_path, max_gb=2.5e-6), [digit * 32 for digit in "123"]
    for age, key in enumerate(keys):
        cache.put("data", key, bytes(1000))
        os.utime(tmp_path / "data" / f"{key}.entry", (age, age))
    (tmp_path / "data" / "notes.entry").write_bytes(bytes(9000))
    cache.get("data", keys[0])
    cache.trim()
    assert [cache.get("data", key) is not MISSING for key in keys] == [True, False, True]
    assert cache.clear() == 2 and (tmp_path / "data" / "notes.entry").exists()

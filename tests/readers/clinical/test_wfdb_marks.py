import numpy as np
import pytest

from runner.cardiology.wave_marks import MARKERS, REFERENCE
from runner.core.errors import DataError
from runner.readers.clinical.wfdb_marks import parse_waves, read_wave_marks
from tests.support.ecg import write_marks

_ = np.nan
BEAT = np.array([100, 150, 200, 250, 290, 340, 450, 550, 650])


@pytest.mark.parametrize(
    ("symbols", "waves"),
    [
        ("(N)(t)", [("N", 0, 1, 2), ("t", 3, 4, 5)]),
        ("N)t)u)", [("N", _, 0, 1), ("t", _, 2, 3), ("u", _, 4, 5)]),
        ("(p)N()(t)", [("p", 0, 1, 2), ("N", 4, 3, 5), ("t", 6, 7, 8)]),
        ("()N(t)", [("N", 0, 2, 1), ("t", 3, 4, 5)]),
        ("(B+)(V(t", [("N", 0, 1, 3), ("N", 4, 5, _), ("t", 6, 7, _)]),
        ("(p()N)", [("p", 0, 1, _), ("N", _, 4, 5)]),
    ],
)
def test_brackets_may_be_missing_or_out_of_order(symbols, waves):
    found = parse_waves(symbols, np.arange(len(symbols), dtype=float))
    assert found["kind"].tolist() == [wave[0] for wave in waves]
    np.testing.assert_array_equal(found[["onset", "peak", "offset"]], [w[1:] for w in waves])


@pytest.mark.parametrize("prefix", ["", "atr_"])
def test_the_reference_is_the_median_where_half_of_the_leads_mark(tmp_path, prefix):
    write_marks(tmp_path, "r", prefix + "i", "(p)(N)(t)", BEAT)
    write_marks(tmp_path, "r", prefix + "ii", "(N)(t)", BEAT[3:] + 10)
    write_marks(tmp_path, "r", prefix + "v1", "(N)", BEAT[3:6] + 40)
    marks = read_wave_marks(tmp_path / "r.hea", ["I", "II", "V1"], 1000)
    reference = marks.loc[marks["lead"] == REFERENCE, list(MARKERS)]
    np.testing.assert_allclose(reference, [[_, _, 0.26, 0.35, 0.655]])
    assert marks["lead"].tolist() == [REFERENCE, "I", "II", "V1"]
    assert marks.attrs["left_out"] == 2


def test_skipped_beats_split_the_spans(tmp_path):
    starts = np.array([0, 1, 2, 4, 5, 60]) * 900
    write_marks(tmp_path, "r", "q1c", "(p)(N)(t)" * 6, (starts[:, None] + BEAT).ravel())
    assert read_wave_marks(tmp_path / "r", ["x"], 1000)["span"].tolist() == [0, 0, 0, 1, 1, 2]


def test_beat_labels_alone_are_not_wave_marks(tmp_path):
    write_marks(tmp_path, "r", "atr", "NNV", [100, 900, 1500])
    assert read_wave_marks(tmp_path / "r", ["II"], 1000) is None


def test_a_broken_file_is_named(tmp_path):
    (tmp_path / "r.ii").write_bytes(b"abc")
    with pytest.raises(DataError, match=r"r\.ii"):
        read_wave_marks(tmp_path / "r", ["II"], 1000)

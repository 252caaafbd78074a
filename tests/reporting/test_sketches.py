import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image, ImageColor

from runner.reporting import run_figures, sketch, sketches
from runner.reporting.section import Section
from runner.reporting.sketch import Sketched
from runner.reporting.style import PALETTE


def pixels(drawn, tmp_path):
    return np.asarray(Image.open(drawn.save(tmp_path / "figure.png")))


def where(image, colour):
    return (image == ImageColor.getrgb(colour)).all(axis=2)


def test_a_timeline_gives_each_class_its_share_of_the_band(tmp_path):
    rows = pd.DataFrame(
        {"recording": "r", "start_s": np.arange(100.0), "end_s": np.arange(1.0, 101)}
    )
    rows = rows.assign(truth=["a"] * 25 + ["b"] * 75, predicted=["a"] * 60 + ["b"] * 40)
    image = pixels(sketches.prediction_timelines(rows, ["a", "b"]), tmp_path)
    a, b = (where(image, colour).sum(axis=1) for colour in PALETTE[:2])
    shares = a[a + b > 500] / (a + b)[a + b > 500]
    np.testing.assert_allclose(shares[[0, -1]], [0.25, 0.6], atol=0.01)


def test_a_confusion_matrix_has_the_truth_in_its_rows(tmp_path):
    image = pixels(
        sketches.confusion_matrix({"": np.array([[0, 5], [0, 9]])}, ["a", "b"]), tmp_path
    )
    rows, columns = np.nonzero(where(image, "#08306b"))
    assert np.ptp(rows) + 1 == 2 * (np.ptp(columns) + 1) and columns.max() > 0.9 * image.shape[1]


def test_subjects_rise_with_their_scores(tmp_path):
    scores = pd.Series({"c": 1.0, "a": 0.0, "lost": np.nan, "b": 0.25})
    rows, columns = np.nonzero(
        where(pixels(sketches.subject_scores(scores, "f1", {}), tmp_path), PALETTE[0])
    )
    thirds = np.digitize(columns, np.linspace(columns.min(), columns.max(), 4)[1:3])
    low, middle, high = (rows[thirds == third].mean() for third in range(3))
    assert (low - middle) / (low - high) == pytest.approx(0.25, abs=0.01)


@pytest.mark.parametrize("scores", [[], [np.nan], [0.5], [0.0, 0.0], [1e9, 1e9 + 1e-3], [1e-9, 0]])
def test_scores_without_a_range_are_drawn(scores, tmp_path):
    drawn = sketches.subject_scores(pd.Series(scores, dtype=float), "f1", {"pooled": np.nan})
    assert where(pixels(drawn, tmp_path)[:, :720], PALETTE[0]).any() == np.isfinite(scores).any()


@pytest.mark.parametrize("seed", range(20))
def test_ticks_are_matplotlibs_and_say_their_values(seed):
    rng = np.random.default_rng(seed)
    low, high = np.sort(rng.normal(size=2)) * 10.0 ** rng.integers(-4, 5)
    values, texts = zip(*sketch._ticks((low, high), None), strict=True)
    expected = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high)
    np.testing.assert_allclose(np.diff(values)[0] / np.diff(expected)[0], 1, rtol=0.61)
    np.testing.assert_allclose(list(map(float, texts)), values, atol=1e-12)
    assert low <= values[0] and values[-1] <= high and 3 <= len(values) <= 9


@pytest.mark.parametrize(("name", "by_twin"), [("Zoë Ж", False), ("歩行", True), ("a\nb", True)])
def test_text_that_the_font_lacks_goes_to_matplotlib(name, by_twin, tmp_path):
    drawn = []

    def twin(*arguments):
        drawn.append(run_figures.subject_scores(*arguments))
        return drawn[-1]

    figure = Sketched(sketches.subject_scores, twin, pd.Series({name: 0.5}), "f1", {"pooled": 0.5})
    section = Section("", figures={"subjects": figure})
    assert section.save_figure("subjects", tmp_path / "s.png").stat().st_size
    assert bool(drawn) == by_twin
    assert isinstance(section.figures["subjects"], Figure)

"""Labels in scripts that the figures' own font lacks."""

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.image import imread

from runner.reporting import style

LETTER = "\U00030ede"  # so rare that no usual font has it


def solid_square_font(path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 1000), (1000, 1000), (1000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    font = FontBuilder(1000)
    font.setupGlyphOrder([".notdef", "square"])
    font.setupCharacterMap({ord(LETTER): "square"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    font.setupHorizontalMetrics(dict.fromkeys([".notdef", "square"], (1000, 0)))
    font.setupHorizontalHeader(ascent=1000, descent=0)
    font.setupNameTable({"familyName": "Solid Square", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)
    return str(path)


@pytest.fixture
def installed(monkeypatch):
    """The system's fonts, to which a test may add."""
    paths, manager = [], font_manager.fontManager
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    monkeypatch.setattr(manager, "ttflist", [f for f in manager.ttflist if "DejaVu" in f.name])
    caches = (style._fonts, style._family_with, style._warn_of_boxes)
    for cache in caches:
        cache.cache_clear()
    yield paths
    for cache in caches:
        cache.cache_clear()


def drawn(label, path):
    """The figure's footnote, and how many of its pixels are black."""
    figure, (axis,) = style.new_figure()
    axis.bar([label], [1], color="white")
    axis.tick_params(axis="x", labelsize=72)
    pixels = imread(style.save_figure(figure, path, simulated=True))[..., :3]
    return figure.get_supxlabel(), (pixels.max(axis=2) < 0.1).sum()


def test_a_font_installed_later_is_found_and_drawn(installed, tmp_path, caplog):
    installed.append(solid_square_font(tmp_path / "square.ttf"))
    footnote, black = drawn(LETTER, tmp_path / "a.png")
    assert (footnote, caplog.text) == ("simulated data", "")
    assert black > 110**2  # 72 points at 110 dots an inch


def test_without_a_font_the_figure_and_the_log_say_so(installed, tmp_path, caplog):
    assert drawn("Ruhe, покой", tmp_path / "a.png")[0] == "simulated data"
    footnote, black = drawn(LETTER, tmp_path / "a.png")
    assert footnote.startswith("simulated data\nNo installed font") and black < 110**2
    assert "Install a font" in caplog.text

"""The look shared by all figures. No pyplot: figures are drawn beside other work.

Matplotlib is imported where it is used, since most commands draw nothing with it.
"""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.text import Text

log = logging.getLogger(__name__)

# Okabe and Ito's colours, which colour-blind readers can tell apart, then more for long lists.
PALETTE = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"),
    *("#7F7F7F", "#B8A800", "#6A3D9A", "#8C564B", "#17BECF", "#000000"),
)
GREY = "#8A8F98"
_NO_FONT = "No installed font has the boxed characters."
_NOT_FOR_TEXT = ("Last Resort", "LastResort", ".LastResort", "STIXNonUnicode")
"""These claim characters for which they draw a box, or something else."""
_REGULAR_WEIGHT = 400

_STYLE: dict[Any, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.frameon": False,
    "figure.dpi": 110,
    "text.parse_math": False,  # a label such as $a_b$ is the user's text
    "axes.formatter.use_mathtext": False,
}


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] = (7, 3.6), **shared: Any
) -> tuple[Figure, np.ndarray]:
    """A figure and its axes, as a flat array."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.rcsetup import cycler

    matplotlib.rcParams.update(_STYLE)
    matplotlib.rcParams["axes.prop_cycle"] = cycler(color=PALETTE)
    figure = Figure(figsize=size, layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared).ravel()


def colours(names: Iterable[Any]) -> dict[Any, str]:
    return {name: PALETTE[i % len(PALETTE)] for i, name in enumerate(names)}


def save_figure(figure: Figure, path: Path, simulated: bool = False) -> Path:
    footnotes = ["simulated data"] if simulated else []
    _set_footnotes(figure, footnotes)
    path.parent.mkdir(parents=True, exist_ok=True)
    # For good: `catch_warnings` is not safe on the thread that writes reports.
    warnings.filterwarnings("ignore", "Glyph .* missing from font")
    _write(figure, path)
    # Only now do the ticks have their labels. Few figures need drawing again.
    if foreign := _foreign_texts(figure):
        covered = [_add_fonts(text, characters) for text, characters in foreign]
        if not all(covered):
            _set_footnotes(figure, [*footnotes, _NO_FONT])
            _warn_of_boxes()
        _write(figure, path)
    return path


def _write(figure: Figure, path: Path) -> None:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    # Not savefig, which draws a figure with a layout twice.
    FigureCanvasAgg(figure).print_png(path, pil_kwargs={"compress_level": 3})


def _set_footnotes(figure: Figure, lines: list[str]) -> None:
    if lines:
        figure.supxlabel("\n".join(lines), x=0.995, ha="right", fontsize=8, color=PALETTE[5])


def _foreign_texts(figure: Figure) -> list[tuple[Text, set[str]]]:
    """Each text with characters that its own font lacks, and those characters."""
    from matplotlib import font_manager
    from matplotlib.text import Text

    found = []
    for text in figure.findobj(Text):
        if text.get_visible() and not text.get_text().isascii():
            own = _characters_of(font_manager.findfont(text.get_fontproperties()))
            if lacking := {c for c in text.get_text() if c.isprintable() and ord(c) not in own}:
                found.append((text, lacking))
    return found


def _add_fonts(text: Text, characters: set[str]) -> bool:
    """Lets a text fall back on other fonts. False if some character is in none."""
    families = [_family_with(character) for character in sorted(characters)]
    text.set_fontfamily([*text.get_fontfamily(), *dict.fromkeys(filter(None, families))])
    return all(families)


@cache
def _family_with(character: str) -> str | None:
    return next((name for name, path in _fonts() if ord(character) in _characters_of(path)), None)


@cache
def _fonts() -> list[tuple[str, str]]:
    """The family and file of each installed font, the plainest first."""
    from matplotlib import font_manager

    manager = font_manager.fontManager
    # Matplotlib's own list dates from its first import, and misses any font installed since.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    usable = [font for font in manager.ttflist if not font.name.startswith(_NOT_FOR_TEXT)]
    usable.sort(
        key=lambda f: (
            f.style != "normal",
            f.weight != _REGULAR_WEIGHT,
            "Sans" not in f.name,
            f.name,
        )
    )
    return [(font.name, font.fname) for font in usable]


@cache
def _characters_of(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # it was removed, or is damaged
        return frozenset()


@cache
def _warn_of_boxes() -> None:
    log.warning(
        "warning: figures show boxes for characters that no installed font has. Install a font "
        "for their script, such as Noto Sans, and run again. The tables are not affected."
    )


def legend_of(figure: Figure, named_colours: dict[Any, str]) -> None:
    """A key above the axes. Handles are explicit, as Matplotlib hides labels that start with _."""
    from matplotlib.patches import Patch

    handles = [Patch(color=colour) for colour in named_colours.values()]
    labels = [str(name) for name in named_colours]
    figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 5))

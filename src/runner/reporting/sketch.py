"""Draw a simple chart straight into pixels, several times as fast as Matplotlib lays one out.

The figures of every run and prediction are drawn this way. Each has a Matplotlib twin, which serves
programs, and any text that the one font here cannot show.
"""

import importlib.util
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from runner.reporting.style import PALETTE, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FINE = 2
"""Shapes are drawn this much larger and then reduced, which smooths their edges."""
_SHOWN = re.compile(r"[ -~\xa1-\u017f\u0391-\u03a1\u03a3-\u03c9\u0400-\u045f]{0,80}")
"""A short line in the Latin, Greek or Cyrillic script."""
_DASH, _TICK, _FOOT, _KEY_ROW = 6, 5, 18, 20


class NeedsMatplotlib(Exception):
    """The chart has text that a sketch cannot show."""


class Sketch:
    """A white picture. Places are in pixels from its top left."""

    def __init__(self, width: float, height: float) -> None:
        self.size = (round(width), round(height) + _FOOT)
        self._image = Image.new("RGB", (_FINE * self.size[0], _FINE * self.size[1]), "white")
        self._pen = ImageDraw.Draw(self._image)
        self._texts: list[tuple[str, tuple[int, int], Image.Image]] = []

    def box(self, left: float, top: float, right: float, bottom: float, colour: Any) -> None:
        x0, y0, x1, y1 = (round(_FINE * edge) for edge in (left, top, right, bottom))
        if x1 > x0 and y1 > y0:
            self._pen.rectangle((x0, y0, x1 - 1, y1 - 1), colour)

    def line(self, x: Any, y: Any, colour: str = "black", width: float = 1) -> None:
        """Through the points, with a gap at each that is not finite."""
        points = _FINE * np.column_stack(np.broadcast_arrays(x, y))
        for part in np.split(points, np.flatnonzero(~np.isfinite(points).all(axis=1))):
            if len(part := part[np.isfinite(part).all(axis=1)]) > 1:
                self._pen.line(part.ravel().tolist(), colour, round(_FINE * width))

    def dashes(self, x: Sequence[float], y: Sequence[float], colour: str) -> None:
        if np.isfinite(length := np.hypot(x[1] - x[0], y[1] - y[0])) and length:
            for start in np.arange(0, length, 1.6 * _DASH):
                ends = np.array([start, min(start + _DASH, length)]) / length
                self.line(x[0] + ends * (x[1] - x[0]), y[0] + ends * (y[1] - y[0]), colour, 1.5)

    def dots(self, x: Any, y: Any, colour: str, radius: float = 4) -> None:
        for place in np.column_stack(np.broadcast_arrays(x, y)):
            if np.isfinite(place).all():
                self._pen.ellipse((_FINE * np.r_[place - radius, place + radius]).tolist(), colour)

    def text(
        self,
        x: float,
        y: float,
        words: object,
        align: tuple[float, float] = (0.5, 0.5),
        colour: str = "black",
        angle: int = 0,
    ) -> None:
        """`align` is the share of its width and of its height that lies before the place."""
        mask = _lettering(str(words), angle)
        corner = round(x - align[0] * mask.width), round(y - align[1] * mask.height)
        self._texts.append((colour, corner, mask))

    def key(self, colours: Mapping[str, str]) -> None:
        """Rows of named colours at the top, as high as `key_height` says."""
        for row, names in enumerate(_key_rows(colours, self.size[0])):
            x, y = (self.size[0] - sum(map(_key_width, names))) / 2, _KEY_ROW * (row + 0.7)
            for name in names:
                self.box(x, y - 5, x + 22, y + 5, colours[name])
                self.text(x + 28, y, name, (0, 0.5))
                x += _key_width(name)

    def save(self, path: Path, simulated: bool = False) -> Path:
        if simulated:
            self.text(self.size[0] - 5, self.size[1] - 3, "simulated data", (1, 1), PALETTE[5])
        image = self._image.reduce(_FINE)
        for colour, corner, mask in self._texts:
            image.paste(colour, corner, mask)
        path.parent.mkdir(parents=True, exist_ok=True)
        image.save(path, "png", compress_level=3)
        return path


@dataclass(frozen=True)
class Panel:
    """A rectangle of a sketch, and the ranges of the data across it and up it."""

    sketch: Sketch
    left: float
    top: float
    right: float
    bottom: float
    across: tuple[float, float]
    up: tuple[float, float]

    def x(self, values: Any) -> Any:
        share = (np.asarray(values, float) - self.across[0]) / (self.across[1] - self.across[0])
        return self.left + share * (self.right - self.left)

    def y(self, values: Any) -> Any:
        share = (np.asarray(values, float) - self.up[0]) / (self.up[1] - self.up[0])
        return self.bottom - share * (self.bottom - self.top)

    def x_axis(self, label: str = "", names: Sequence[str] | None = None, angle: int = 0) -> None:
        """With round numbers, or with names at 0, 1, 2..."""
        self.sketch.line([self.left, self.right], self.bottom)
        below = self.bottom + _TICK + 2
        for value, text in (ticks := _ticks(self.across, names)):
            self.sketch.line(self.x(value), [self.bottom, self.bottom + _TICK])
            align = (1, 0) if angle else (0.5, 0)
            self.sketch.text(self.x(value) + 5 * bool(angle), below, text, align, angle=angle)
        below += extent((text for _, text in ticks), angle)[1] + 3
        self.sketch.text((self.left + self.right) / 2, below, label, (0.5, 0))

    def y_axis(self, label: str = "", names: Sequence[str] | None = None) -> None:
        self.sketch.line(self.left, [self.top, self.bottom])
        beside = self.left - _TICK - 3
        for value, text in (ticks := _ticks(self.up, names)):
            self.sketch.line([self.left - _TICK, self.left], self.y(value))
            self.sketch.text(beside, self.y(value), text, (1, 0.5))
        beside -= extent(text for _, text in ticks)[0] + 4
        self.sketch.text(beside, (self.top + self.bottom) / 2, label, (1, 0.5), angle=90)


class Sketched:
    """A figure that is saved as a sketch. Called, it gives its Matplotlib twin."""

    def __init__(
        self, sketch: Callable[..., Sketch], twin: Callable[..., "Figure"], *arguments: Any
    ) -> None:
        self._sketch, self._twin, self._arguments = sketch, twin, arguments

    def __call__(self) -> "Figure":
        return self._twin(*self._arguments)

    def save(self, path: Path, simulated: bool = False) -> Path:
        try:
            return self._sketch(*self._arguments).save(path, simulated)
        except NeedsMatplotlib:
            return save_figure(self(), path, simulated)


def extent(texts: Iterable[object], angle: int = 0) -> tuple[int, int]:
    """The width and the height that any of these texts fits in."""
    sizes = [(0, 0), *(_lettering(str(text), angle).size for text in texts)]
    return max(width for width, _ in sizes), max(height for _, height in sizes)


def key_height(names: Iterable[str], width: float) -> int:
    return _KEY_ROW * len(_key_rows(names, width)) + 8


def padded(values: Any) -> tuple[float, float]:
    """A range with room around the finite values."""
    finite = np.asarray(values, float)[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 1.0)
    room = 0.06 * (high - low if high - low > 1e-9 * abs(high) else abs(high) or 1)
    return float(low - room), float(high + room)


def _ticks(limits: tuple[float, float], names: Sequence[str] | None) -> list[tuple[float, str]]:
    if names is not None:
        return list(enumerate(names))
    low, high = sorted(limits)
    power = int(np.floor(np.log10((high - low) / 8)))
    step = next(s for s in np.array([1, 2, 5, 10]) * 10.0**power if (high - low) / s <= 8)
    decimals = max(0, -int(np.floor(np.log10(step) + 1e-9)))
    numbers = range(int(np.ceil(low / step - 1e-9)), int(np.floor(high / step + 1e-9)) + 1)
    return [(number * step, f"{number * step:.{decimals}f}") for number in numbers]


def _key_width(name: str) -> int:
    return extent([name])[0] + 48


def _key_rows(names: Iterable[str], width: float) -> list[list[str]]:
    rows: list[list[str]] = [[]]
    for name in names:
        if rows[-1] and sum(map(_key_width, [*rows[-1], name])) > width:
            rows.append([])
        rows[-1].append(name)
    return rows


@lru_cache(maxsize=2048)
def _lettering(text: str, angle: int) -> Image.Image:
    if not _SHOWN.fullmatch(text):
        raise NeedsMatplotlib
    mask = Image.new("L", (int(_font().getlength(text)) + 2, sum(_font().getmetrics())))
    ImageDraw.Draw(mask).text((1, 0), text, 255, _font())
    return mask.rotate(angle, Image.Resampling.BICUBIC, expand=True)


@cache
def _font() -> ImageFont.FreeTypeFont:
    """Matplotlib's own, found without importing it."""
    spec = importlib.util.find_spec("matplotlib")
    folder = Path(spec.origin).parent if spec and spec.origin else Path()
    try:
        file = folder / "mpl-data" / "fonts" / "ttf" / "DejaVuSans.ttf"
        return ImageFont.truetype(file, 13.5, layout_engine=ImageFont.Layout.BASIC)
    except OSError as error:  # some systems keep their fonts elsewhere
        raise NeedsMatplotlib from error

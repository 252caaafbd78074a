"""A part of a report."""

from collections import UserDict
from collections.abc import Callable, MutableMapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from runner.reporting.style import save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass
class Section:
    """Plain text, tables and figures. The keys name the files: `tables/<key>.csv` and
    `figures/<key>.png`. A table's index is not shown or saved."""

    title: str
    text: str = ""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    figures: MutableMapping[str, Any] = field(default_factory=dict)
    """Each a Matplotlib figure, or a function without arguments that draws one. A function is
    called when its figure is first read, so that its failure costs only that figure."""

    def __post_init__(self) -> None:
        self.figures = _Figures(getattr(self.figures, "data", self.figures))

    def save_figure(self, name: str, path: Path, simulated: bool = False) -> Path:
        from runner.reporting.sketch import Sketched

        if isinstance(undrawn := getattr(self.figures, "data", self.figures)[name], Sketched):
            return undrawn.save(path, simulated)
        return save_figure(self.figures[name], path, simulated)


class _Figures(UserDict[str, Any]):
    def __getitem__(self, name: str) -> "Figure":
        figure: Figure | Callable[[], Figure] = self.data[name]
        self.data[name] = drawn = figure() if callable(figure) else figure
        return drawn

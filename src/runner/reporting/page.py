"""One self-contained HTML page, with its figures and tables as files beside it."""

import base64
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from runner.reporting.section import Section
from runner.reporting.text_tables import cell_text, is_numeric
from runner.utilities.text import safe_name

log = logging.getLogger(__name__)

LEFT_OUT = "failed and is left out"
_MOST_ROWS = 200
_FOLDED_FROM_ROWS = 31


@dataclass
class Page:
    title: str
    subtitle: str = ""
    simulated: bool = False
    cards: list[tuple[str, str, str]] = field(default_factory=list)
    """A name, a value and a remark each."""
    caveats: Sequence[str] = ()
    sections: list[Section] = field(default_factory=list)
    links: dict[str, str] = field(default_factory=dict)
    """Relative paths of other pages, by name."""
    details: dict[str, str] = field(default_factory=dict)
    """Folded blocks of preformatted text, by heading."""
    warnings: Sequence[str] = ()
    """Those of the caveats that stand above the scores."""
    citations: Sequence[str] = ()

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {safe_name(k): t for section in self.sections for k, t in section.tables.items()}

    def render(self, folder: Path) -> str:
        """Saves the figures under `folder`, and returns the HTML."""
        sections = [self._rendered(section, folder / "figures") for section in self.sections]
        return _template().render(page=self, sections=sections)

    def _rendered(self, section: Section, folder: Path) -> dict[str, object]:
        figures, lost = {}, []
        for name in section.figures:
            path = folder / f"{safe_name(name)}.png"
            try:
                figures[name] = _data_uri(section.save_figure(name, path, self.simulated))
            except Exception as error:
                if isinstance(error, OSError) and error.errno:  # the disk's fault
                    raise
                path.unlink(missing_ok=True)
                lost.append(left_out(f"The figure '{name}'", error))
        return {
            "title": section.title,
            "text": "\n".join([section.text, *lost]).strip(),
            "figures": figures,
            "tables": [_table(name, table) for name, table in section.tables.items()],
        }


def left_out(what: str, error: Exception) -> str:
    """Warn that a part of a report failed, and give the same words for the page."""
    text = f"{what} {LEFT_OUT} ({type(error).__name__}: {error}). The scores are not affected."
    log.warning("warning: %s", text)
    log.debug("Its traceback:", exc_info=error)
    return text


def _table(name: str, table: pd.DataFrame) -> dict[str, object]:
    shown = table.head(_MOST_ROWS)
    return {
        "name": name,
        "columns": [(str(column), is_numeric(table[column])) for column in table],
        "rows": [list(map(cell_text, row)) for row in shown.astype(object).to_numpy()],
        "total": len(table),
        "folded": len(table) >= _FOLDED_FROM_ROWS,
    }


def _data_uri(path: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()


@cache
def _template() -> Any:
    import jinja2

    text = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    return jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True).from_string(
        text
    )

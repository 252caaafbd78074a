"""A short summary in HTML, for a notebook to show."""

from collections.abc import Iterable
from html import escape

import pandas as pd

SIMULATED = "SIMULATED DATA: this shows that the pipeline runs, and is not evidence."


def summary_html(
    title: str, lead: str, tables: Iterable[pd.DataFrame], remarks: Iterable[str], simulated: bool
) -> str:
    """All text is escaped. The class names keep a notebook from reading `$` as mathematics."""
    parts = [f"<p><b>{escape(title)}</b><br>{escape(lead)}</p>"]
    parts += [f"<p><b>{SIMULATED}</b></p>"] if simulated else []
    with pd.option_context("display.max_colwidth", None):
        parts += [
            table.to_html(index=False, na_rep="", float_format="{:.3f}".format, max_rows=40)
            for table in tables
            if len(table)
        ]
    parts += [f"<p>{escape(remark)}</p>" for remark in dict.fromkeys(remarks)]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

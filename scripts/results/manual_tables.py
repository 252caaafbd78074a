"""The tables of the manual: headings in words, scores to three decimals, and ms to one."""

import re

import pandas as pd

from runner.reporting.text_tables import cell_text, markdown

_WORDS = {"f1": "F1", "s1": "S1", "s2": "S2", "qt": "QT", "qrs": "QRS", "pr": "PR", "sd": "SD"}
_WORDS |= {"shap": "SHAP", "ms": "(ms)"}
_HEADINGS = {
    "undecoded_macro_f1": "without the decoder",
    "balanced_accuracy_ci_low": "low",
    "balanced_accuracy_ci_high": "high",
}


def figure_text(value, name):
    """`name` is that of its column or metric."""
    if isinstance(value, float) and name.endswith("_ms") and pd.notna(value):
        return f"{value:z.1f}"
    return cell_text(value)


def heading(name):
    if "=" in name:  # an override, as it is typed
        return name
    return _HEADINGS.get(name) or re.sub(
        r"[^\W_]+|_", lambda word: _WORDS.get(word[0], word[0].replace("_", " ")), name
    )


def manual_table(table, names=None):
    """`names` gives the headings of some columns. A name that ends in `_ms` marks milliseconds."""
    texts = {
        (names or {}).get(name) or heading(str(name)): [figure_text(v, str(name)) for v in column]
        for name, column in table.items()
    }
    lines = markdown(pd.DataFrame(texts)).splitlines(keepends=True)
    lines[1] = markdown(table).splitlines(keepends=True)[1]  # numbers stay right-aligned
    return "".join(lines)

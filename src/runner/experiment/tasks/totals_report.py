"""The sections of a run's report on totals and on sleep."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from runner.evaluation.totals.agreement import Total, compared_totals
from runner.evaluation.totals.sleep_stages import unrecognized_stages
from runner.evaluation.totals.timeline import PREDICTED, REFERENCE
from runner.experiment.tasks.totals import AGREEMENT, PER_NIGHT, UNITS, Totals
from runner.reporting import totals_figures
from runner.reporting.section import Section
from runner.storage.run_folder import Run
from runner.utilities.text import some_of

_SHOWN = (
    *("total", "class", "n", "reference_mean", "mae", "mae_ci_low", "mae_ci_high", "baseline_mae"),
    *("bias", "lower_limit", "upper_limit", "concordance"),
)
_SLEEP_TITLES = {
    "total_sleep_time_min": "Total sleep time (min)",
    "sleep_efficiency_pct": "Sleep efficiency (%)",
    "sleep_onset_latency_min": "Sleep onset latency (min)",
    "waso_min": "Wake after sleep onset (min)",
}
_MOST_PLOTS = 6
_METHOD = (
    "Both sides count only the time that was both predicted and annotated. The bias and the 95% "
    "limits of agreement are Bland and Altman's, of the prediction minus the reference. The "
    "baseline never sees the signal: it is the other subjects' median, scaled to the measured time."
)
_WASO = (
    "Wake after sleep onset (waso_min) leaves out the wake after the last sleep, as YASA does. "
    "waso_with_final_wake_min includes it, as Menghini et al. (2021) do."
)


def totals_sections(run: Run, totals: Totals) -> list[Section]:
    """The agreement of the totals per night, or else per day, or else per recording."""
    name = next((name for name in UNITS if name in run.tables), None)
    if name is None or AGREEMENT not in run.tables:
        return []
    per, agreement = UNITS[name], run.tables[AGREEMENT]
    agreement = agreement[agreement["per"] == per]
    files = ", ".join(f"tables/{own}.csv" for own in UNITS if own in run.tables)
    lines = [f"{_METHOD} The totals themselves are in {files}.", *_unbeaten(agreement)]
    figures: dict[str, Callable[[], Any]] = {}
    # Figures need Matplotlib, whose import would slow down a short run and every job of a sweep.
    if totals.are_of_interest and not run.record.settings:
        figures["totals_agreement"] = partial(_agreement_plots, per, run.tables[name])
        if name == PER_NIGHT:
            figures["hypnograms"] = partial(_hypnograms, totals)
            lines.append("The hypnograms are of the best, the median and the worst night.")
    if name == PER_NIGHT:
        lines.insert(1, _WASO)
    elif others := unrecognized_stages(totals.classes):
        lines.append(
            f"There are no sleep statistics, because {some_of(others)} is not the name of a sleep "
            "stage. If it is one, rename it with target.merge."
        )
    shown = agreement.filter(_SHOWN).drop(columns=["class"] * (name == PER_NIGHT))
    title = "Sleep statistics" if name == PER_NIGHT else f"Totals per {per}"
    return [Section(title, "\n".join(lines), {f"agreement_per_{per}": shown}, figures)]


def _unbeaten(agreement: pd.DataFrame) -> list[str]:
    rows = agreement[agreement["mae"] >= agreement["baseline_mae"]].fillna({"class": ""})
    names = [
        f"{total} of {name}" if name else total
        for total, name in zip(rows["total"], rows["class"], strict=True)
    ]
    return [f"The baseline does at least as well for {some_of(names, 8)}."] if names else []


def _agreement_plots(per: str, table: pd.DataFrame) -> Any:
    compared = compared_totals({per: table})
    titled = {title: pairs for total, pairs in compared.items() if (title := _title(total))}
    return totals_figures.agreement_plots(dict(list(titled.items())[:_MOST_PLOTS]))


def _title(total: Total) -> str | None:
    """None for a total that is not drawn."""
    if total.name in ("minutes", "events_per_hour"):
        return f"{total.class_name}: {total.name.replace('_', ' ')}"
    return _SLEEP_TITLES.get(total.name)


def _hypnograms(totals: Totals) -> Any:
    nights = totals.nights(with_reference=True)
    errors = [
        np.average(
            own.classes[PREDICTED] != own.classes[REFERENCE], weights=own.end_s - own.start_s
        )
        for own in nights
    ]
    ranked = np.argsort(errors, kind="stable")
    chosen = [nights[number] for number in dict.fromkeys(ranked[[0, len(nights) // 2, -1]])]
    return totals_figures.hypnograms(chosen, totals.classes, totals.stages or ())

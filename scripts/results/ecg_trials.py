"""Try ECG models that were saved on LUDB on other hospitals' records, and print Markdown tables.

Usage: ecg_trials.py BEST_RUN MULTI_HMM_RUN

RUNNER_DATA_DIR must hold `ludb`, `qtdb`, and in `cinc2021` records of PhysioNet's challenge-2021.
"""

import logging
import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from manual_tables import manual_table

import runner
from runner.cardiology.wave_marks import MARKERS, reference_marks
from runner.datasets.qtdb import Qtdb
from runner.evaluation.ecg_errors import errors_by_qt, flag_table
from runner.evaluation.intervals import beat_intervals
from runner.evaluation.markers import marker_scores

SHOWN = {
    "mean_absolute_error_ms": "marker error",
    "gross_error_share": "gross errors",
    "p_onset_sensitivity": "P sensitivity",
    "qt_mean_error_ms": "QT mean",
    "qt_sd_ms": "QT SD",
}
NEAR_S = 10
RHYTHMS = {"sinus tachycardia": "427084000", "sinus bradycardia": "426177001"}


def scores(name, predictions):
    found = marker_scores(predictions)
    return {"": name, "records": predictions["recording"].nunique()} | {
        key: found[key] for key in SHOWN
    }


def marked_part(recording):
    """All else is blanked, which spares measuring beats that have no reference."""
    times, marks = np.arange(len(recording)) / recording.rate, recording.marks["qrs_peak"].dropna()
    near = pd.Series(np.isin(times // NEAR_S, marks // NEAR_S)[:: round(NEAR_S * recording.rate)])
    kept = (
        near.rolling(3, center=True, min_periods=1)
        .max()
        .to_numpy(bool)[(times // NEAR_S).astype(int)]
    )
    return replace(recording, signal=np.where(kept[:, None], recording.signal, np.nan))


def without_bias(predictions):
    """As if each record's median error on each marker were known."""
    errors = predictions["predicted_s"] - predictions["truth_s"]
    bias = errors.groupby([predictions["recording"], predictions["marker"]]).transform("median")
    return predictions.assign(predicted_s=predictions["predicted_s"] - bias.fillna(0))


def second_reader(folder, predictions):
    """Each side's distance from the first reader, on the marks that all three have."""
    parts = []
    for recording in Qtdb(path=str(folder), annotator="q2c").load().recordings:
        if len(marks := reference_marks(recording)):
            second = marks.melt(value_vars=list(MARKERS), var_name="marker", value_name="second_s")
            own = predictions[predictions["recording"] == recording.name]
            sides = own.dropna(subset=["truth_s", "predicted_s"]), second.dropna()
            keys = {"left_on": "truth_s", "right_on": "second_s"}
            ordered = (
                side.sort_values(key) for side, key in zip(sides, keys.values(), strict=True)
            )
            parts.append(
                pd.merge_asof(*ordered, **keys, by="marker", direction="nearest", tolerance=0.15)
            )
    both = pd.concat(parts).dropna(subset="second_s")
    distances = 1000 * both[["second_s", "predicted_s"]].sub(both["truth_s"], axis=0).abs().mean()
    return {"records": both["recording"].nunique(), "marks": len(both)} | dict(
        zip(("second_cardiologist_ms", "ecg/best_ms"), distances, strict=True)
    )


def p_waves(run, data):
    """LUDB's records are those of the run's own folds."""
    model, groups = runner.load_model(run), {}
    for rhythm, code in RHYTHMS.items():
        headers = [h for h in sorted(data.glob("cinc2021/*.hea")) if code in h.read_text()]
        groups[f"{rhythm}, challenge 2021"] = pd.concat(map(model.predict, headers))
    names = [h.stem for h in data.glob("ludb/**/*.hea") if "Atrial fibrillation" in h.read_text()]
    folds = runner.load_run(run).predictions
    groups["atrial fibrillation, LUDB"] = folds[folds["recording"].isin(names)]
    rows = []
    for rhythm, predictions in groups.items():
        beats = beat_intervals(predictions).query("qrs_s > 0.5")  # earlier, the edge cuts it off
        rows.append(
            {"rhythm": rhythm, "records": beats["recording"].nunique(), "beats": len(beats)}
            | {"given a P wave": beats["p_onset_s"].notna().mean()}
        )
    return pd.DataFrame(rows)


def main():
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    logging.disable(logging.WARNING)
    data = Path(os.environ["RUNNER_DATA_DIR"])
    best, hmm = map(runner.load_model, sys.argv[1:])
    qtdb = Qtdb(path=str(data / "qtdb")).load()
    qtdb = replace(qtdb, recordings=tuple(map(marked_part, qtdb.recordings)))
    ours, theirs = (model.predict(qtdb).query("scored") for model in (best, hmm))
    overall = [
        scores("ecg/multi_hmm", theirs),
        scores("ecg/best", ours),
        scores("ecg/best, less each record's own bias", without_bias(ours)),
    ]
    tables = [
        pd.DataFrame(overall),
        errors_by_qt(ours),
        flag_table(ours),
        pd.DataFrame([second_reader(data / "qtdb", ours)]),
        p_waves(sys.argv[1], data),
    ]
    print(*(manual_table(table, SHOWN) for table in tables), sep="\n")


if __name__ == "__main__":
    main()

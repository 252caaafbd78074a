"""Try saved heart_sound/best models away from their training data, and print Markdown tables.

Usage: sound_trials.py CIRCOR_RUN PHYSIONET_RUN

Each model meets the other corpus, from RUNNER_DATA_DIR, and sounds made by espeak-ng and sox.
"""

import logging
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import runner
from runner.cardiology.heart_states import has_states, whole_cycles
from runner.datasets.circor import Circor
from runner.datasets.physionet2016 import Physionet2016
from runner.evaluation.probabilities import macro_auc
from runner.models.recalibrated import Recalibrated
from runner.readers.clinical.audio import read_audio
from runner.reporting.text_tables import markdown
from runner.signal.filters import band_pass
from runner.signal.heart_sound import sound_at

RATE = 2000
TEXTS = ("Please breathe in, and hold your breath while I listen to your chest.", "ba. " * 12)
EFFECTS = ("", "lowpass 300", "highpass 150", "reverb 60", "lowpass 200 lowpass 200")


def other_sounds(folder, random):
    """By kind. None comes from the generator that the gate learns from."""

    def pluck():
        notes = (f"synth 0.45 pluck %{random.integers(-30, 5)}" for _ in range(16))
        return " : ".join(notes)

    def sweep():
        return f"synth 1.1 sawtooth {random.integers(40, 300)}-{random.integers(60, 900)} repeat 7"

    def throb():
        return f"synth 9 brownnoise tremolo {random.uniform(0.5, 4):.2f} {random.integers(50, 100)}"

    def made(name, command):
        raw, heard = folder / "raw.wav", folder / "heard.wav"
        effect = EFFECTS[random.integers(len(EFFECTS))].split()
        for words in (command(raw), ["sox", "-R", raw, "-r", "4000", heard, "gain", "-9", *effect]):
            subprocess.run(words, check=True, capture_output=True)
        return runner.Recording(name, name, *read_audio(heard), ("pcg",))

    def speech(path):
        voice = f"en+{random.choice(['m1', 'm3', 'f2', 'f4', 'whisper', 'croak'])}"
        pace = str(random.integers(90, 200))
        return ["espeak-ng", "-v", voice, "-s", pace, "-w", path, random.choice(TEXTS)]

    def by_sox(effects):
        return lambda path: ["sox", "-R", "-n", "-r", "8000", path, *effects().split()]

    kinds = {"speech": speech, "plucked strings": by_sox(pluck), "sirens": by_sox(sweep)}
    kinds["throbbing noise"] = by_sox(throb)
    return {kind: [made(str(i), command) for i in range(20)] for kind, command in kinds.items()}


def piece(recording, length_s):
    """From the first marked cycle, as a subject of its own; and the cycles within."""
    cycles = whole_cycles(recording.marks)
    first = round(cycles[0, 0] * RATE)
    sound = sound_at(recording, RATE)[first : first + round(length_s * RATE)]
    own = replace(recording, subject=recording.name, signal=sound, rate=RATE, marks=None)
    return own, cycles - cycles[0, 0]


def as_by_phone(recording, random):
    """Nothing below 100 Hz, and white noise 15 dB below the heart sounds' peaks."""
    own, _ = piece(recording, 9)
    sound = band_pass(own.signal[:, 0], RATE, 100, RATE)
    noise = random.normal(0, 0.18 * np.percentile(np.abs(sound), 98), len(sound))
    return replace(own, signal=sound + noise)


def with_rumble(recording, random):
    """Noise of 50 to 140 Hz in diastole, 15 dB below the heart sounds' peaks."""
    own, cycles = piece(recording, 9)
    sound, seconds = own.signal[:, 0], np.arange(len(own)) / RATE
    diastole = sum((seconds > start + 0.06) & (seconds < end) for start, end in cycles[:, 3:])
    noise = band_pass(random.normal(size=len(sound)), RATE, 50, 140)
    level = 0.18 * np.percentile(np.abs(band_pass(sound, RATE, 25, RATE)), 99)
    return replace(own, signal=sound + level * diastole * noise / noise.std())


def predict(model, recordings):
    return model.predict(runner.Dataset("trial", tuple(recordings)))


def shares(table):
    flags = table["flag"].fillna("")
    return {
        "recordings": len(table),
        "flagged": (flags != "").mean(),
        "no class": table["predicted"].isna().mean(),
        "called normal": (table["predicted"] == "normal").mean(),
    }


def recalibration(table, classes, random):
    """Normal or not, on the people left over after drawing a few of each class 100 times."""
    table = table[table["predicted"].notna()]
    truth = np.where(table["truth"] == "normal", "normal", "abnormal").astype(object)
    made_of = {"normal": ("normal",), "abnormal": tuple(c for c in classes if c != "normal")}

    def uar(predicted, rows):
        right = (predicted[rows] == "normal") == (truth[rows] == "normal")
        return right.groupby(truth[rows]).mean().mean()

    scores = np.column_stack([1 - table["p_normal"], table["p_normal"]])
    row = {"AUC": macro_auc(scores, (truth == "normal").astype(int))}
    row["UAR as saved"] = uar(table["predicted"], np.ones(len(table), bool))
    for count in (5, 10):
        found = []
        for _ in range(100):
            people = [
                random.choice(table["subject"][truth == c].unique(), count, False) for c in made_of
            ]
            known = table["subject"].isin(np.concatenate(people)).to_numpy()
            fitted = Recalibrated(None, made_of).learn(table[known], truth[known])
            found.append(uar(fitted.corrected(table)["predicted"], ~known))
        row[f"{count} people a class"] = np.mean(found)
    return row


def main():
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    logging.disable(logging.WARNING)
    data, random = Path(os.environ["RUNNER_DATA_DIR"]), np.random.default_rng(0)
    loaders = Physionet2016(path=str(data / "physionet2016")), Circor(path=str(data / "circor"))
    with tempfile.TemporaryDirectory() as folder:
        others = other_sounds(Path(folder), random)
    gates, thresholds = [], []
    for run, loader in zip(sys.argv[1:], loaders, strict=True):
        model, recordings = runner.load_model(run), loader.load().recordings
        table, name = predict(model, recordings), {"trained on": model.trained_on}
        usable = np.array([has_states(r.marks) for r in recordings])
        hearts = [r for r in recordings if has_states(r.marks) and len(whole_cycles(r.marks))]
        normal = [r for r in hearts if r.label == "normal"][::2]
        trials = {
            "hearts, as by a phone": [as_by_phone(r, random) for r in hearts[::3]],
            "hearts, 2.5 s": [piece(r, 2.5)[0] for r in hearts[::3]],
            "normal hearts, 9 s": [piece(r, 9)[0] for r in normal],
            "the same with a diastolic rumble": [with_rumble(r, random) for r in normal],
        }
        tables = {"hearts": table[usable], "hearts too noisy to mark": table[~usable]}
        tables |= {kind: predict(model, own) for kind, own in (trials | others).items()}
        gates += [name | {"sound": k} | shares(own) for k, own in tables.items() if len(own)]
        thresholds.append(name | recalibration(table, model.classes, random))
    for rows in (gates, thresholds):
        print(markdown(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()

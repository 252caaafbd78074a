"""Rerun the experiments of plan.yaml, and rewrite their tables in the docs.

Usage: scripts/results/update.py [--folder outputs/results] [--no-run] [PREFIX ...]

It needs the real data in RUNNER_DATA_DIR and the `dev` extra, and takes hours on two cores; a
prefix such as `ecg` limits it to those runs and their tables. The prose is not generated.
"""

import argparse
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml
from manual_tables import figure_text, manual_table
from table_provenance import provenance_line

from runner.evaluation.paired import mean_interval
from runner.reporting.style import GREY, PALETTE, new_figure, save_figure
from runner.results.comparison import Comparison
from runner.storage.run_folder import load_run
from runner.storage.sweep_folder import find_sweep
from runner.storage.tables import read_table

ROOT = Path(__file__).resolve().parents[2]
PLAN = yaml.safe_load(Path(__file__).with_name("plan.yaml").read_text(encoding="utf-8"))
PAGES = (*ROOT.glob("docs/results/*.md"), ROOT / "README.md")
ENVIRONMENTS = ROOT / "docs" / "results" / "environments.json"


def with_interval(metric, value, low, high):
    value, low, high = (figure_text(own, metric) for own in (value, low, high))
    return f"{value} ({low} to {high})" if low else value


def score(run, metric):
    return [run.metrics.get(metric + end, float("nan")) for end in ("", "_ci_low", "_ci_high")]


def label_of(path):
    """The entry under `runs` that a run, or a job below a sweep, belongs to."""
    return "/".join(path.split("/")[:2])


def named_runs(folder, spec):
    if "sweep" in spec:
        return {job.name: job.run for job in find_sweep(folder / spec["sweep"]).jobs}
    return {name: load_run(folder / path) for name, path in spec["runs"].items()}


def paths_of(spec):
    """The runs and sweeps that a table is made from."""
    paths = [spec.get("sweep") or spec.get("of"), *spec.get("runs", {}).values()]
    paths += spec.get("models", ())
    paths += [row[side] for row in spec.get("headline", ()) for side in ("plain", "best")]
    return [path for path in paths if path]


def sources(spec):
    return list(dict.fromkeys(map(label_of, paths_of(spec))))


def records_of(folder, spec):
    records = []
    for path in paths_of(spec):
        sweep = find_sweep(folder / path)
        runs = [job.run for job in sweep.jobs] if sweep else [load_run(folder / path)]
        records += [run.record for run in runs]
    return records


def scores_table(folder, spec):
    """A row per run. The first metric has its interval, and a paired difference if asked for."""
    runs, (first, *others) = named_runs(folder, spec), spec["metrics"]
    rows = []
    for name, run in runs.items():
        row = {"": name, first: with_interval(first, *score(run, first))}
        if (base := spec.get("against")) is not None:
            paired = Comparison({"own": run, "base": runs[base]}, first).scores
            gains = (paired["own"] - paired["base"]).to_numpy()
            gain = with_interval(first, gains.mean(), *mean_interval(gains))
            row[f"paired, against {base}"] = "" if name == base else gain
        rows.append(row | {metric: score(run, metric)[0] for metric in others})
    return pd.DataFrame(rows)


def grid_table(folder, spec):
    table = find_sweep(folder / spec["sweep"]).table
    *rows, columns = spec["pivot"]
    pivot = table.pivot_table(spec["metric"], rows, columns, sort=False)
    return pivot.reset_index()


def stored_table(folder, spec):
    table = read_table(folder / spec["of"] / "tables" / f"{spec['table']}.csv")
    table = table.query(spec["where"]) if "where" in spec else table
    table = table[spec.get("columns", table.columns)].head(spec.get("rows", 50))
    return table.rename(columns={name: f"{name}_ms" for name in spec.get("in_ms", ())})


def headline_table(folder, spec):
    """Also draws the README's picture."""
    rows, entries = [], spec["headline"]
    figure, axes = new_figure(1, len(entries), size=(2 * len(entries), 2.9))
    for ax, entry in zip(axes, entries, strict=True):
        plain, best = (
            score(load_run(folder / entry[s]), entry["metric"]) for s in ("plain", "best")
        )
        simple = figure_text(plain[0], entry["metric"])
        rows.append(
            {
                "task and data": f"{entry['task']}, {entry['data']}",
                "metric": entry["unit"],
                "strongest simple system": f"{simple} {entry['reference']}",
                "best preset (95% interval)": with_interval(entry["metric"], *best),
                "position alone": load_run(folder / entry["best"]).metrics.get(
                    f"baseline_position_{entry['metric']}", float("nan")
                ),
            }
        )
        for place, (value, low, high), colour in ((0, plain, GREY), (1, best, PALETTE[0])):
            ax.errorbar(place, value, [[value - low], [high - value]], fmt="o", color=colour)
        ax.set_xticks([0, 1], [entry["reference"].replace(" ", "\n", 1), "best\npreset"])
        ax.set(title=f"{entry['task']}\n{entry['data']}", ylabel=entry["unit"], xlim=(-0.6, 1.6))
    save_figure(figure, ROOT / "docs" / "headline.png")
    return pd.DataFrame(rows)


def trial_table(folder, spec):
    """One of the tables that a script prints of saved models. It is kept until those change."""
    kept, runs = folder / f"{spec['script']}.md", [folder / label for label in spec["models"]]
    newest = max((run / "model" / "model.json").stat().st_mtime for run in runs)
    if not kept.exists() or kept.stat().st_mtime < newest:
        command = [sys.executable, Path(__file__).with_name(spec["script"]), *runs]
        kept.write_bytes(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return kept.read_text(encoding="utf-8").split("\n\n")[spec["part"]].rstrip() + "\n"


def block(folder, spec):
    if "script" in spec:
        return trial_table(folder, spec)
    if "headline" in spec:
        return manual_table(headline_table(folder, spec))
    make = stored_table if "table" in spec else grid_table if "pivot" in spec else scores_table
    commands = "".join(f"    python -m runner {PLAN['runs'][label]}\n" for label in sources(spec))
    return f"{manual_table(make(folder, spec), spec.get('names'))}\n{commands}"


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("prefixes", nargs="*", default=[""])
    parser.add_argument("--folder", type=Path, default=ROOT / "outputs" / "results")
    parser.add_argument("--no-run", action="store_true")
    options = parser.parse_args()
    chosen = [label for label in PLAN["runs"] if label.startswith(tuple(options.prefixes))]
    for label in [] if options.no_run else chosen:
        overrides = [*shlex.split(PLAN["runs"][label]), f"output_dir={options.folder / label}"]
        subprocess.run([sys.executable, "-m", "runner", *overrides], check=True)
    for name, spec in PLAN["tables"].items():
        if set(sources(spec)) <= set(chosen):
            table = block(options.folder, spec)
            provenance = provenance_line(records_of(options.folder, spec), ENVIRONMENTS)
            if "headline" in spec:  # the README's first screen has no room for it
                provenance = f"<!-- {provenance} -->"
            text = f"<!-- {name} -->\n{table}\n{provenance}\n\n<!-- end -->"
            for page in PAGES:
                old = page.read_text(encoding="utf-8")
                new = re.sub(
                    f"<!-- {name} -->.*?<!-- end -->", lambda _, t=text: t, old, flags=re.S
                )
                page.write_text(new, encoding="utf-8")


if __name__ == "__main__":
    main()

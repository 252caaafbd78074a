"""CPU time to load large generated files, as a ratio to a plain reading of the same file.

The plain reading only parses: it does not check, sort or grid. A second table times other kinds of
input at a usual size and at ten times that. Usage: scripts/benchmarks/reading.py [ROWS]
"""

import io
import logging
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from runner.datasets.folder import Folder


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def plain_csv(path: Path, time_format: str, **dialect: str) -> pd.Series:
    return pd.to_datetime(pd.read_csv(path, **dialect)["time"], format=time_format)


def plain_xml(path: Path) -> pd.DatetimeIndex:
    starts = []
    for _, element in ElementTree.iterparse(path):
        if element.get("type") == "HKQuantityTypeIdentifierHeartRate":
            starts.append(element.get("startDate"))
        element.clear()
    return pd.to_datetime(starts, format="%Y-%m-%d %H:%M:%S %z")


def write_export(path: Path, frame: pd.DataFrame) -> None:
    kinds = np.resize(["HeartRate", "StepCount", "ActiveEnergyBurned"], len(frame))
    with path.open("w") as file:
        file.write("<HealthData>\n")
        for kind, when, value in zip(kinds, frame["time"].astype(str), frame["hr"], strict=True):
            file.write(
                f'<Record type="HKQuantityTypeIdentifier{kind}" sourceName="Watch" unit="count/min"'
                f' startDate="{when} +0100" endDate="{when} +0100" value="{value}"/>\n'
            )
        file.write("</HealthData>\n")


def stamps(count: int, step_ms: float) -> pd.Series:
    return pd.Series(pd.Timestamp("2024-05-13") + pd.to_timedelta(np.arange(count) * step_ms, "ms"))


def noise(count: int, level: float = 70) -> np.ndarray:
    return np.random.default_rng(0).normal(level, level / 30, count).round(2)


def e4_folder(hours: int) -> dict[str, str]:
    files = {}
    for name, rate, width in (("HR", 1, 1), ("EDA", 4, 1), ("ACC", 32, 3), ("BVP", 64, 1)):
        column = np.r_[1_715_558_400, rate, noise(hours * 3600 * rate)]
        table = pd.DataFrame(dict.fromkeys(range(width), column))
        files[f"{name}.csv"] = table.to_csv(header=False, index=False)
    return files


def stamped_beats(days: int) -> dict[str, str]:
    intervals = noise(days * 100_000, 850).round()
    seconds = intervals.cumsum() // 1000 + 1_715_558_400
    return {"a.csv": pd.DataFrame({"time": seconds, "rr": intervals}).to_csv(index=False)}


def long_table(days: int) -> dict[str, str]:
    wide = pd.DataFrame({"time": stamps(days * 86_400, 1000), "hr": noise(days * 86_400)})
    return {"a.csv": wide.assign(eda=2.5).melt("time", var_name="type").to_csv(index=False)}


def gpx_track(hours: int) -> dict[str, str]:
    points = (
        f"<trkpt><time>{time}Z</time><extensions><hr>70</hr></extensions></trkpt>"
        for time in stamps(hours * 3600, 1000).astype(str)
    )
    return {"a.gpx": "\n".join(["<gpx>", *points, "</gpx>"])}


def two_sensors_a_day(days: int) -> dict[str, str]:
    files = {}
    for day in range(days):
        times = stamps(300, 1000) + pd.Timedelta(days=day)
        for sensor in ("hr", "eda"):
            table = pd.DataFrame({"time": times, sensor: noise(300)})
            files[f"p/{day}_{sensor}.csv"] = table.to_csv(index=False)
    return files


def zipped(files: dict[str, str] | dict[str, bytes]) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def nested_archive(days: int) -> dict[str, bytes]:
    return {"p.zip": zipped({"part.zip": zipped(two_sensors_a_day(days))})}


GROWING: dict[str, tuple[Callable[[int], dict], int]] = {
    "E4 folder, all sensors, 2 hours": (e4_folder, 2),
    "beat intervals with coarse stamps, 1 day": (stamped_beats, 1),
    "long table, 2 days": (long_table, 2),
    "GPX, 5 hours": (gpx_track, 5),
    "a file per sensor and day, 100 days": (two_sensors_a_day, 100),
    "the same in a zip in a zip": (nested_archive, 100),
}


def seconds_to_load(files: dict) -> float:
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            (path := Path(folder, name)).parent.mkdir(exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return cpu_seconds(Folder(path=folder, columns={"signals": "all"}).load)


def growth() -> None:
    print("\n| input | this size | ten times | ratio |\n|---|---|---|---|")
    for name, (make, size) in GROWING.items():
        _, usual, tenfold = (seconds_to_load(make(n)) for n in (1, size, 10 * size))  # 1 warms up
        print(f"| {name} | {usual:.2f} s | {tenfold:.2f} s | {tenfold / usual:.1f} |")


def main(rows: int) -> None:
    rng, index = np.random.default_rng(0), np.arange(rows)
    frame = pd.DataFrame(
        {
            "subject": index * 20 // rows,
            "time": pd.date_range("2024-05-13", periods=rows, freq="s"),
            "hr": rng.integers(500, 1500, rows) / 10,
            "label": np.array(["rest", "walk", "run"])[index // 600 % 3],
        }
    )
    iso, dotted = "%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S"
    with tempfile.TemporaryDirectory() as folder:
        clean, untidy, export = (Path(folder, name) for name in ("a.csv", "b.csv", "export.xml"))
        frame.to_csv(clean, index=False)
        shuffled = frame.sample(frac=1, random_state=0)
        shuffled.to_csv(untidy, index=False, sep=";", decimal=",", date_format=dotted)
        write_export(export, frame)
        cases = {
            "CSV, ISO times": (clean, lambda: plain_csv(clean, iso)),
            "CSV, shuffled, day first, decimal commas": (
                untidy,
                lambda: plain_csv(untidy, dotted, sep=";", decimal=","),
            ),
            "Apple Health, a third heart rate": (export, lambda: plain_xml(export)),
        }
        print(f"| {rows:,} rows | dataset=folder | plain reading | ratio |\n|---|---|---|---|")
        for name, (path, plain) in cases.items():
            ours, theirs = cpu_seconds(Folder(path=str(path)).load), cpu_seconds(plain)
            print(f"| {name} | {ours:.1f} s | {theirs:.1f} s | {ours / theirs:.2f} |")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2_000_000)
    growth()

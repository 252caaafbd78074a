"""The CPU time per window of a live `experiment=auto`, on six channels at 50 Hz, over 24 hours.

Every few hours, two minutes of signal are pushed second by second and timed. The signal in between
is pushed ten minutes at a time, which ages the stream just as much at a small part of the cost.
With --every-second, all of it is pushed second by second. The data is synthetic.
"""

import argparse
import resource
import tempfile
import time

import numpy as np
import pandas as pd

import runner

RATE, TIMED_S, BULK_S = 50, 120, 600
CHANNELS = [f"{sensor}_{axis}" for sensor in ("acc", "gyro") for axis in "xyz"]
ACTIVITIES = np.array(["lie", "sit", "stand", "walk", "stairs", "run"])


def recorded(start_s, seconds, random):
    """Bouts of 40 s. They overlap in their features, so that the models do not come out tiny."""
    times = start_s + np.arange(seconds * RATE) / RATE
    codes = random.integers(len(ACTIVITIES), size=seconds // 40 + 1).repeat(40 * RATE)[: len(times)]
    vigour = (1 + codes / 3) * random.lognormal(0, 0.3, seconds).repeat(RATE)
    rhythm = np.sin(2 * np.pi * (1 + codes / 20) * times) * vigour
    values = rhythm[:, None] + random.normal(size=(len(times), len(CHANNELS)))
    return pd.DataFrame(values, columns=CHANNELS).assign(time_s=times), ACTIVITIES[codes]


def trained(folder):
    people = []
    for number in range(6):
        frame, labels = recorded(0, 600, np.random.default_rng(number))
        people.append(frame.assign(subject=f"p{number}", label=labels))
    run = runner.run(
        ["experiment=auto", "auto.causal=true", "windowing.size=3s", "windowing.stride=1s"],
        ["validation.n_folds=2", "analyses.script=null", "n_jobs=1", "tracking.enabled=false"],
        dataset=pd.concat(people),
        save_model=True,
        output_dir=folder,
    )
    return runner.load_model(run)


def cpu_ms_per_window(stream, data, rows_per_push):
    pieces = [data[row : row + rows_per_push] for row in range(0, len(data), rows_per_push)]
    started = time.process_time()
    n_windows = sum(len(stream.push(piece)) for piece in pieces)
    return 1000 * (time.process_time() - started) / n_windows


def by_input(model):
    frame = recorded(0, TIMED_S, np.random.default_rng(7))[0]
    inputs = {
        "arrays": (frame[CHANNELS].to_numpy(), {"rate": RATE}),
        "DataFrames with times": (frame, {}),
    }
    for name, (data, reading) in inputs.items():
        for rows, seconds in ((RATE, TIMED_S), (1, 15)):
            stream = model.stream(**reading)
            stream.push(data[: 5 * RATE])
            ms = cpu_ms_per_window(stream, data[5 * RATE : seconds * RATE], rows)
            print(f"{name}, {rows} a push: {ms:.1f} ms a window, {1000 / ms:.0f} times real time")


def over_time(model, hours, every_second):
    """A fresh stream is timed beside the old one, since a shared machine's speed drifts."""
    stream, random, now = model.stream(), np.random.default_rng(8), 0
    print("hours  ms a window  of a fresh stream  peak memory, MB")
    for checkpoint in np.linspace(0, hours * 3600, 5).astype(int):
        while now < checkpoint:
            seconds = min(BULK_S, checkpoint - now)
            bulk = recorded(now, seconds, random)[0]
            cpu_ms_per_window(stream, bulk, RATE if every_second else len(bulk))
            now += seconds
        frame, fresh = recorded(now, TIMED_S, random)[0], model.stream()
        turns = [frame[row : row + 10 * RATE] for row in range(0, len(frame), 10 * RATE)]
        times = [[cpu_ms_per_window(one, turn, RATE) for one in (stream, fresh)] for turn in turns]
        old_ms, fresh_ms = np.mean(times[1:], axis=0)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{now / 3600:5.0f}  {old_ms:11.1f}  {fresh_ms:17.1f}  {megabytes:15.0f}", flush=True)
        now += TIMED_S


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--every-second", action="store_true")
    parser.add_argument("--model", help="a saved model of these channels, instead of training one")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        live = runner.load_model(options.model) if options.model else trained(scratch)
    by_input(live)
    over_time(live, options.hours, options.every_second)

"""What the readers of binary formats share."""

import logging
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from runner.core.errors import ConfigError, DataError
from runner.readers import limits
from runner.readers.input_file import InputFile

_PIECE = 2**20
"""Samples that are resampled at a time."""
_LONGEST_STEP = 1.5
"""Of the usual step between stamps. After a longer one, samples were lost."""


def damaged(file: InputFile, kind: str) -> DataError:
    return DataError(f"{file} is cut short, damaged or not {kind} file. Export or copy it again.")


def cut_short(file: InputFile) -> str:
    return (
        f"{file} is cut short or partly damaged, and only its intact parts are read. "
        "If it should be complete, export or copy it again."
    )


@contextmanager
def parsing(file: InputFile, kind: str, logger: str = "") -> Iterator[None]:
    """Keeps a library's own errors and logs, which may quote a personal detail, from the user."""
    log = logging.getLogger(logger or __name__)
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            yield
    except (ConfigError, DataError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in a Rust library is no Exception
        raise damaged(file, kind) from None
    finally:
        log.setLevel(level)


@contextmanager
def as_path(file: InputFile) -> Iterator[Path]:
    """For a library that opens files itself. A compressed file gets a private temporary copy."""
    if file.member is None and file.path.suffix.lower() != ".gz":
        yield file.on_disk()
        return
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "unpacked")).open("wb") as copy:
            copy.writelines(file.chunks(limits.MAX_FILE_BYTES))
        yield path


def missing_samples(file: InputFile, length: float, width: int, dtype: type = float) -> np.ndarray:
    """An array of NaN, if it is within the limits."""
    limits.check_values(str(file), length * width, "Split it, or check its time stamps.")
    limits.check_memory(length * width / 2)
    return np.full((int(length), width), np.nan, dtype)


def at_steady_rate(
    file: InputFile, values: np.ndarray, stamps_s: np.ndarray, every: int, rate: float, slack: float
) -> tuple[np.ndarray, float]:
    """Samples from the first stamp on, and their true rate. `stamps_s` date each `every`th sample.

    The stated `rate` is kept if it puts each sample within `slack` seconds of its time; else the
    measured rate. Only if the clock wanders more than that are the samples interpolated.
    """
    stamps = stamps_s - stamps_s[0]
    steps = np.diff(stamps)
    if not (np.isfinite(stamps).all() and 0 < rate < np.inf) or (steps <= 0).any():
        raise DataError(
            f"{file} has no valid rate, or its clock runs backwards. Export it from the device's "
            "software as CSV, and cut it where the clock was set."
        )
    usual = np.median(steps) if len(steps) > 2 else every / rate
    is_gap = steps > max(_LONGEST_STEP * usual, usual + slack)
    firsts = np.r_[0, np.flatnonzero(is_gap) + 1]
    runs = list(zip(firsts, np.r_[firsts[1:], len(stamps)], strict=True))

    def fits(rate: float, first: int, stop: int) -> bool:
        evenly = stamps[first] + np.arange(stop - first) * (every / rate)
        return bool(np.abs(stamps[first:stop] - evenly).max() <= slack)

    if not all(fits(rate, *run) for run in runs):
        rate = float(f"{every / steps[~is_gap].mean():.8g}")
    if len(runs) == 1 and fits(rate, *runs[0]):
        return values, rate
    in_last_block = len(values) - (len(stamps) - 1) * every
    length = np.rint(stamps[-1] * rate) + in_last_block
    steady = missing_samples(
        file, length + np.ceil(slack * rate) + 1, values.shape[1], values.dtype.type
    )
    end = 0
    for first, stop in runs:
        run, at = values[first * every : stop * every], round(stamps[first] * rate)
        if fits(rate, first, stop):
            steady[at : (end := at + len(run))] = run
            continue
        places = np.r_[stamps[first:stop] * rate, stamps[stop - 1] * rate + every]
        rows = np.arange(len(places)) * every
        end = round(np.interp(len(run) - 1, rows, places)) + 1
        for begin in range(at, end, _PIECE):
            wanted = np.interp(np.arange(begin, min(begin + _PIECE, end)), places, rows)
            before = wanted.astype(np.int64).clip(max=len(run) - 1)
            after, share = (before + 1).clip(max=len(run) - 1), (wanted - before)[:, None]
            steady[begin : begin + len(wanted)] = run[before] * (1 - share) + run[after] * share
    return steady[:end], rate

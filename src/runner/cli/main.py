"""`python -m runner`. Each command imports what it needs, so that help and errors come quickly."""

import gc
import importlib
import io
import logging
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

import runner
from runner.cli.arguments import USAGE, Arguments
from runner.core.errors import UserError
from runner.utilities.process import own_this_process

_OUT_OF_MEMORY = (
    "Memory ran out. Raise windowing.stride, lower dataset.rate or n_jobs, or use fewer channels."
)


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 a job or the machine failed, 2 a mistake of the user's."""
    with _logging_to_stderr():
        return _dispatch(sys.argv[1:] if argv is None else argv)


def _dispatch(argv: Sequence[str]) -> int:
    try:
        arguments = Arguments.parse(argv)
        if arguments.help:
            print(USAGE)
            return 0
        if arguments.version:
            print(f"biosignal-runner {runner.__version__}")
            return 0
        module, function = arguments.handler()
        return int(getattr(importlib.import_module(f"runner.cli.{module}"), function)(arguments))
    except UserError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nStopped. The same command carries on from here.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as in `list | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except MemoryError:
        print(f"error: {_OUT_OF_MEMORY}", file=sys.stderr)
        return 1
    except OSError as error:
        wrong_path = (PermissionError, FileNotFoundError, NotADirectoryError, IsADirectoryError)
        print(f"error: {error}. Mend that, and the same command carries on.", file=sys.stderr)
        return 2 if isinstance(error, (*wrong_path, FileExistsError)) else 1


def run_and_exit() -> NoReturn:
    # Folds are what runs in parallel. These must be set before NumPy loads.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    sys.setswitchinterval(0.0005)  # or drawing a report would keep workers waiting for folds
    # A scheduler's stop is a Ctrl-C too. A shell's background jobs would start with SIGINT ignored.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may not fit the terminal's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    if not {"", here := str(Path.cwd())} & set(sys.path) and not sys.flags.safe_path:
        sys.path.append(here)  # for plug-ins, as `python -m` does
    own_this_process()
    status = main()
    gc.freeze()  # or leaving would walk them all again
    sys.exit(status)


@contextmanager
def _logging_to_stderr() -> Iterator[None]:
    log, handler = logging.getLogger("runner"), logging.StreamHandler(sys.stderr)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False  # or a library that sets up the root logger would double each line
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.propagate = True

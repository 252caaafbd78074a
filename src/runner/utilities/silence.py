"""Hide the messages of work that the user did not ask for, or has already been told about."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def silenced() -> Iterator[None]:
    """Without warnings, and without this thread's log messages."""
    thread = threading.get_ident()
    handlers = [*logging.getLogger("runner").handlers, *logging.root.handlers]
    handlers += [logging.lastResort] if logging.lastResort else []

    def is_of_others(record: logging.LogRecord) -> bool:
        return record.thread != thread  # such as the one that draws a report meanwhile

    with ExitStack() as stack, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for handler in handlers:
            handler.addFilter(is_of_others)
            stack.callback(handler.removeFilter, is_of_others)
        yield

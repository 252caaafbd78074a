"""Remember costly results by content. Nothing is stored unless a store is in use."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

from runner.digests.fingerprint import fingerprint

T = TypeVar("T")


class Store(Protocol):
    def get_or_compute(self, stage: str, key: str, compute: Callable[[], T]) -> T: ...


_store: ContextVar[Store | None] = ContextVar("store", default=None)


@contextmanager
def using(store: Store | None) -> Iterator[None]:
    token = _store.set(store)
    try:
        yield
    finally:
        _store.reset(token)


def remember(stage: str, function: Callable[..., T], *arguments: Any) -> T:
    """`function(*arguments)`, recomputed only if the arguments or the code behind them changed.

    `function` must be a module-level function whose result depends on its arguments alone.
    """
    store = _store.get()
    if store is None:
        return function(*arguments)
    key = fingerprint([function, arguments])
    return store.get_or_compute(stage, key, lambda: function(*arguments))

"""Remember costly results by content. Nothing is stored unless a store is in use."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

from runner.digests.cache_key import cache_key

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


def remember(
    stage: str, function: Callable[..., T], *arguments: Any, files_are_keyed: bool = False
) -> T:
    """`function(*arguments)`, recomputed only if the arguments or the code behind them changed.

    `function` must be a module-level function whose result depends on its arguments alone. A user's
    code among the arguments may read more, and is always run again if no key can cover that.
    `files_are_keyed` promises that the arguments hold a digest of the files that such code reads.
    """
    store = _store.get()
    key = "" if store is None else cache_key([function, arguments], files_are_keyed).reusable
    if store is None or not key:
        return function(*arguments)
    return store.get_or_compute(stage, key, lambda: function(*arguments))

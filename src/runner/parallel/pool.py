"""What the fold loop asks of its workers, wherever they are."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol, TypeVar

T = TypeVar("T")


class Pool(Protocol):
    n_jobs: int

    def map(
        self,
        function: Callable[[Any, Any], T],
        shared: Any,
        tasks: Sequence[Any],
        may_be_cheap: bool = True,
    ) -> Iterator[tuple[int, T]]:
        """The index and the result of `function(shared, task)` for each task, as they finish."""
        ...

    def close(self) -> None: ...

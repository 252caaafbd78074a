"""Watch the calls that a library makes to one of its own functions."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from runner.libraries.guard import Library


@contextmanager
def observing(
    library: Library, owner: Any, name: str, on_result: Callable[[Any], None]
) -> Iterator[None]:
    """Within the block, `on_result` is given what each call of `owner.name` returns."""
    with library.guard():
        original = getattr(owner, name)

    def observed(*arguments: Any, **options: Any) -> Any:
        result = original(*arguments, **options)
        on_result(result)
        return result

    setattr(owner, name, observed)
    try:
        yield
    finally:
        setattr(owner, name, original)

"""Keeps work in this process if a worker would see other values in the user's modules.

A worker imports those modules anew, so it never learns of `settings.CHANNEL = 2` in a notebook.
"""

import functools
import importlib
import logging
import operator
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from threadpoolctl import threadpool_limits

from runner.digests.cache_key import NO_DIGEST, cache_key
from runner.parallel.pool import Pool

log = logging.getLogger(__name__)
T = TypeVar("T")

_confirmed: set[str] = set()
"""The states that this process began its work in. The work itself may then change them."""


@dataclass(frozen=True)
class UserState:
    """The module variables and the environment variables that some code reads."""

    names: tuple[tuple[str, str], ...]
    variables: tuple[str, ...]
    digest: str

    @classmethod
    def read_by(cls, code: Any) -> Self:
        key = cache_key(code)
        names, variables = tuple(sorted(key.module_values)), tuple(sorted(key.environment))
        digest = _digest([key.module_values[name] for name in names], variables)
        _confirmed.add(digest)
        return cls(names, variables, digest)

    def holds_here(self) -> bool:
        if self.digest not in _confirmed:
            try:
                values = [_current_value(module, name) for module, name in self.names]
            except (ImportError, AttributeError):  # it was only ever set in the other process
                return False
            if self.digest == NO_DIGEST or _digest(values, self.variables) != self.digest:
                return False
            _confirmed.add(self.digest)
        return True


def map_in_user_state(
    pool: Pool,
    code: Any,
    function: Callable[[Any, Any], T],
    shared: Any,
    tasks: Sequence[Any],
    may_be_cheap: bool = True,
) -> Iterator[tuple[int, T]]:
    """As `pool.map`, for tasks that run `code`, which may be any value that holds a user's code."""
    state = UserState.read_by(code)
    if not (state.names or state.variables):
        yield from pool.map(function, shared, tasks, may_be_cheap)
        return
    declined = []
    checked = functools.partial(_if_state_holds, state, function)
    for index, results in pool.map(checked, shared, tasks, may_be_cheap):
        if results:
            yield index, results[0]
        else:
            declined.append(index)
    if declined:
        log.info(
            "note: your code reads variables whose values differ in a newly started worker, "
            "so it runs in this process alone."
        )
    for index in sorted(declined):
        with threadpool_limits(1):
            result = function(shared, tasks[index])
        yield index, result


def _if_state_holds(
    state: UserState, function: Callable[[Any, Any], T], shared: Any, task: Any
) -> list[T]:
    return [function(shared, task)] if state.holds_here() else []


def _current_value(module: str, name: str) -> Any:
    imported = importlib.import_module(module)
    return operator.attrgetter(name)(imported) if name else imported


def _digest(values: list[Any], variables: Sequence[str]) -> str:
    return cache_key([values, [(name, os.environ.get(name)) for name in variables]]).digest

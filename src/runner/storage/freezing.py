"""Replace the scikit-learn estimators within a model's parts by their frozen forms."""

import copy
import logging
from typing import Any

from runner.models.frozen.base import NotFreezable
from runner.models.frozen.conversion import freeze, is_fitted, kind_of

log = logging.getLogger(__name__)


def with_frozen_estimators(parts: Any) -> Any:
    """A copy, or the same parts if nothing in them freezes.

    Only what the runner's own objects hold is replaced: other code may call any of its methods.
    """
    seen: dict[int, Any] = {}

    def visit(value: Any) -> Any:
        if id(value) not in seen:
            seen[id(value)] = value  # which ends a cycle
            seen[id(value)] = replaced(value)
        return seen[id(value)]

    def replaced(value: Any) -> Any:
        if kind_of(value) is not None:
            return _frozen(value) if is_fitted(value) else value
        if type(value) in (list, tuple, dict):
            old = list(value.values()) if isinstance(value, dict) else value
            new = list(map(visit, old))
            if all(a is b for a, b in zip(old, new, strict=True)):
                return value
            return type(value)(zip(value, new, strict=True) if isinstance(value, dict) else new)
        state = getattr(value, "__dict__", None)
        if type(value).__module__.startswith("runner.") and visit(state) is not state:
            value = copy.copy(value)
            vars(value).update(visit(state))
        return value

    return visit(parts)


def _frozen(estimator: Any) -> Any:
    try:
        return freeze(estimator)
    except NotFreezable as reason:
        log.debug("%s stays as it is: %s", type(estimator).__name__, reason)
        return estimator

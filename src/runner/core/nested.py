"""Mappings within mappings."""

from typing import Any, TypeVar

from runner.core.errors import ConfigError

T = TypeVar("T")


def dotted(mapping: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested mappings as one mapping with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in mapping.items():
        nested = isinstance(value, dict) and value
        flat |= dotted(value, f"{prefix}{key}.") if nested else {f"{prefix}{key}": value}
    return flat


def in_order(order: list[str], parts: dict[str, T], group: str) -> tuple[T, ...]:
    """The parts of a group that was given as a list, refusing a setting that belongs to none."""
    if stray := sorted(parts.keys() ^ set(order)):
        raise ConfigError(
            f"'{stray[0]}' is not one of {', '.join(order)}. In a list, a setting follows its "
            f"part's name: {group}.{order[0]}.{stray[0]}"
        )
    return tuple(parts[name] for name in order)


def as_cells(values: dict[str, Any]) -> dict[str, Any]:
    """With lists and mappings as text, so that each value fits one cell of a table."""
    return {
        key: str(value).replace("'", "") if isinstance(value, list | dict) else value
        for key, value in values.items()
    }

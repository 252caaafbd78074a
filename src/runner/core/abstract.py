"""Refuse a plug-in that lacks a method, before any work is done."""

import difflib

from runner.core.errors import ConfigError


def require_complete(kind: type) -> None:
    """Raises ConfigError if the class leaves one of its abstract methods undefined."""
    missing = [n for n in dir(kind) if getattr(getattr(kind, n, 0), "__isabstractmethod__", False)]
    if not missing:
        return
    inherited = {name for base in kind.__bases__ for name in dir(base)}
    own = [name for name, value in vars(kind).items() if callable(value) and name not in inherited]
    near = difflib.get_close_matches(missing[0], [n for n in own if n[0] != "_"], n=1, cutoff=0)
    advice = f"If '{near[0]}' is meant to be that, rename it." if near else "Define it."
    raise ConfigError(f"{kind.__name__} lacks the method {' and '.join(missing)}. {advice}")

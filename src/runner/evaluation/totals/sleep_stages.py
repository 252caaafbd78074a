"""Recognize classes that are sleep stages by their names."""

import re
from collections.abc import Sequence
from enum import IntEnum


class Stage(IntEnum):
    """What a class says about sleep, in the order of a hypnogram from top to bottom."""

    UNSCORED = 0
    WAKE = 1
    REM = 2
    SLEEP = 3
    """Sleep whose depth is not told, such as NREM."""
    LIGHT = 4
    DEEP = 5


_FILLERS = re.compile(r"sleep|stage|[\W_]")
_PLAIN = {
    Stage.WAKE: "a?wake(fulness)?",
    Stage.REM: "a?rem",
    Stage.SLEEP: "n(on)?rem|n1n2n3(n4)?|a|ing|aunspecified",
    Stage.LIGHT: "n(rem)?[12]|n1n?2|acore",
    Stage.DEEP: "n(rem)?[34]|n3n?4|sws|slowwave|adeep",
}
"""Names without their fillers. Apple's `AsleepREM` thus reads `arem`, and `asleep` reads `a`."""
_SHORT = {
    Stage.UNSCORED: "uns(cored)?|art([ie]fact)?|movement(time)?|mt|unknown",
    Stage.WAKE: "w",
    Stage.REM: "r",
    Stage.SLEEP: "s",
    Stage.LIGHT: "s?[12]|light|core",
    Stage.DEEP: "s?[34]|deep",
}
"""These could mean something else, as W and R for walking and running."""
_FEWEST_SHORT_NAMES = 5


def sleep_stages(classes: Sequence[str]) -> list[Stage] | None:
    """The stage of each class, or None unless they are wake and one or more stages of sleep.

    >>> [stage.name for stage in sleep_stages(["W", "N2", "REM"])]
    ['WAKE', 'LIGHT', 'REM']
    >>> sleep_stages(["W", "R"]) is None
    True
    """
    stages = [stage for name in classes if (stage := _stage_of(name)) is not None]
    if len(stages) < len(classes) or Stage.WAKE not in stages or max(stages) == Stage.WAKE:
        return None
    return stages if any(map(_is_plain, classes)) or len(stages) >= _FEWEST_SHORT_NAMES else None


def unrecognized_stages(classes: Sequence[str]) -> list[str]:
    """The classes that alone keep the others from counting as sleep stages."""
    known = [name for name in classes if _stage_of(name) is not None]
    return [name for name in classes if name not in known] if sleep_stages(known) else []


def _stage_of(name: str) -> Stage | None:
    bare, says_sleep = _FILLERS.sub("", name.casefold()), "sleep" in name.casefold()
    if not bare:
        return Stage.UNSCORED if "?" in name else Stage.SLEEP if says_sleep else None
    if bare in ("a", "ing") and not says_sleep:
        return None
    for patterns in (_PLAIN, _SHORT):
        for stage, pattern in patterns.items():
            if re.fullmatch(pattern, bare):
                return stage
    return None


def _is_plain(name: str) -> bool:
    bare = _FILLERS.sub("", name.casefold())
    return "sleep" in name.casefold() or any(re.fullmatch(own, bare) for own in _PLAIN.values())

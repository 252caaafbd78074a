"""Lengths that may be given as a count or as a duration, such as `80` or `2.5s`."""

import re
from typing import Annotated

from pydantic import AfterValidator

from runner.core.errors import DataError

_SECONDS = {"ms": 1e-3, "s": 1.0, "sec": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_DURATION = re.compile(rf"(\d+\.?\d*|\.\d+) ?({'|'.join(_SECONDS)})")


def seconds_in(length: int | str) -> float | None:
    """None unless it is a duration."""
    found = _DURATION.fullmatch(length.strip()) if isinstance(length, str) else None
    return float(found[1]) * _SECONDS[found[2]] if found else None


def count_at(length: int | str, rate: float, key: str) -> int:
    """A count as it is; a duration as the nearest number of steps, at `rate` steps a second."""
    seconds = seconds_in(length)
    if seconds is None:
        return int(length)
    count = int(seconds * rate + 0.5)
    if seconds and not count:
        raise DataError(
            f"{key}={length} is under half of the data's step of {1 / rate:.3g} s. Make it longer."
        )
    return count


def _from(least: int) -> AfterValidator:
    def check(length: int | str) -> int | str:
        if isinstance(length, str) and length.isdecimal():
            length = int(length)
        size = length if isinstance(length, int) else seconds_in(length)
        if size is None or size < 0 or (least and not size):
            raise ValueError(
                f"be greater than or equal to {least} and whole, or a duration such as 500ms, "
                "2.5s, 5min or 1d"
            )
        return length

    return AfterValidator(check)


Length = Annotated[int | str, _from(1)]
LengthOrZero = Annotated[int | str, _from(0)]

"""Moments as HL7 and DICOM write them: 20240314100000.250+0100."""

import re
from contextlib import suppress
from datetime import datetime

_MOMENT = re.compile(r"([12]\d{7})(\d{4}(?:\d\d(?:\.\d+)?)?)([-+]\d{4}|Z)?")


def parse_moment(text: str | None) -> datetime | None:
    """None unless it is a valid date with a time of day."""
    if match := _MOMENT.fullmatch((text or "").strip()):
        with suppress(ValueError):
            return datetime.fromisoformat(f"{match[1]}T{match[2]}{match[3] or ''}")
    return None

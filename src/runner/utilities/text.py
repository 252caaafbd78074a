"""Users' text in places that give some characters a meaning."""

import hashlib
import re

_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def safe_name(text: str, keep: str = "=,", longest: int = 120) -> str:
    """A file name or key. Text that had to change gains a digest, so that names stay distinct."""
    safe = re.sub(rf"[^\w.{re.escape(keep)}-]", "_", text, flags=re.ASCII)
    safe = re.sub(r"\.{2,}", "_", safe).strip(".")[:longest]
    if safe == text and safe and not _WINDOWS_DEVICES.fullmatch(safe):
        return safe
    return f"{safe}-{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:6]}".lstrip("-")


def some_of(names: list[str], most: int = 5) -> str:
    """The first few names, for a message."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def in_words(metric: str) -> str:
    """A metric's name as it reads in a sentence.

    >>> in_words("macro_f1")
    'macro F1'
    """
    capitals = {"f1", "uar", "auc", "mae"}
    return " ".join(word.upper() if word in capitals else word for word in metric.split("_"))

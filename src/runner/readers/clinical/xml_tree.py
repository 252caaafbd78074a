"""The XML of ECG carts, as a tree without namespaces. No error repeats its text."""

import re
from collections.abc import Callable
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from runner.core.errors import DataError
from runner.readers.encodings import ANY_TEXT, to_utf8
from runner.readers.input_file import InputFile

_CONTROL = bytes(set(range(32)) - set(b"\t\n"))
_BARE_AMPERSAND = re.compile(rb"&(?!#?\w{1,32};)")


def has_root(tag: str) -> Callable[[InputFile, str], bool]:
    """For `FileFormat.recognizes`. A long DOCTYPE may push the root itself out of sight."""
    pattern = re.compile(rf"<(!DOCTYPE\s+|\w{{1,32}}:)?{tag}\b")
    return lambda _, head: bool(pattern.search(head))


def read_tree(file: InputFile) -> Element:
    data = to_utf8(file.read(), str(file), ANY_TEXT)
    # The declaration no longer holds, and carts copy what a nurse typed without escaping it.
    data = re.sub(rb"^(\s*)<\?xml[^>]*>", rb"\1", data, count=1).translate(None, _CONTROL)
    try:
        root: Element = ElementTree.fromstring(_BARE_AMPERSAND.sub(b"&amp;", data))
    except DefusedXmlException:
        raise DataError(
            f"{file} declares XML entities, and entities are never expanded. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        raise DataError(
            f"{file}, line {error.position[0]}: the XML is damaged or cut short. "
            "Export or copy it again."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def number(file: InputFile, text: str | None, what: str) -> float:
    """A finite number, with a decimal point or comma."""
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise DataError(f"{file} gives no number as {what}. Export it again.")
    return value

"""Heart rate from an Apple Health `export.xml`.

The file is scanned as a stream for heart-rate records, not parsed as XML. Real exports are often
not well-formed (a broken DTD, control characters, repeated attributes), and a scan has no entities
to expand.
"""

import codecs
import html
import re
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from runner.core.errors import DataError, suggest
from runner.readers import limits
from runner.readers.encodings import marked_encoding
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings, heart_rate
from runner.readers.tables.cells import numbers, tidy
from runner.readers.tables.sheet import Column, NoSignalError, text_array
from runner.readers.tables.time_cells import read_times
from runner.readers.times import Offsets

_TYPE = re.compile(r"""HKQuantityTypeIdentifierHeartRate["']""")
_ATTRIBUTE = re.compile(r"""\s(startDate|value|sourceName|source)\s*=\s*("[^"]*"|'[^']*')""")
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_COMMENT = re.compile(r"<!--.{0,4000}?-->", re.DOTALL)
_LONGEST_TAG = 2**24


def read_apple_health(file: InputFile, options: ReadOptions, notes: Notes) -> Readings:
    starts, values, lines = [], [], array("q")
    sources: Counter[str] = Counter()
    wanted: dict[str, bool] = {}
    finished = False
    for first_line, text in _blocks(file):
        block_starts, block_values = [], []
        for line, found in _records(text, first_line):
            source = found.get("sourceName") or found.get("source", "")
            sources[source] += 1
            if source not in wanted:
                wanted[source] = (options.apple_source or "").casefold() in _plain(
                    source
                ).casefold()
            if wanted[source]:
                block_starts.append(found.get("startDate", ""))
                block_values.append(found.get("value", ""))
                lines.append(line)
        starts.append(text_array(block_starts))
        values.append(text_array(block_values))
        finished |= "</HealthData" in text[-2000:]
    if not sources:
        raise NoSignalError(f"{file} has no heart-rate records.")
    _report_sources(file, sources, wanted, options, notes)
    notes.count("Apple Health exports that are cut short, read as far as they go", not finished)

    def column(header: str, blocks: list[pa.Array]) -> Column:
        return Column(header, pa.concat_arrays(blocks), lambda row: f"{file}, line {lines[row]}")

    times = read_times(column("startDate", starts), replace(options, time_unit=None))
    bpm = numbers(column("value", values), replace(options, decimal="point"), notes)
    return heart_rate(str(file), bpm, replace(times, offsets_of=Offsets.EXPORT_DAY))


def _blocks(file: InputFile) -> Iterator[tuple[int, str]]:
    """The text in pieces that end between tags, each with the number of its first line."""
    decoder = codecs.getincrementaldecoder(marked_encoding(file.head()) or "utf-8")("replace")
    rest, line = "", 1
    for chunk in file.chunks(limits.MAX_STREAM_BYTES):
        text = rest + decoder.decode(chunk)
        cut = max(text.rfind("<"), 0)
        text, rest = text[:cut], text[cut:]
        if len(rest) > _LONGEST_TAG:
            raise DataError(f"{file}, line {line}: no tag follows for 16 MB. Export it again.")
        yield line, _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
        line += text.count("\n")
    if rest.rstrip().endswith(">"):
        yield line, rest


def _records(text: str, line: int) -> Iterator[tuple[int, dict[str, str]]]:
    counted = 0
    for match in _TYPE.finditer(text):
        start, stop = text.rfind("<", 0, match.start()), text.find("<", match.end())
        tag = text[start : stop if stop >= 0 else None]
        if not tag.startswith("<Record"):  # workout statistics name the type too
            continue
        line += text.count("\n", counted, start)
        counted = start
        # Reversed, so that the first of a repeated attribute wins.
        pairs = _ATTRIBUTE.findall(_CONTROL.sub("", tag))[::-1]
        yield line, {name: quoted[1:-1] for name, quoted in pairs}


def _plain(source: str) -> str:
    return tidy(html.unescape(source))


def _report_sources(
    file: InputFile,
    sources: Counter[str],
    wanted: dict[str, bool],
    options: ReadOptions,
    notes: Notes,
) -> None:
    if not any(wanted.values()):
        raise DataError(
            f"{file} has no heart rate from a source named like '{options.apple_source}' "
            f"(dataset.apple_source). {suggest(str(options.apple_source), map(_plain, sources))}"
        )
    for source, count in sources.items():
        if not wanted[source]:
            notes.count("Readings left out by dataset.apple_source", count)
        elif sum(wanted.values()) > 1:
            notes.count(f"Readings from the Apple Health source '{_plain(source)}'", count)
            notes.say("Several Apple Health sources are merged. dataset.apple_source chooses one.")


FORMAT = FileFormat(
    name="Apple Health",
    endings=(".xml",),
    read=lambda *given: [read_apple_health(*given)],
    recognizes=lambda _, head: bool(re.search(r"<(!DOCTYPE\s+)?HealthData\b", head)),
    is_export=True,
)

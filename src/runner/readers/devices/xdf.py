"""Lab Streaming Layer's XDF, which pyxdf decodes and puts on one clock: signals and markers."""

import io
import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from runner.core.leads import named_leads, other_sensors
from runner.readers import annotations, limits, sensors
from runner.readers.annotations import Annotation
from runner.readers.clinical.stretches import Stretch, read_stretches
from runner.readers.devices.binary import at_steady_rate, cut_short, damaged, parsing
from runner.readers.file_format import FileFormat
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes, Readings
from runner.readers.tables import headers
from runner.readers.tables.sheet import NoSignalError
from runner.readers.times import typical_step
from runner.readers.units import unit_named

_KIND = "an XDF"
_STREAM_HEADER, _SAMPLES = 2, 3
_CHANNEL_COUNT = re.compile(rb"<channel_count>\s*(\d+)\s*<")
_UNNAMED = re.compile(r"(?:ch(?:annel)?_?)?\d*|[xyz]")
_SLACK_S = 0.02
_GAP_SAMPLES = 10
"""pyxdf's own 500 would spread a dropout of seconds over the whole recording."""


def _read(file: InputFile, options: ReadOptions, notes: Notes) -> list[Readings]:
    import pyxdf

    data = file.read()
    with parsing(file, _KIND, "pyxdf"):
        whole = io.BytesIO(data[: (size := _intact_bytes(file, data))])
        streams, _ = pyxdf.load_xdf(whole, jitter_break_threshold_samples=_GAP_SAMPLES)
        if size < len(data) or not all("footer" in stream for stream in streams):
            notes.warn(cut_short(file))
        streams = [stream for stream in streams if len(stream["time_stamps"])]
        signals = [s for s in streams if not _has_markers(s) and len(s["time_stamps"]) > 1]
        regular = [s for s in signals if float(_field(s, "nominal_srate"))]
        if regular and len(regular) < len(signals) and options.columns.signals is None:
            notes.say(
                "XDF streams without a regular rate are read if dataset.columns.signals asks."
            )
            signals = regular if not options.expected_channels else signals
        stretches = _stretches(file, signals)
        start = min((stretch.start_s for stretch in stretches), default=0.0)
        markers = [
            Annotation(float(time) - start, 0, row[0] if isinstance(row[0], str) else f"{row[0]:g}")
            for stream in streams
            if _has_markers(stream) and _field(stream, "type").casefold() != "control"
            for time, row in zip(stream["time_stamps"], stream["time_series"], strict=True)
        ]
    if not stretches:
        raise NoSignalError(f"{file} has no stream with samples, or is cut short.")
    stretches = [replace(stretch, start_s=stretch.start_s - start) for stretch in stretches]
    parts = read_stretches(file, stretches, None, options, notes)
    if not annotations.are_wanted(options):
        return parts
    if markers:
        notes.say("Each XDF marker labels the samples up to the next marker.")
    return annotations.annotated(parts, markers, options, notes, markers=True)


def _intact_bytes(file: InputFile, data: bytes) -> int:
    """The length of the whole chunks. pyxdf would allocate whatever a damaged one announces."""

    def number(at: int) -> tuple[int, int]:
        end = at + 1 + data[at]
        return int.from_bytes(data[at + 1 : end], "little"), end

    at, widths, total = 4, {}, 0
    while at < len(data) and data[at] in (1, 4, 8):
        size, begin = number(at)
        if size < 2 or begin + size > len(data):
            break
        tag, stream = data[begin], data[begin + 2 : begin + 6]
        if tag == _STREAM_HEADER:
            widths[stream] = max(map(int, _CHANNEL_COUNT.findall(data, begin, begin + size)))
            limits.check_columns(str(file), widths[stream])
        elif tag == _SAMPLES:
            if (count := number(begin + 6)[0] * max(widths[stream], 1)) > size:
                raise damaged(file, _KIND)
            limits.check_values(str(file), total := total + count)
        at = begin + size
    return at


def _field(node: Any, name: str) -> str:
    return str((node.get("info", node).get(name) or [""])[0] or "")


def _has_markers(stream: dict[str, Any]) -> bool:
    is_text = _field(stream, "channel_format") == "string"
    is_irregular = not float(_field(stream, "nominal_srate"))
    return is_text or (is_irregular and "marker" in _field(stream, "type").casefold())


def _stretches(file: InputFile, streams: list[dict[str, Any]]) -> list[Stretch]:
    described = [_channels(stream) for stream in streams]
    counts = Counter(label for channels in described for label in dict(channels))
    stretches = []
    for stream, channels in zip(streams, described, strict=True):
        stamps = stream["time_stamps"]
        rate = float(_field(stream, "nominal_srate")) or 1 / typical_step(stamps)
        values = np.asarray(stream.pop("time_series"), float)
        values, rate = at_steady_rate(file, values, stamps, 1, rate, max(_SLACK_S, 0.5 / rate))
        for (label, unit), column in zip(channels, values.T, strict=True):
            label = f"{_field(stream, 'name')} {label}" if counts[label] > 1 else label
            stretches.append(Stretch(label, unit, rate, column, float(stamps[0])))
    return stretches


def _channels(stream: dict[str, Any]) -> list[tuple[str, str]]:
    """Each one's label and unit. One without a telling label is named by the stream's type."""
    width = stream["time_series"].shape[1]
    try:
        listed = list(stream["info"]["desc"][0]["channels"][0]["channel"])
    except (TypeError, LookupError):
        listed = []
    kind = sensors.full_name(headers.channel_name(_field(stream, "type") or "signal"))
    channels = []
    for i, channel in enumerate(listed if len(listed) == width else [{}] * width):
        label, unit = (_field(channel or {}, name) for name in ("label", "unit"))
        if _UNNAMED.fullmatch(name := headers.channel_name(label)):
            label = kind if width == 1 else f"{kind}_{name if name in tuple('xyz') else i + 1}"
        channels.append((label, "uV" if unit == "microvolts" else unit_named(unit) or unit))
    labels = [label for label, _ in channels]
    if sensors.is_sensor(kind) and not (named_leads(labels) or other_sensors(labels)):
        return [(f"{kind} {label}", unit) for label, unit in channels]  # as for `Biceps`
    return channels


FORMAT = FileFormat(
    name="XDF",
    endings=(".xdf", ".xdfz"),
    signature=rb"XDF:[\x01\x04\x08]",
    read=_read,
    is_original=True,
)

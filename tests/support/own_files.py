"""Small files in each device's format, all holding the same heart rates."""

import io
import json
import struct
import zipfile
from datetime import datetime, timedelta

START = datetime(2024, 3, 13, 10, 0, 0)
BPM = [61, 62, 64, 67, 71, 76, 82, 89, 97, 106, 116, 127]
FIT_EPOCH = datetime(1989, 12, 31)


def stamped(bpm=BPM, start=START, step_s=1):
    return [(start + timedelta(seconds=i * step_s), value) for i, value in enumerate(bpm)]


def write(path, content, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return str(path)


def apple_record(time, value, source="Watch", kind="HeartRate"):
    when = f"{time:%Y-%m-%d %H:%M:%S} +0100"
    return (
        f' <Record type="HKQuantityTypeIdentifier{kind}" sourceName="{source}" unit="count/min" '
        f'device="&lt;&lt;HKDevice: 0x28&gt;, name:Watch&gt;" creationDate="2024-03-14 08:00:00 '
        f'+0100" startDate="{when}" endDate="{when}" value="{value}">\n'
        '  <MetadataEntry key="HKMetadataKeyHeartRateMotionContext" value="1"/>\n </Record>\n'
    )


def apple_health(rows, extra="", doctype="<!ELEMENT HealthData (ExportDate,Me,Record*)>"):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE HealthData [\n{doctype}\n]>\n'
        '<HealthData locale="en_US">\n'
        + apple_record(START, 999, kind="StepCount")
        + apple_record(START, 45, kind="HeartRateVariabilitySDNN")
        + "".join(apple_record(*row) for row in rows)
        + extra
        + '<Workout><WorkoutStatistics type="HKQuantityTypeIdentifierHeartRate" '
        'startDate="2024-03-13 10:00:00 +0100" average="140"/></Workout>\n</HealthData>\n'
    )


def fitbit_json(rows):
    entries = [
        {"dateTime": f"{time:%m/%d/%y %H:%M:%S}", "value": {"bpm": value, "confidence": 2}}
        for time, value in rows
    ]
    return json.dumps(entries, indent=2)


def fitbit_csv(rows):
    lines = [f"{time:%Y-%m-%dT%H:%M:%SZ},{value}.0,Inspire 3\n" for time, value in rows]
    return "timestamp,beats per minute,data source\n" + "".join(lines)


def tcx(rows, doctype=""):
    points = "".join(
        f"<Trackpoint>\n<Time>{time:%Y-%m-%dT%H:%M:%S}.000Z</Time>\n"
        f"<HeartRateBpm><Value>{value}</Value></HeartRateBpm>\n</Trackpoint>\n"
        for time, value in rows
    )
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n{doctype}<TrainingCenterDatabase '
        'xmlns="http://www.garmin.com/xmlschemas/TrainingCenterDatabase/v2">\n<Activities>'
        '<Activity Sport="Running"><Lap><AverageHeartRateBpm><Value>200</Value>'
        f"</AverageHeartRateBpm><Track>\n{points}</Track></Lap></Activity></Activities>\n"
        "</TrainingCenterDatabase>\n"
    )


def polar(rows):
    start = rows[0][0]
    lines = [
        f"{1 if time == start else ''},{str(time - start).zfill(8)},{value},9.5,06:18,\n"
        for time, value in rows
    ]
    return (
        "Name,Sport,Date,Start time,Duration,Average heart rate (bpm),\n"
        f"Ana Ruiz,RUNNING,{start:%d-%m-%Y},{start:%H:%M:%S},00:00:12,85,\n"
        "Sample rate,Time,HR (bpm),Speed (km/h),Pace (min/km),\n" + "".join(lines)
    )


def empatica(rows):
    return f"{unix(rows[0][0]):.6f}\n1.000000\n" + "".join(f"{value:.2f}\n" for _, value in rows)


def fit_seconds(time):
    return int((time - FIT_EPOCH).total_seconds())


def fit_message(number, *fields):
    """A definition and one message. A field is (number, struct code, value)."""
    base_types = {"B": 0x02, "H": 0x84, "I": 0x86, "s": 0x0D}
    definition = struct.pack("<BBBHB", 0x40, 0, 0, number, len(fields)) + b"".join(
        bytes([field, struct.calcsize(code), base_types[code[-1]]]) for field, code, _ in fields
    )
    return (
        definition
        + b"\0"
        + b"".join(
            struct.pack(f"<{code}", *(v if isinstance(v, list) else [v])) for _, code, v in fields
        )
    )


def fit_file(messages):
    body = b"".join(messages)
    data = struct.pack("<BBHI4s", 12, 0x20, 2132, len(body), b".FIT") + body
    crc = 0
    for byte in data:  # CRC-16/ARC
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return data + struct.pack("<H", crc)


def fit_activity(rows):
    return fit_file(fit_message(20, (253, "I", fit_seconds(t)), (3, "B", v)) for t, v in rows)


def fit_all_day(rows, utc_offset_s=0):
    """One full time stamp, then 16-bit ones."""
    first = fit_seconds(rows[0][0])
    info = fit_message(103, (253, "I", first), (0, "I", first + utc_offset_s))
    beats = [fit_message(55, (26, "H", fit_seconds(t) % 2**16), (27, "B", v)) for t, v in rows]
    return fit_file([info, *beats])


def unix(time):
    return (time - datetime(1970, 1, 1)).total_seconds()


def zipped(files):
    """The bytes of a zip archive of these names and contents."""
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def write_all(root, files):
    for name, content in files.items():
        write(root / name, content)
    return str(root)


def csv(header, *columns, sep=","):
    lines = [sep.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header.replace(",", sep), *lines]) + "\n"


def heart_rates(bpm=BPM, start=START):
    return csv("time,hr", *zip(*stamped(bpm, start), strict=True))


def e4(values, rate, start=START):
    """Any of an E4's sampled files. A value is a number, or a row of three."""
    rows = [row if isinstance(row, list | tuple) else [row] for row in values]
    top = [[f"{unix(start):.6f}"] * len(rows[0]), [f"{rate:.6f}"] * len(rows[0])]
    return "".join(", ".join(map(str, row)) + "\n" for row in top + rows)


def e4_beats(ends_s, intervals_s, start=START):
    return csv(f"{unix(start):.6f}, IBI", ends_s, intervals_s)


def gpx(rows, prefix="ns3"):
    points = "".join(
        f'<trkpt lat="48.1" lon="11.5"><ele>520</ele><time>{time:%Y-%m-%dT%H:%M:%S}Z</time>'
        f"<extensions><{prefix}:TrackPointExtension><{prefix}:atemp>21</{prefix}:atemp>"
        f"<{prefix}:hr>{value}</{prefix}:hr></{prefix}:TrackPointExtension></extensions></trkpt>\n"
        for time, value in rows
    )
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<gpx version="1.1" xmlns:{prefix}="urn:x">\n'
        "<metadata><time>2020-01-01T00:00:00Z</time></metadata>\n"
        f"<trk><trkseg>\n{points}</trkseg></trk></gpx>\n"
    )


def samsung(rows):
    """For a wearer five and a half hours east of Greenwich."""
    names = ("start_time", "update_time", "max", "time_offset", "heart_rate")
    lines = [
        f"21313,{time - timedelta(hours=5.5)}.000,2024-04-01 00:00:00.000,190,UTC+0530,{value},\n"
        for time, value in rows
    ]
    header = ",".join(["tag_id", *(f"com.samsung.health.heart_rate.{name}" for name in names)])
    return f"com.samsung.shealth.tracker.heart_rate,6313013,3\n{header}\n" + "".join(lines)


def google_fit(rows):
    lines = [f"{t:%H:%M:%S}.000-05:00,{t:%H:%M:%S}.999-05:00,9.5,{v},199\n" for t, v in rows]
    header = "Start time,End time,Calories (kcal),Average heart rate (bpm),Max heart rate (bpm)\n"
    return header + "".join(lines)


def withings(rows):
    """Up to five readings in a row."""
    step = int((rows[1][0] - rows[0][0]).total_seconds())
    groups = [rows[i : i + 5] for i in range(0, len(rows), 5)]
    lines = [
        f'{group[0][0].isoformat()}+01:00,"{[step] * len(group)}","{[v for _, v in group]}"\n'
        for group in groups[::-1]
    ]
    return "start,duration,value\n" + "".join(lines).replace(" ", "").replace("'", "")


def oura(rows):
    lines = [f"{t.isoformat()}Z,{v},{'awake' if t.second % 4 else 'rest'}\n" for t, v in rows]
    return "timestamp,bpm,source\n" + "".join(lines)


def fitabase(rows):
    lines = [f"{t.month}/{t.day}/{t.year} {t:%I:%M:%S} AM,{value}\n" for t, value in rows]
    return "Time,Value\n" + "".join(lines)


def embraceplus(rows, measure="pulse_rate_bpm", who="7-1-1-A"):
    lines = [f"{unix(t) * 1000:.0f},{t.isoformat()}Z,{who},{value},\n" for t, value in rows]
    header = f"timestamp_unix,timestamp_iso,participant_full_id,{measure},missing_value_reason\n"
    return header + "".join(lines)


def hrm(values, interval, start=START):
    return (
        f"[Params]\nVersion=107\nDate={start:%Y%m%d}\nStartTime={start:%H:%M:%S}.0\n"
        f"Interval={interval}\n\n[Note]\n12\n\n[HRData]\n" + "".join(f"{v}\n" for v in values)
    )


def actigraph(table, epoch="00:00:00", mode=12, date="03.04.2024", about="dd.MM.yyyy at 80 Hz"):
    return (
        f"--------- Data File Created By ActiGraph wGT3XBT ActiLife v6.13.4 date format {about} "
        f"Filter Normal ---------\nSerial Number: X1\nStart Time 09:30:00\nStart Date {date}\n"
        f"Epoch Period (hh:mm:ss) {epoch}\nDownload Time 11:00:00\nDownload Date {date}\n"
        f"Current Memory Address: 0\nCurrent Battery Voltage: 3.9     Mode = {mode}\n"
        f"{'-' * 50}\n{table}"
    )


def shimmer(columns, rate, device="Shimmer_C3D4"):
    """`columns` maps a name and a unit to values."""
    count = len(next(iter(columns.values())))
    times = [f"{unix(START) * 1000 + i * 1000 / rate:.3f}" for i in range(count)]
    columns = {("TimestampSync_Unix", "ms"): times, **columns}
    rows = [[f"{device}_{name}_CAL" for name, _ in columns], [unit for _, unit in columns]]
    rows += zip(*columns.values(), strict=True)
    return '"sep=\t"\n' + "".join("\t".join(map(str, row)) + "\t\n" for row in rows)


def opensignals(sensors, counter):
    """`sensors` maps a sensor to its values, at 1000 Hz."""
    ports = [f"A{i + 1}" for i in range(len(sensors))]
    device = {
        "sensor": list(sensors),
        "label": ports,
        "column": ["nSeq", "I1", *ports],
        "resolution": [4, 1, *[10] * len(ports)],
        "sampling rate": 1000,
        "date": "2024-3-13",
        "time": "10:0:0.250",
    }
    rows = zip(counter, *sensors.values(), strict=True)
    lines = ["\t".join(map(str, [n % 16, 0, *values])) + "\t\n" for n, *values in rows]
    about = json.dumps({"20:16:07:18:15:58": device})
    return f"# OpenSignals Text File Format\n# {about}\n# EndOfHeader\n" + "".join(lines)

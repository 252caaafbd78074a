"""Small files of research devices, written from the makers' descriptions of their formats."""

import io
import sqlite3
import struct
from datetime import UTC, datetime, timedelta
from functools import reduce
from operator import xor

import numpy as np

from tests.support.own_files import zipped

START = datetime(2024, 3, 7, 10)
SECONDS = int(START.replace(tzinfo=UTC).timestamp())
TICKS = (START - datetime(1, 1, 1)) // timedelta(microseconds=1) * 10
NAME = "Wilhelmina Quast"
"""In every header that has room for a name. No message may repeat it."""


def counts(rows, seed=0):
    return np.random.default_rng(seed).integers(-500, 500, (rows, 3))


def twelve_bits(rows):
    digits = "".join(f"{value & 0xFFF:03x}" for row in np.asarray(rows).tolist() for value in row)
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


def gt3x_record(kind, second, payload):
    record = struct.pack("<BBIH", 0x1E, kind, SECONDS + second, len(payload)) + payload
    return record + bytes([reduce(xor, record) ^ 0xFF])


def gt3x_log(xyz, rate=30, kind=26, first=0):
    pack = {
        0: lambda rows: twelve_bits(rows[:, [1, 0, 2]]),
        26: lambda rows: rows.astype("<i2").tobytes(),
        27: twelve_bits,
    }[kind]
    seconds = enumerate(np.reshape(xyz, (-1, rate, 3)), first)
    return b"".join(gt3x_record(kind, second, pack(rows)) for second, rows in seconds)


def gt3x(samples, rate=30, serial="MOS2E1", member="log.bin"):
    info = f"Serial Number: {serial}\r\nSample Rate: {rate}\r\nStart Date: {TICKS}\r\n"
    return zipped({member: samples, "info.txt": f"{info}Subject Name: {NAME}\r\n"})


def agd(rows, epoch=60):
    database = sqlite3.connect(":memory:")
    database.executescript(
        "PRAGMA page_size = 512; CREATE TABLE settings (settingName, settingValue);"
        "CREATE TABLE data (dataTimestamp INTEGER, axis1, axis2, axis3, inclineOff);"
        f"INSERT INTO settings VALUES ('epochlength', '{epoch}'), ('subjectname', '{NAME}');"
    )
    stamped = [(TICKS + i * epoch * 10**7, *row, 1) for i, row in enumerate(rows)]
    database.executemany("INSERT INTO data VALUES (?, ?, ?, ?, ?)", stamped)
    database.commit()
    data = database.serialize()
    database.close()
    return data


def cwa(values, stamps_s):
    """An AX3 or, with three columns of a gyroscope first, an AX6: 100 Hz, 256 counts per g."""
    header = bytearray(b"MD\xfc\x03".ljust(1024, b"\0"))
    axes = values.shape[1]
    header[4], header[36] = 0x64 * (axes == 6), 0x4A
    header[64 : 64 + len(NAME)] = NAME.encode()
    blocks = []
    for i, (rows, seconds) in enumerate(
        zip(np.split(values, len(stamps_s)), stamps_s, strict=True)
    ):
        at = START + timedelta(seconds=int(seconds))
        packed = (at.year - 2000) << 26 | at.month << 22 | at.day << 17
        packed |= at.hour << 12 | at.minute << 6 | at.second
        scales = 3 << 10 if axes == 6 else 0  # 1000 deg/s
        block = struct.pack(
            "<2sHHIIIHHBBBBhH",
            *(b"AX", 508, 0x8000 | int(seconds % 1 * 32768), 0, i, packed, scales, 250, 0, 200),
            *(0x4A, axes << 4 | 2, -(int(seconds % 1 * 32768) * 200 >> 16), len(rows)),
        )
        block += rows.astype("<i2").tobytes().ljust(480, b"\0")
        blocks.append(block + struct.pack("<H", -sum(struct.unpack("<255H", block)) & 0xFFFF))
    return bytes(header) + b"".join(blocks)


def geneactiv(xyz, rate=50):
    """256 counts per g."""
    lines = ["Device Identity", "Device Unique Serial Code:1", "", "Configuration Info"]
    lines += [f"Measurement Frequency:{rate} Hz", "", "Subject Info", f"Subject Code:{NAME}", ""]
    lines += ["Calibration Data", *(f"{a} {n}" for a in "xyz" for n in ("gain:25600", "offset:0"))]
    lines += ["Volts:300", "Lux:800", "", "Memory Status", f"Number of Pages:{len(xyz) // 300}"]
    lines += [""] * (59 - len(lines))
    for i, page in enumerate(np.reshape(xyz, (-1, 300, 3))):
        at = START + timedelta(seconds=i * 300 / rate)
        lines += ["Recorded Data", "Device Unique Serial Code:1", f"Sequence Number:{i}"]
        lines += [f"Page Time:{at:%Y-%m-%d %H:%M:%S}:000", "Unassigned:", "Temperature:25.5"]
        lines += ["Battery voltage:4.1", "Device Status:Recording", f"Measurement Frequency:{rate}"]
        lines.append(twelve_bits(np.c_[page, np.zeros(300, int)]).hex().upper())
    return "\r\n".join([*lines, ""]).encode()


def actiware(activity, start=START, german=False, step_s=30):
    names = "Line,Date,Time,Activity,White Light,Sleep/Wake"
    names = "Zeile,Datum,Zeit,Aktivität,Weißes Licht,Schlaf/Wach" if german else names
    date, light, nan = ("%d.%m.%Y", "2,35E+02", "kZ") if german else ("%m/%d/%Y", "235.0", "NaN")
    rows = [["Actiware Export File  (Version 05.00 )"], ["Full Name:", NAME], []]
    rows += [["------- Marker/Score List -------"], ["Line", "Date", "Time", "Marker"]]
    rows += [[1, f"{start:{date}}", "10:00:00", 1], ["------- Epoch-by-Epoch Data -------"]]
    rows += [["Line:", "Line Number"], [], names.split(","), []]
    for i, count in enumerate(activity):
        at = start + timedelta(seconds=i * step_s)
        rows.append(
            [i + 1, f"{at:{date}}", f"{at:%H:%M:%S}", nan if count is None else count, light, i % 2]
        )
    return "".join("".join(f'"{cell}",' for cell in row) + "\r\n" for row in rows)


def actical(activity):
    return (
        f"Actical List Export File  (Version 03.00)\nIdentity:,{NAME}\n"
        "------- Epoch-by-Epoch Data -------\n"
        "Epoch#,Day#,Elapsed,Date,Time,Activity,Steps,Activity\n"
        ",,Seconds,,,Counts,,Intensity\n,,,,,,,(1=sedentary)\n"
    ) + "".join(f"{i},1,{60 * i},07-Mar-24,10:{i:02},{n},7,1\n" for i, n in enumerate(activity))


def awd(activity):
    return f"{NAME}\n07-Mar-2024\n10:00\n 4 \n41\nV1\nF\n" + "".join(
        f"{n} , 0.5 M\n" for n in activity
    )


def embraceplus(xyz, eda, after_s=0, version=(6, 5), peaks_s=()):
    """Acceleration at 64 Hz and 2048 counts per g, and EDA at 4 Hz."""
    import fastavro

    def schema(value, name):
        if isinstance(value, dict):
            fields = [{"name": key, "type": schema(v, name + key)} for key, v in value.items()]
            return {"type": "record", "name": name, "fields": fields}
        if isinstance(value, list):
            return {"type": "array", "items": schema(value[0] if value else 0, name)}
        return {int: "long", float: "float", str: "string"}[type(value)]

    start = {"timestampStart": (SECONDS + after_s) * 10**6}
    ranges = {"physicalMin": -16, "physicalMax": 16, "digitalMin": -32768, "digitalMax": 32768}
    axes = dict(zip("xyz", np.transpose(xyz).tolist(), strict=True))
    scale = {"conversionFactor": 1 / 2048} if version >= (6, 5) else ranges
    record = {
        "schemaVersion": {"major": version[0], "minor": version[1], "patch": 0},
        "enrollment": {"participantID": "A", "siteID": "1", "studyID": "1", "organizationID": "7"},
        "rawData": {
            "accelerometer": start | axes | {"samplingFrequency": 64.0, "imuParams": scale},
            "gyroscope": {"timestampStart": 0, "samplingFrequency": 0.0, "x": [], "y": [], "z": []},
            "eda": start | {"samplingFrequency": 4.0, "values": [float(value) for value in eda]},
            "systolicPeaks": {"peaksTimeNanos": [SECONDS * 10**9 + int(s * 1e9) for s in peaks_s]},
        },
    }
    fastavro.writer(stream := io.BytesIO(), schema(record, "Session"), [record])
    return stream.getvalue()


def xdf(*streams):
    """Each stream is its type, rate, channel labels, time stamps and rows."""

    def number(value):
        return b"\4" + struct.pack("<I", value)

    def chunk(tag, content):
        return number(len(content) + 2) + struct.pack("<H", tag) + content

    data = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for i, (kind, rate, labels, stamps, rows) in enumerate(streams):
        key, is_text = struct.pack("<I", i), isinstance(rows[0], str)
        listed = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
        about = (
            f"<info><name>device{i}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate>"
            f"<channel_count>{len(labels)}</channel_count><channel_format>"
            f"{'string' if is_text else 'float32'}</channel_format>"
            f"<desc><subject>{NAME}</subject><channels>{listed}</channels></desc></info>"
        )
        samples = b"".join(
            struct.pack("<Bd", 8, stamp)
            + (number(len(row)) + row.encode() if is_text else np.asarray(row, "<f4").tobytes())
            for stamp, row in zip(stamps, rows, strict=True)
        )
        data += chunk(2, key + about.encode()) + chunk(3, key + number(len(rows)) + samples)
        data += chunk(6, key + b"<info><sample_count>0</sample_count></info>")
    return data


def acq(channels, rate=500):
    """As AcqKnowledge 3.7 writes it. `channels` maps a name and a unit to whole numbers."""
    graph = struct.pack("<hiihhhd", 0, 38, 1894, len(channels), 0, 0, 1000 / rate)
    data = graph.ljust(1894, b"\0")
    for i, ((name, unit), values) in enumerate(channels.items()):
        fields = (252, i, name.encode(), unit.encode(), len(values), 0.5, 0)
        data += struct.pack("<ih40s22x20sidd", *fields).ljust(250, b"\0") + b"\1\0"
    data += struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * len(channels)
    return data + np.column_stack(list(channels.values())).astype("<i2").tobytes() + bytes(8)


def edf_plus(annotations, seconds=0, start=START, label="EEG Fpz-Cz"):
    """By edfio, with a signal at 10 Hz if it lasts. Annotations are (onset, duration, text)."""
    import edfio

    signals = [edfio.EdfSignal(np.arange(seconds * 10.0), 10, label=label)] if seconds else []
    edfio.Edf(
        signals,
        patient=edfio.Patient(name=NAME.replace(" ", "_")),
        recording=edfio.Recording(startdate=start.date()),
        starttime=start.time(),
        annotations=[edfio.EdfAnnotation(*annotation) for annotation in annotations],
    ).write(stream := io.BytesIO())
    return stream.getvalue()


def saved(save, *arguments, **arrays):
    save(stream := io.BytesIO(), *arguments, **arrays)
    return stream.getvalue()


def samples():
    """A small intact file of each format, by name."""
    from scipy.io import savemat

    from tests.support.own_files import actigraph

    xyz, stamps = counts(60), np.arange(20) / 10
    dated = "Date,Time,Axis1,Steps\n" + "".join(f"03.04.2024,09:3{i}:00,{i},1\n" for i in range(6))
    return {
        "a.gt3x": gt3x(gt3x_log(xyz)),
        "a.agd": agd(xyz[:9].tolist()),
        "a.cwa": cwa(counts(240), [0, 0.8, 1.6]),
        "a.bin": geneactiv(counts(600)),
        "a.avro": embraceplus(xyz, range(4)),
        "a.xdf": xdf(("EEG", 10, ["Cz"], stamps, xyz[:20, :1]), ("Markers", 0, [""], [1], ["go"])),
        "a.acq": acq({("ECG", "mV"): xyz[:, 0], ("EDA", "microsiemens"): xyz[:, 1]}),
        "a.npy": saved(np.save, xyz),
        "a.npz": saved(np.savez, acc=xyz),
        "a.mat": saved(savemat, {"acc": xyz}),
        "a.edf": edf_plus([(0, 1, "rest"), (1, 2, "walk")], 3),
        "actilife.csv": actigraph(dated, "00:01:00").encode(),
        "raw.csv": actigraph("0.5,-1.25,2\n0,0,0\n" * 4).encode(),
        "actiware.csv": actiware(range(9), german=True).encode(),
        "actical.csv": actical(range(9)).encode(),
        "a.awd": awd(range(9)).encode(),
    }

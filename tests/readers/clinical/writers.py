"""Clinical files, written from the formats' descriptions and without the readers' libraries."""

import base64
import io

import numpy as np

from runner.datasets.folder import Folder
from runner.readers import formats
from runner.readers.input_file import InputFile
from runner.readers.options import ReadOptions
from runner.readers.readings import Notes

NAME, BORN = "Quirina Vexley", "1962"
"""In each file that has a place for them, and never in a message."""
STEPS = {"I": np.arange(-200, 300), "II": np.arange(300, -200, -1) * 2}
"""A second of two leads at 500 Hz, in steps of 5 µV."""


def save(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def load(path, **settings):
    return Folder(path=str(path), **settings).load()


def only(path, **settings):
    (recording,) = load(path, **settings).recordings
    return recording


def readings(path, **settings):
    file = InputFile(path)
    return formats.identify(file, True).read(file, ReadOptions(**settings), Notes())


def edf(signals, n_records=2, onsets=None, **fields):
    """`signals` maps a label to its unit and integers, which are its values. A record is 1 s."""
    rows = [
        (label, unit, np.asarray(values, "<i2").reshape(n_records, -1))
        for label, (unit, values) in signals.items()
    ]
    if onsets is not None:
        stamps = b"".join(f"+{onset}\x14\x14".encode().ljust(16, b"\0") for onset in onsets)
        rows.append(("EDF Annotations", "", np.frombuffer(stamps, "<i2").reshape(n_records, -1)))
    given = {
        "patient": f"X F 02-MAY-{BORN} {NAME}",
        "date": "04.03.24",
        "time": "10.00.00",
        "size": 256 * (len(rows) + 1),
        "variant": "",
        "count": n_records,
        "duration": 1,
        "lowest": -32768,
        "padding": " ",
    } | fields
    general = [("0", 8), (given["patient"], 80), ("", 80), (given["date"], 8), (given["time"], 8)]
    general += [(given["size"], 8), (given["variant"], 44), (given["count"], 8)]
    general += [(given["duration"], 8), (len(rows), 4)]
    each = [
        [(label, 16), ("", 80), (unit, 8), (given["lowest"], 8), (32767, 8), (-32768, 8)]
        for label, unit, _ in rows
    ]
    for row, (*_, values) in zip(each, rows, strict=True):
        row += [(32767, 8), ("", 80), (values.shape[1], 8), ("", 32)]
    cells = general + [cell for column in zip(*each, strict=True) for cell in column]
    header = "".join(str(text).ljust(width, given["padding"]) for text, width in cells)
    return header.encode("latin-1") + np.hstack([values for *_, values in rows]).tobytes()


def apple_ecg(microvolts, german=False):
    keys = ["Date of Birth", "Recorded Date", "Classification", "Symptoms", "Software Version"]
    keys += ["Device", "Sample Rate", "Lead", "Unit"]
    if german:
        keys = ["Geburtstag", "Datum", "Befund", "Symptome", "Version", "Gerät", "Messrate"]
        keys += ["Ableitung", "Einheit"]
    values = [f'"2 May, {BORN}"', "2024-03-04 10:00:00 +0100", "Sinus", "", "2", '"Watch7,3"']
    values += ["511,5\xa0Hertz\n\n" if german else "512 hertz\n\n", f"{keys[-2]} I", "µV\n"]
    samples = [f"{value:.3f}".replace(".", "," if german else ".") for value in microvolts]
    return "\n".join([f"Name,{NAME}", *map(",".join, zip(keys, values, strict=True)), *samples, ""])


def muse(leads=STEPS, kinds=("Median", "Rhythm")):
    def lead(name, steps):
        data = base64.encodebytes(np.asarray(steps, "<i2").tobytes()).decode()
        return (
            f"<LeadData><LeadTimeOffset>0</LeadTimeOffset><LeadID>{name}</LeadID>\n"
            f"<LeadSampleCountTotal>{len(steps)}</LeadSampleCountTotal>\n"
            "<LeadAmplitudeUnitsPerBit>5.00</LeadAmplitudeUnitsPerBit>\n"
            "<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>\n"
            f"<WaveFormData>\n{data}</WaveFormData></LeadData>\n"
        )

    waveforms = "".join(
        f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>500</SampleBase>\n"
        + "".join(lead(n, steps[:60] if kind == "Median" else steps) for n, steps in leads.items())
        + "</Waveform>\n"
        for kind in kinds
    )
    return (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n'
        f"<RestingECG><PatientDemographics><PatientLastName>{NAME}</PatientLastName>\n"
        f"<DateofBirth>05-02-{BORN}</DateofBirth></PatientDemographics>\n<TestDemographics>"
        "<AcquisitionTime>10:00:00</AcquisitionTime><AcquisitionDate>03-04-2024</AcquisitionDate>"
        f"</TestDemographics>\n{waveforms}</RestingECG>\n"
    )


def aecg_wave(wave, low=None, high=None, lead=None, absolute=False):
    """Times are in seconds from 10:00."""

    def end(tag, seconds):
        time = f'"202403041000{seconds:06.3f}"' if absolute else f'"{seconds * 1000:g}" unit="ms"'
        return f"<{tag} value={time}/>"

    ends = "".join(end(*pair) for pair in (("low", low), ("high", high)) if pair[1] is not None)
    limits = [f'<code code="TIME_{"ABSOLUTE" if absolute else "RELATIVE"}"/><value>{ends}</value>']
    limits += [f'<code code="MDC_ECG_LEAD_{lead}"/>'] if lead else []
    return (
        f'<component><annotation><code code="MDC_ECG_WAVC"/><value code="MDC_ECG_WAVC_{wave}"/>'
        "<support><supportingROI>"
        + "".join(f"<component><boundary>{limit}</boundary></component>" for limit in limits)
        + "</supportingROI></support></annotation></component>\n"
    )


def aecg(groups=((0, STEPS),), annotations=(), subject=NAME):
    """`groups` holds each sequence set's start in seconds, and its leads."""

    def series(groups, annotations):
        text = '<effectiveTime><low value="20240304100000"/></effectiveTime>\n'
        for start_s, leads in groups:
            sequences = [
                f'<code code="TIME_ABSOLUTE"/><value><head value="202403041000{start_s:06.3f}"/>'
                '<increment value="0.002" unit="s"/></value>'
            ] + [
                f'<code code="MDC_ECG_LEAD_{name}"/><value><origin value="0.05" unit="mV"/>\n'
                f'<scale value="5" unit="uV"/><digits>{" ".join(map(str, steps - 10))}</digits>'
                "</value>"
                for name, steps in leads.items()
            ]
            parts = "\n".join(f"<component><sequence>{s}</sequence></component>" for s in sequences)
            text += f"<component><sequenceSet>{parts}</sequenceSet></component>\n"
        sets = (f"<subjectOf><annotationSet>{s}</annotationSet></subjectOf>" for s in annotations)
        return text + "".join(sets)

    beat = series([(0, {"I": np.arange(9)})], [aecg_wave("QRSWAVE", 0.002, 0.01)] * 9)
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<AnnotatedECG xmlns="urn:hl7-org:v3">\n'
        f'<componentOf><trialSubject><id extension="{subject}"/><name>{NAME}</name>\n'
        f'<birthTime value="{BORN}0502"/></trialSubject></componentOf>\n'
        f'<component><series><code code="RHYTHM"/>{series(groups, annotations)}'
        f'<derivation><derivedSeries><code code="REPRESENTATIVE_BEAT"/>{beat}</derivedSeries>'
        "</derivation></series></component></AnnotatedECG>\n"
    )


def dicom(leads=STEPS, sop_class="1.2.840.10008.5.1.4.1.1.9.1.1", padding=None):
    import pydicom

    def item(**elements):
        dataset = pydicom.Dataset()
        dataset.update(elements)
        return dataset

    def group(label, length):
        codes = {"I": "5.6.3-9-1", "II": "2:2"}
        channels = [
            item(
                ChannelSourceSequence=[
                    item(CodeValue=codes.get(name, "2:99"), CodeMeaning="Kanal")
                ],
                ChannelSensitivity=2.5,
                ChannelSensitivityCorrectionFactor=2,
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for name in leads
        ]
        steps = np.column_stack(list(leads.values()))[:length].astype("<i2")
        found = item(
            MultiplexGroupLabel=label,
            NumberOfWaveformChannels=len(leads),
            NumberOfWaveformSamples=len(steps),
            SamplingFrequency=500,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
        )
        found.add_new("WaveformData", "OW", steps.tobytes())
        if padding is not None:
            found.add_new("WaveformPaddingValue", "OW", np.array(padding, "<i2").tobytes())
        return found

    dataset = item(
        SOPClassUID=sop_class,
        SOPInstanceUID="1.2.3",
        PatientName=NAME,
        PatientBirthDate=f"{BORN}0502",
        AcquisitionDateTime="20240304100000",
        WaveformSequence=[group("MEDIAN BEAT", 60), group("RHYTHM", None)],
    )
    dataset.save_as(stream := io.BytesIO(), implicit_vr=True, enforce_file_format=True)
    return stream.getvalue()

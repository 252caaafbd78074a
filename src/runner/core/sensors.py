"""The table of sensors: what each one measures, what it is called, and its usual units.

The readers, the ECG code and `core.channels` all take their vocabulary from here. A name has a
column for how much it proves, since more is needed to read or rename a column unasked than to
rule it out as an ECG lead. A new entry in `usual`, `rarer` or `aliases` changes what is read from
users' files, and so the digests that their runs store.
"""

from dataclasses import dataclass
from typing import Literal, get_args

Kind = Literal[
    "acc", "gyro", "mag", "orientation", "position", "eda", "hr", "rr", "temp", "spo2",
    "ecg", "ppg", "pcg", "eeg", "emg", "eog", "resp", "pressure", "counts", "other",
]  # fmt: skip
KINDS: tuple[Kind, ...] = get_args(Kind)


@dataclass(frozen=True)
class Sensor:
    """Names are separated by spaces. Patterns are for a name's words, joined by single spaces."""

    name: str
    """What its channels are called when several files are joined, as in `acc_x`."""
    kind: Kind
    units: tuple[str, ...] = ()
    """The usual ones, the commonest first."""
    usual: str = ""
    """Names under which a table's column is read as a signal without being asked for."""
    rarer: str = ""
    """More names that stand for it in a header, a file's name or `dataset.columns.signals`."""
    aliases: str = ""
    """Headers that always become `name`."""
    words: str = ""
    """A pattern of whole words that give a channel this kind."""
    hints: str = ""
    """A pattern of the beginnings of words that rule a channel out as an ECG lead."""
    pace: Literal["slow", "fast", ""] = ""
    """Slow: a level, with no spectrum of interest. Fast: always read many times a second."""
    numbered: str = ""
    """Names that still mean a fast sensor with a digit attached, as in `emg1`."""

    @property
    def spellings(self) -> list[str]:
        return f"{self.usual} {self.rarer}".replace("_", "").split()


_END = r"\d*\b"
_ACC_UNITS = ("g", "m/s^2", "mg", "g/64")

# The first row whose words match decides, so `ppg_hr` is a heart rate and `ecg_acc_x` acceleration.
SENSORS = (
    Sensor(
        "gyro", "gyro", ("deg/s", "rad/s"), "gyr gyro gyroscope", pace="fast", numbered="gyr gyro",
        words=r"gyro?(scope)?[xyz\d]?|g[xyz]|rotation(?! (vector|matrix|quat))|angular(?! pos)",
        hints=rf"gyr|g[xyz]{_END}",
    ),
    Sensor(
        "mag", "mag", ("uT", "gauss"), "mag magnetometer", "magn magneticfield", pace="fast",
        words=r"mag(n|net|netic|netometer)?[xyz\d]?|m[xyz]", hints=rf"magnet|mag{_END}",
    ),
    Sensor(
        "acc", "acc", _ACC_UNITS, "acc accel accelerometer acceleration", "accelerometry",
        words=r"acc(el|elerometer|eleration)?[xyz\d]*|a[xyz]", hints=rf"acc|a[xyz]{_END}",
        pace="fast", numbered="acc accel",
    ),
    Sensor(
        "linear_acc", "acc", _ACC_UNITS, pace="fast",
        rarer="linearacc linearaccelerometer linearacceleration",
    ),
    Sensor("gravity", "acc", _ACC_UNITS, rarer="gravity", words="gravity", pace="fast"),
    Sensor(
        "eda", "eda", ("uS",), "eda gsr", "skinconductance", pace="slow",
        words=r"eda\d?|gsr|conductance|electrodermal", hints=f"(eda|gsr){_END}",
    ),
    Sensor(
        "hr", "hr", ("bpm",), "hr heart_rate", "pulserate", pace="slow",
        aliases="hr heartrate bpm pulse pulserate beatsperminute beatsmin hrvalue heartratevalue "
        "valuebpm pulseratebpm herzfrequenz puls frequencecardiaque frecuenciacardiaca hartslag",
        words=r"hr\d?|heartrate|bpm|pulse", hints="pulse",
    ),
    Sensor(
        "temp", "temp", ("degC", "degF"), "temp temperature skin_temp", "skintemperature",
        words=r"(skin)?temp(erature)?\d?", hints="temp|therm", pace="slow",
    ),
    Sensor(
        "spo2", "spo2", ("%",), "spo2", "oxygensaturation", words="spo2", hints="spo2|sao2",
        pace="slow",
    ),
    Sensor(
        "rr", "rr", ("ms", "s"), words="rri?|ibi|ppi|nni",
        rarer="rr rri rrs ibi ppi nni rrinterval rrintervals nninterval ppinterval "
        "interbeatinterval beatinterval",
    ),
    Sensor(
        "orientation", "orientation", ("deg", "rad"), rarer="orientation quaternion rotationvector",
        words=r"(ori|orient|orientation|quat|quaternion|rotationvector|euler|attitude)[wxyz\d]?"
        "|rotation (vector|matrix)|angular pos(ition)?|angles?|roll|pitch|yaw|^q ?[wxyz]$",
    ),
    Sensor(
        "position", "position", ("m", "mm"), hints=f"position{_END}",
        words="(pos|position)[xyz]?|(location|displacement|translation|coord|coordinate)s?|gps",
    ),
    Sensor("bvp", "ppg", (), "bvp", words=r"bvp\d*", hints="bvp", pace="fast", numbered="bvp"),
    Sensor(
        "ppg", "ppg", (), "ppg", pace="fast", numbered="ppg",
        words=r"ppg\d*|(photo)?pleth(ysmogra\w+)?|volume pulse|pulse wave(form)?",
        hints=rf"ppg|pleth|(ir|red|green){_END}",
    ),
    Sensor(
        "resp", "resp", (), "resp respiration", hints="resp|breath|airflow|flow|thor|abd|nasal",
        words=r"resp(iration|iratory)?\d*|breathing|airflow",
    ),
    Sensor("ecg", "ecg", ("mV", "uV"), "ecg ekg", words=r"e[ck]g\d*"),  # and see `core.leads`
    Sensor("pcg", "pcg", (), "pcg", words=r"pcg\d*", hints=rf"pcg|sound|audio|mic{_END}"),
    Sensor(
        "emg", "emg", ("mV", "uV"), "emg", words=r"s?emg\d*", hints="emg", pace="fast",
        numbered="emg",
    ),
    Sensor(
        "eog", "eog", ("uV",), "eog", words=r"[lrhv]?eog\d*", hints=rf"eog|[lrhv]eog{_END}",
        pace="fast",
    ),
    Sensor("eeg", "eeg", ("uV",), "eeg", words=r"eeg\d*", hints="eeg", pace="fast", numbered="eeg"),
    Sensor(
        "pressure", "pressure", ("mmHg", "hPa", "kPa"), words="pressure|abp|nibp|cvp|icp",
        hints=rf"press|(abp|art|bp|nibp|nbp|cvp|pap|icp){_END}",
    ),
    Sensor(
        "counts", "counts", ("counts",),
        words=r"^((activity|actigraphy?) ?(counts?)?|counts?|axis[123]|zcm|pim)$",
    ),
    Sensor(
        "other", "other", words="vel|velocity|speed|force|torque|gaze",  # their axes are no `acc`
        hints=rf"snor|chin|trigger|(co2|etco2|scg|bcg|icg|egg|ehg|leg|light|steps){_END}",
    ),
)  # fmt: skip
SENSOR_NAMED = {sensor.name: sensor for sensor in SENSORS}
SLOW_KINDS = frozenset(sensor.kind for sensor in SENSORS if sensor.pace == "slow")
ELECTRODE = r"(fp|af|fc|ft|cp|tp|po|[fcpot])(z|\d\d?)"
"""A pattern of the EEG electrodes of the 10-20 system."""

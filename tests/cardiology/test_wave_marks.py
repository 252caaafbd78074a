from dataclasses import replace

import pandas as pd
import pytest

from runner.cardiology.wave_marks import reference_marks
from runner.core.errors import DataError
from runner.core.leads import lead_key
from tests.support.ecg import simulate


@pytest.mark.parametrize(
    ("written", "key"),
    [
        *[(name, "ii") for name in ("II", " ii ", "MLII", "D2", "Lead II (mV)", "ECG_II", "ii_mV")],
        ("aVR", "avr"),
        ("MDC_ECG_LEAD_V1", "v1"),
        ("DIII", "iii"),
        ("ECG 1", "ecg 1"),
    ],
)
def test_lead_key(written, key):
    assert lead_key(written) == key


def test_marks_of_another_kind_are_refused():
    recording = replace(simulate(), marks=pd.DataFrame({"state": [1]}))
    with pytest.raises(DataError, match="not ECG wave marks"):
        reference_marks(recording)

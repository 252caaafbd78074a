"""Which channels of a recording an ECG model may measure."""

import logging
from dataclasses import replace
from functools import lru_cache

from runner.core.errors import DataError
from runner.core.leads import named_leads, other_sensors
from runner.core.recording import Recording
from runner.utilities.text import some_of

log = logging.getLogger(__name__)


def ecg_leads(recording: Recording) -> Recording:
    """The recording with its ECG leads alone. Any pulsing signal would yield beats and intervals.

    Names that say nothing, such as `ch1`, count as leads only if no channel's name says more.
    A stated kind overrules the name.
    """
    channels, stated = recording.channels, recording.kinds or {}
    named = dict.fromkeys((channels[i] for i in named_leads(channels)), "ecg")
    leads = [i for i, name in enumerate(channels) if stated.get(name, named.get(name)) == "ecg"]
    if len(leads) == len(channels):
        return recording
    if not leads:
        if other_sensors(channels) or not stated.keys().isdisjoint(channels):
            raise DataError(
                f"No channel of '{recording.name}' is an ECG: it has {some_of(list(channels))}. "
                "If one is, name it ecg; or choose it with dataset.columns.signals, and give it "
                "the kind ecg in dataset.kinds."
            )
        _warn_once(f"{some_of(list(channels))}: taken for ECG, though the name does not say so.")
        return recording
    kept = tuple(channels[i] for i in leads)
    unused = some_of([channel for channel in channels if channel not in kept])
    _warn_once(f"Channels not measured, since they are not named as ECG leads: {unused}.")
    return replace(recording, signal=recording.signal[:, leads], channels=kept)


@lru_cache(maxsize=64)
def _warn_once(remark: str) -> None:
    log.warning("warning: %s", remark)

"""wfdb's decoder of signal files. Its public `rdrecord` insists on reading the header itself."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from runner.libraries.guard import Library

WFDB = Library("wfdb", "4.3.1")
_PARAMETERS = (
    *("file_name", "dir_name", "pn_dir", "fmt", "n_sig", "sig_len", "byte_offset"),
    *("samps_per_frame", "skew", "init_value", "sampfrom", "sampto", "channels", "ignore_skew"),
)


class SignalDecoder(NamedTuple):
    read_segment: Callable[..., list[np.ndarray]]
    """The digital samples of the chosen channels."""
    bytes_per_sample: Mapping[str, float]
    """By format. It is 0 for a compressed one."""
    invalid_sample: Mapping[str, int | None]
    """By format, the value that marks a missing sample."""


def signal_decoder() -> SignalDecoder:
    with WFDB.guard():
        from wfdb.io._signal import BYTES_PER_SAMPLE, INVALID_SAMPLE_VALUE, _rd_segment
    WFDB.require_parameters(_rd_segment, *_PARAMETERS)
    return SignalDecoder(_rd_segment, BYTES_PER_SAMPLE, INVALID_SAMPLE_VALUE)

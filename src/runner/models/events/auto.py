"""The model of `experiment=auto`, as the classifier inside an event detector."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from runner.core.samples import Samples
from runner.models.auto.model import Auto
from runner.models.decoding.decoder import Decoder
from runner.models.decoding.unsmoothed import Unsmoothed

_PARTS = 50
_ALIKE_FROM = 0.3
"""The mean correlation between recordings, of where their events lie, that suggests a protocol."""


@dataclass(eq=False, repr=False)
class AutoForEvents(Auto):
    """Gives the blend's own probabilities, since the detector's rule smooths them.

    An HMM before that rule would leave it less to choose from, as it ranks the windows worse.
    """

    def _decoder(self) -> Decoder:
        return super()._decoder() if self.use_order else Unsmoothed(calibrate=False)

    def _follows_protocol(self, samples: Samples) -> bool:
        # Events and the time between them always alternate, so their order alone tells nothing.
        return super()._follows_protocol(samples) and _are_timed_alike(samples)

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = super().tables()
        return {n: table for n, table in tables.items() if self.use_order or n != "transitions"}

    def relies_on(self) -> list[str]:
        return super().relies_on() if self.on_protocol_ or self.use_order else []


def _are_timed_alike(samples: Samples) -> bool:
    known = samples.labelled()
    codes = pd.factorize(known.labels)[0]
    tracks = np.array(
        [
            codes[rows[np.linspace(0, len(rows) - 1, _PARTS).astype(int)]]
            for rows in known.rows_by("recording").values()
        ]
    )
    if len(tracks := tracks[tracks.std(axis=1) > 0]) < 2:
        return False
    return bool(np.corrcoef(tracks)[np.triu_indices(len(tracks), 1)].mean() >= _ALIKE_FROM)

"""What a `BeatNet` learns from: the marked beats, and retimed copies of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from runner.models.ecg.beat_windows import Window
from runner.models.ecg.marked_beats import MarkedRecording, MarkedStrip, nothing_marked
from runner.models.ecg.retiming import retimed
from runner.models.ecg.strips import Wavelets

_DRAWS_PER_RECORDING = 40
"""Of its own beats in an epoch, however many are marked, so that every person counts alike."""
_MOST_LEADS = 12
_MOST_RETIMED = 4000
"""ECGs per corpus. It bounds memory; a corpus that reaches it has variety of its own."""
_LARGEST_STEP = 6e4
"""Steps are kept in half precision."""


def training_examples(
    corpora: Sequence[Sequence[MarkedRecording]],
    wavelets: Wavelets,
    n_retimed: int,
    uses: int,
    seed: int,
) -> tuple[list[np.ndarray], np.ndarray]:
    """The arrays that `BeatLoss` takes, and the rows of them that make up an epoch.

    Each recording counts `uses` times.
    """
    rng, window = np.random.default_rng(seed), Window.of(wavelets)
    n_leads = max(len(marked.recording.channels) for corpus in corpora for marked in corpus)
    parts: list[list[np.ndarray]] = []
    rows, count = [], 0
    for habit, corpus in enumerate(corpora):
        each = min(uses * n_retimed, -(-_MOST_RETIMED // len(corpus)))
        for copies, group in enumerate([corpus, retimed(corpus, each, _MOST_LEADS, rng)]):
            for marked in group:
                own = [
                    _arrays(s, window, n_leads, habit) for s in marked.strips(signal_only(wavelets))
                ]
                order = count + rng.permutation(sum(len(arrays[0]) for arrays in own))
                if len(order):
                    rows.append(order if copies else np.resize(order, uses * _DRAWS_PER_RECORDING))
                parts += own
                count += len(order)
    if not parts:
        raise nothing_marked(sum(map(len, corpora)))
    return [np.concatenate(part) for part in zip(*parts, strict=True)], np.concatenate(rows)


def signal_only(wavelets: Wavelets) -> Wavelets:
    """The network makes its own frames from a strip's signal, so the strip needs next to none."""
    return replace(wavelets, half_widths_ms=wavelets.half_widths_ms[:1], compression=None)


def _arrays(marked: MarkedStrip, window: Window, n_leads: int, habit: int) -> list[np.ndarray]:
    strip, chosen = marked.strip, marked.trainable.any(axis=0)
    steps, seen = (part[chosen] for part in window.cut(strip))
    padded = np.zeros((len(steps), n_leads, *steps.shape[2:]), np.float16)
    usable = np.zeros(padded.shape[:2], np.float32)
    padded[:, : len(strip.leads)] = steps.clip(-_LARGEST_STEP, _LARGEST_STEP)
    usable[:, : len(strip.leads)] = strip.usable.T[chosen]
    places = strip.frame_at(marked.seconds) - 0.5 - window.frames(strip)[:, :1]
    plain = (part.astype(np.float32) for part in (seen, places[chosen], marked.has_p[chosen]))
    return [padded, usable, *plain, np.full(len(steps), habit)]

"""The generic and the multi-HMM segmenter of Thomas, Rose and Charpillet (2006)."""

import copy
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from annotated_types import Len
from joblib import Parallel, delayed

from runner.cardiology.wave_marks import MARKERS
from runner.core.bounds import NonNegative, NonNegativeInt, PositiveInt
from runner.core.errors import ConfigError
from runner.core.recording import Recording
from runner.core.samples import Samples
from runner.models.ecg.chain_training import (
    Clusters,
    LikelihoodKMeans,
    Start,
    bic_by_states,
    specialize,
    train_chain,
)
from runner.models.ecg.chains import WAVES, Beats, Chain, segment
from runner.models.ecg.hmm.left_right import BackendName, load_backend
from runner.models.ecg.hmm.training import Trainer
from runner.models.ecg.marked_beats import MarkedBeats, MarkedStrip, marked_strips
from runner.models.ecg.segmenter import StripSegmenter, median_over_leads
from runner.models.ecg.strips import Strip, Wavelets

ANY_LEAD = "any"
"""The chains for leads that have none of their own."""
_LEADS_POOLED_PER_STRIP = 2
_BEATS_FOR_POLARITY = 4

_Sources = list[tuple[MarkedStrip, int]]


@dataclass(eq=False, repr=False)
class WaveHmm(StripSegmenter):
    """ECG markers from hidden Markov models of the waves (Thomas et al., 2006).

    `n_chains` chains of six wave HMMs per lead, and the median over the leads.
    """

    n_chains: PositiveInt = 1
    """The most chains per lead. Beats are clustered among them."""
    n_states: PositiveInt | Annotated[tuple[PositiveInt, ...], Len(6, 6)] | Literal["bic"] = 5
    """For every wave, or for Base1, P, Base2, QRS, T and Base3 in turn, or chosen by BIC."""
    max_states: PositiveInt = 10
    """The most that BIC may choose."""
    wavelets: Wavelets = field(default_factory=Wavelets)
    """How a lead becomes frames."""
    viterbi_steps: NonNegativeInt = 3
    """The most steps of Viterbi training for a new chain."""
    baum_welch_steps: NonNegativeInt = 2
    """The most steps of Baum-Welch after those."""
    start: Start = "shape"
    """The first partition: at random, as in the paper, or by k-means on the beats' shapes."""
    max_rounds: PositiveInt = 20
    """The most rounds of clustering."""
    min_beats: PositiveInt = 15
    """A smaller cluster is dissolved into the others."""
    prior_frames: NonNegative = 60.0
    """How strongly a cluster's or a subject's chain is held to the one it came from."""
    learn_offsets: bool = True
    """Shift each marker by its median error on the training beats."""
    backend: BackendName = "numba"
    """`hmmlearn` gives the same results, far more slowly."""
    n_jobs: int = 1
    """Threads, each training a lead; -1 for one per core."""
    seed: int = 0

    def __post_init__(self) -> None:
        if self.n_jobs == 0:
            raise ConfigError("model.n_jobs cannot be 0. Use 1 or more, or -1 for all cores.")

    def fit(self, samples: Samples) -> Self:
        strips = marked_strips(list(samples.recordings.values()), self.wavelets)
        sources = _sources_by_lead(strips)
        pooled = _beats_of(sources[ANY_LEAD])
        self.bic_: list[dict[str, float | str]] = []
        sizes = self._sizes(pooled)
        fallback = train_chain(pooled, sizes, self._trainer)
        fitted = Parallel(self.n_jobs, prefer="threads")(
            delayed(self._fit_lead)(own, fallback) for own in sources.values()
        )
        clusters: dict[str, Clusters] = dict(zip(sources, fitted, strict=True))
        self.chains_ = {lead: found.chains for lead, found in clusters.items()}
        self.cluster_sizes_ = {lead: np.bincount(c.members) for lead, c in clusters.items()}
        self.rounds_ = [{"lead": lead, **row} for lead, c in clusters.items() for row in c.history]
        self.offsets_s_ = np.zeros(len(MARKERS))
        if self.learn_offsets:
            self.offsets_s_ = self._offsets(strips)
        return self

    def adapted(self, recordings: Sequence[Recording]) -> Self:
        """A copy for one subject, from recordings in which a few of their beats are marked.

        Each lead gains a chain: the one that suits those beats best, retrained on them. The others
        remain for beats of another shape.
        """
        strips = marked_strips(recordings, self.wavelets)
        personal = copy.copy(self)
        personal.chains_ = dict(self.chains_)
        for lead, own in _sources_by_lead(strips).items():
            if lead != ANY_LEAD:
                beats, chains = _beats_of(own), self._chains_for(lead)
                sequences = beats.beats.sequences(chains[0].sizes, self.wavelets.frame_rate)
                scores = self._trainer.backend.ranking_scores(
                    [c.joined() for c in chains], sequences
                )
                nearest = chains[scores.sum(axis=0).argmax()]
                chain = specialize(
                    nearest, beats, self._trainer, np.ones(len(beats), bool), nearest
                )
                personal.chains_[lead] = [*chains, chain]
        if self.learn_offsets:
            personal.offsets_s_ = personal._offsets(strips)
        return personal

    def place(self, strip: Strip) -> tuple[np.ndarray, np.ndarray]:
        by_lead = np.full((*strip.usable.shape, len(MARKERS)), np.nan)
        for index, (lead, usable) in enumerate(zip(strip.leads, strip.usable, strict=True)):
            if usable.any():
                chains = self._chains_for(lead)
                sequences = self._upright(strip, index, usable).sequences(
                    chains[0].sizes, strip.frame_rate
                )
                frames = segment(chains, sequences, load_backend(self.backend))
                by_lead[index, usable] = strip.seconds_at(frames + strip.first[usable, None])
        by_lead += self.offsets_s_
        return median_over_leads(by_lead, strip.usable), by_lead

    def tables(self) -> dict[str, pd.DataFrame]:
        chains = [
            {
                "lead": lead,
                "chain": k,
                "beats": size,
                "no_p_share": self.chains_[lead][k].no_p_share,
            }
            for lead, sizes in self.cluster_sizes_.items()
            for k, size in enumerate(sizes)
        ]
        tables = {
            "chains": pd.DataFrame(chains),
            "marker_offsets": pd.DataFrame(
                {"marker": MARKERS, "offset_ms": 1000 * self.offsets_s_}
            ),
            "clustering_rounds": pd.DataFrame(self.rounds_),
            "states_by_bic": pd.DataFrame(self.bic_),
        }
        return {name: table for name, table in tables.items() if len(table)}

    @property
    def _trainer(self) -> Trainer:
        backend = load_backend(self.backend)
        return Trainer(backend, self.viterbi_steps, self.baum_welch_steps, self.prior_frames)

    def _chains_for(self, lead: str) -> list[Chain]:
        return self.chains_.get(lead, self.chains_[ANY_LEAD])

    def _sizes(self, beats: MarkedBeats) -> list[int]:
        if self.n_states != "bic":
            return [int(size) for size in np.broadcast_to(self.n_states, len(WAVES))]
        sizes = []
        for wave, name in enumerate(WAVES):
            scores = bic_by_states(beats, wave, self.max_states, self._trainer)
            sizes.append(min(scores, key=scores.__getitem__, default=1))
            self.bic_ += [{"wave": name, "n_states": n, "bic": bic} for n, bic in scores.items()]
        return sizes

    def _fit_lead(self, sources: _Sources, fallback: Chain) -> Clusters:
        beats = _beats_of(sources)
        clustering = LikelihoodKMeans(
            n_chains=self.n_chains,
            start=self.start,
            max_rounds=self.max_rounds,
            min_beats=self.min_beats,
            trainer=self._trainer,
            frame_rate=self.wavelets.frame_rate,
            seed=self.seed,
        )
        return clustering.fit(beats, train_chain(beats, fallback.sizes, self._trainer, fallback))

    def _offsets(self, strips: Sequence[MarkedStrip]) -> np.ndarray:
        """The present offsets, less the error that remains."""
        return np.asarray(self.offsets_s_ - self._usual_errors(strips))

    def _upright(self, strip: Strip, lead: int, chosen: np.ndarray) -> Beats:
        """A lead's beats, turned over if its chains find them more likely that way."""
        chains, beats = self._chains_for(strip.leads[lead]), Beats.of(strip, lead, chosen)
        few = Beats.of(strip, lead, chosen & (np.cumsum(chosen) <= _BEATS_FOR_POLARITY))
        backend, models = load_backend(self.backend), [chain.joined() for chain in chains]
        as_is, reversed_ = (
            backend.ranking_scores(models, own.sequences(chains[0].sizes, strip.frame_rate))
            .max(axis=1)
            .sum()
            for own in (few, replace(few, frames=-few.frames))
        )
        return replace(beats, frames=-beats.frames) if reversed_ > as_is else beats


def _sources_by_lead(strips: Sequence[MarkedStrip]) -> dict[str, _Sources]:
    """A lead has its own chains if at least half of the subjects have it."""
    sources: dict[str, _Sources] = defaultdict(list)
    pooled: _Sources = []
    for number, marked in enumerate(strips):
        names = marked.strip.leads
        usable = np.flatnonzero(marked.trainable.any(axis=1)).tolist()
        leads = sorted(usable, key=names.__getitem__)
        for lead in leads:
            sources[names[lead]].append((marked, lead))
        turn = np.roll(leads, -number * _LEADS_POOLED_PER_STRIP)[:_LEADS_POOLED_PER_STRIP]
        pooled += [(marked, lead) for lead in turn]
    n_subjects = len({marked.subject for marked in strips})
    return {
        lead: own
        for lead, own in sorted(sources.items())
        if 2 * len({marked.subject for marked, _ in own}) >= n_subjects
    } | {ANY_LEAD: pooled}


def _beats_of(sources: _Sources) -> MarkedBeats:
    return MarkedBeats.join([MarkedBeats.of(marked, lead) for marked, lead in sources])

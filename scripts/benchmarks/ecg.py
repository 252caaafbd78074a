"""Speed and memory of the ECG segmenters: python scripts/benchmarks/ecg.py [LUDB_FOLDER]

Times are CPU time on one thread. Without a folder the records are simulated.
"""

import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np
from threadpoolctl import threadpool_limits

from runner.core.recording import Recording
from runner.datasets.ludb import Ludb
from runner.datasets.simulated_ecg import SimulatedEcg
from runner.models.ecg.beat_net import BeatNet
from runner.models.ecg.chains import Beats
from runner.models.ecg.hmm import hmmlearn_backend, numba_backend
from runner.models.ecg.marked_beats import MarkedBeats, marked_strips
from runner.models.ecg.segmenter import Segmenter
from runner.models.ecg.wave_hmm import WaveHmm
from runner.models.networks.schedule import Schedule
from runner.signal.windowing import WholeRecordings

TRAINING_RECORDS = 120


def cpu_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def compare_backends(model: WaveHmm, recordings: Sequence[Recording]) -> None:
    strips = marked_strips(recordings, model.wavelets)
    beats = Beats.join([MarkedBeats.of(m, m.strip.leads.index("ii")).beats for m in strips])
    chains = model.chains_["ii"]
    sequences = beats.sequences(chains[0].sizes, model.wavelets.frame_rate)
    joined = [chain.joined() for chain in chains]
    print(f"\nµs per frame and 30-state chain, on {len(sequences.frames):,} frames")
    for label, name, models, count in (
        ("scoring, one chain", "log_likelihoods", joined[:1], 1),
        (f"scoring, {len(joined)} chains", "log_likelihoods", joined, len(joined)),
        ("Viterbi", "viterbi", joined[0], 1),
        ("forward-backward", "posteriors", joined[0], 1),
    ):
        slow, fast = (
            1e6 * cpu_seconds(partial(getattr(backend, name), models, sequences), 2)
            for backend in (hmmlearn_backend, numba_backend)
        )
        per = len(sequences.frames) * count
        print(
            f"  {label:20} hmmlearn {slow / per:6.2f}  numba {fast / per:.3f}  {slow / fast:.0f}x"
        )


def compare_starts(recordings: Sequence[Recording]) -> None:
    lead_ii = [replace(r, signal=r.signal[:, 1], channels=("ii",)) for r in recordings]
    samples = WholeRecordings().cut(lead_ii)[0]
    print("\nTraining log-likelihood per frame after the first and the last round, on lead II")
    for start in ("random", "shape"):
        model = WaveHmm(n_chains=10, start=start, learn_offsets=False).fit(samples)
        fits = model.tables()["clustering_rounds"].query("lead == 'ii'")["log_likelihood"]
        print(f"  {start:20} {fits.iloc[0]:.3f} to {fits.iloc[-1]:.3f} in {len(fits)} rounds")


def neurokit_alone(recording: Recording) -> None:
    """Its own detector, once on lead II, and its delineator on every lead."""
    import neurokit2

    rate = round(recording.rate)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        leads = [neurokit2.ecg_clean(lead, rate) for lead in recording.signal.T]
        peaks = neurokit2.ecg_peaks(leads[1], rate)[1]
        for lead in leads:
            neurokit2.ecg_delineate(lead, peaks, rate, method="prominence")


def compare_records(models: dict[str, Segmenter], recordings: Sequence[Recording]) -> None:
    methods: dict[str, Callable[[Recording], object]] = {n: m.segment for n, m in models.items()}
    if find_spec("neurokit2"):
        methods["NeuroKit2"] = neurokit_alone
    print("\nms per 10 s, 12-lead record (median)")
    for name, method in methods.items():
        seconds = np.median([cpu_seconds(partial(method, r), 2) for r in recordings])
        print(f"  {name:20} {1000 * seconds:.0f}")


def long_records(models: dict[str, Segmenter]) -> None:
    hour = SimulatedEcg(n_subjects=1, duration_s=3600).load().recordings[0]
    print(
        f"\nPeak of Python's and NumPy's memory, beside the signal ({hour.signal.nbytes >> 20} MB)"
    )
    for name, model in models.items():
        for minutes in (5, 60):
            part = replace(hour, signal=hour.signal[: round(60 * minutes * hour.rate)])
            tracemalloc.start()
            seconds = cpu_seconds(partial(model.segment, part))
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            print(f"  {name:20} {minutes:2} min: {peak >> 20} MB, {seconds:.1f} s while traced")


def main() -> None:
    loader = Ludb(path=sys.argv[1]) if sys.argv[1:] else SimulatedEcg(n_subjects=140)
    dataset = loader.load()
    training, unseen = dataset.recordings[:TRAINING_RECORDS], dataset.recordings[-20:]
    samples = WholeRecordings().cut(training)[0]
    few = np.arange(4)
    WaveHmm(n_chains=2).fit(samples.take(few))  # compiles the kernels
    hmm = WaveHmm(n_chains=10)
    seconds = cpu_seconds(partial(hmm.fit, samples))
    print(f"multi_hmm trains on {len(training)} records of {dataset.name} in {seconds:.0f} s")
    # A network is as fast after one epoch as after all.
    networks = BeatNet(n_networks=3, min_recordings=1, schedule=Schedule(max_epochs=1))
    networks.fit(samples.take(few))
    models: dict[str, Segmenter] = {"multi_hmm": hmm, "best": networks}
    compare_starts(training)
    compare_backends(hmm, unseen[:10])
    compare_records(models, unseen)
    long_records(models)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()

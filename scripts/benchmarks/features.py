"""The batched statistical and temporal features against TSFEL itself, on one core."""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from runner.datasets.simulated_hr import SimulatedHeartRate
from runner.features.handcrafted import Tsfel
from runner.signal.windowing import Sliding


def seconds_per_window(backend, samples):
    features = Tsfel(backend=backend)
    features.extract(samples.take(np.arange(2)))  # imports
    started = time.process_time()
    values, _ = features.extract(samples)
    return (time.process_time() - started) / len(samples), values


if __name__ == "__main__":
    samples, _ = Sliding(size=80, stride=10).cut(
        SimulatedHeartRate(n_subjects=64).load().recordings
    )
    with threadpool_limits(1):
        fast, ours = seconds_per_window("batched", samples)
        slow, theirs = seconds_per_window("tsfel", samples.take(np.arange(400)))
    np.testing.assert_allclose(ours[:400], theirs, rtol=1e-6, atol=1e-9)
    print(
        f"TSFEL {slow * 1e6:.0f} us a window, batched {fast * 1e6:.1f} us: {slow / fast:.0f} times"
    )

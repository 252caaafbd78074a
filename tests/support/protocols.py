"""Synthetic studies in which only the order of the tasks, or only the signal, tells the class."""

import numpy as np
import pandas as pd

import runner


def study(orders, seed=0, effect=0.0, length=(40, 60), rate=1.0, **facts):
    """A subject for each order, such as "abcd"; a dot is an unlabelled stretch.

    The signal is white noise, plus `effect` times the class's place in the alphabet.
    """
    rng, recordings = np.random.default_rng(seed), []
    for number, order in enumerate(orders):
        names = np.repeat(list(order), rng.integers(*length, size=len(order)))
        level = np.array([0 if name == "." else ord(name) - ord("a") for name in names])
        labels = pd.Categorical(np.where(names == ".", None, names))
        signal = effect * level + rng.normal(size=len(names))
        recordings.append(runner.Recording(f"s{number}", f"s{number}", signal, rate, ["x"], labels))
    return runner.Dataset("study", recordings, simulated=True, **facts)


def markov_orders(transitions, n_subjects, episodes, seed=0):
    rng, orders = np.random.default_rng(seed), []
    for _ in range(n_subjects):
        states = [0]
        for _ in range(rng.integers(*episodes)):
            states.append(rng.choice(len(transitions), p=transitions[states[-1]]))
        orders.append("".join(chr(ord("a") + state) for state in states))
    return orders


SLEEP_LIKE = [
    [0, 0.9, 0.1, 0, 0],
    [0.2, 0, 0.75, 0, 0.05],
    [0.2, 0.2, 0, 0.4, 0.2],
    [0.1, 0.05, 0.85, 0, 0],
    [0.4, 0.4, 0.2, 0, 0],
]

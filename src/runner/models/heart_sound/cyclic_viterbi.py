"""The best path of a semi-Markov chain whose states follow in a ring. Importing loads numba."""

import numba
import numpy as np


def decode(log_emission: np.ndarray, log_duration: np.ndarray) -> tuple[np.ndarray, float]:
    """The state of each frame, and the path's log score.

    `log_emission` is (frames, states); `log_duration[s, d - 1]` is the log probability that state
    s lasts d frames. The first and last stays may be cut short by the recording's ends, so they
    are scored by the chance of lasting at least that long.
    """
    survival = np.logaddexp.accumulate(log_duration[:, ::-1], axis=1)[:, ::-1]
    cumulative = np.zeros((log_emission.shape[1], len(log_emission) + 1))
    np.cumsum(log_emission.T, axis=1, out=cumulative[:, 1:])
    possible = np.isfinite(log_duration)
    shortest = possible.argmax(axis=1) + 1
    longest = possible.shape[1] - possible[:, ::-1].argmax(axis=1)
    tables = (np.ascontiguousarray(table[:, ::-1]) for table in (log_duration, survival))
    return _decode(cumulative, next(tables), next(tables), shortest, longest)


@numba.njit(cache=True)
def _decode(
    cumulative: np.ndarray,
    whole: np.ndarray,
    cut_short: np.ndarray,
    shortest: np.ndarray,
    longest: np.ndarray,
) -> tuple[np.ndarray, float]:
    """`whole` and `cut_short` score a stay by its length, from the longest down to one frame."""
    n_states, n_frames, size = cumulative.shape[0], cumulative.shape[1] - 1, whole.shape[1]
    # entering[s, t] scores the frames before t if s begins there, less what s would emit in them.
    entering = np.zeros((n_states, n_frames + 1))
    began = np.zeros((n_states, n_frames + 1), np.int32)
    best = np.zeros(n_states)
    for end in range(1, n_frames + 1):
        stays = cut_short if end == n_frames else whole
        for state in range(n_states):
            top, chosen = -np.inf, end - 1
            first = max(1, end - longest[state])
            last = end - (1 if end == n_frames else shortest[state])
            for start in range(last, first - 1, -1):
                place = numba.uint64(size - end + start)
                score = entering[state, numba.uint64(start)] + stays[state, place]
                if score > top:
                    top, chosen = score, start
            if end <= longest[state] and cut_short[state, size - end] > top:
                top, chosen = cut_short[state, size - end], 0
            best[state], began[state, end] = top + cumulative[state, end], chosen
            following = (state + 1) % n_states
            entering[following, end] = best[state] - cumulative[following, end]
    path = np.empty(n_frames, np.int8)
    state, end = int(np.argmax(best)), n_frames
    while end > 0:
        start = began[state, end]
        path[start:end] = state
        state, end = (state - 1) % n_states, start
    return path, best.max()

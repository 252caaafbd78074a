from functools import cache

import numpy as np
import pytest

from runner.signal.auto_windows import AutoWindows
from runner.signal.protocol import edit_distances, follows_protocol
from runner.signal.reordering import reorder, rest_between_tasks, with_episodes_shuffled
from runner.signal.windowing import Sliding
from runner.utilities.arrays import runs
from tests.support.protocols import SLEEP_LIKE, markov_orders, study

RNG = np.random.default_rng(0)


def is_protocol(orders, **options):
    return follows_protocol(Sliding(size=4, stride=4).cut(study(orders, **options).recordings)[0])


def test_edit_distances_equal_the_recursive_definition():
    @cache
    def plain(a, b):
        if not a or not b:
            return len(a) + len(b)
        changed = plain(a[1:], b[1:]) + (a[0] != b[0])
        return min(changed, plain(a[1:], b) + 1, plain(a, b[1:]) + 1)

    rng = np.random.default_rng(1)
    for _ in range(30):
        first, *others = (rng.integers(3, size=rng.integers(1, 12)) for _ in range(6))
        assert list(edit_distances(first, others)) == [plain((*first,), (*o,)) for o in others]


@pytest.mark.parametrize(
    "orders",
    [
        ["ab"] * 5,
        ["abcd"] * 2,
        ["a.b.c.d"] * 3 + ["abcd"] * 3,
        ["abacadaea"] * 6,
        ["abcdefg" * 2, "abcefg" + "abcdefg", "abcdefg" + "bcdefg", "abcdefg" + "abdcefg"],
        ["abcd", "dcba"] * 5,
        [("abcde" * 3)[start : start + 10] for start in range(5)] * 2,
        ["abcd"] * 7 + ["cadb", "bdac"],
    ],
    ids=["two", "pair", "pauses", "rest", "slips", "two orders", "rotated", "most"],
)
def test_a_protocol_is_found(orders):
    assert is_protocol(orders)


@pytest.mark.parametrize("seed", range(5))
def test_random_orders_and_usual_transitions_are_no_protocol(seed):
    rng = np.random.default_rng(seed)
    assert not is_protocol(["".join(rng.permutation(list("abcdef"))) for _ in range(12)])
    assert not is_protocol(markov_orders(SLEEP_LIKE, 12, (25, 60), seed))
    assert not is_protocol(markov_orders([[0, 1], [1, 0]], 16, (5, 60), seed))


def test_a_daily_habit_is_no_protocol_but_a_timed_day_is():
    assert not is_protocol(["abcbda"] * 8, rate=1 / 60, length=(60, 300))
    assert is_protocol(["abcbda"] * 8, rate=1 / 60, length=(200, 205))


def test_subjects_with_one_class_each_have_no_order():
    assert not is_protocol(["a", "b"] * 4)


def test_rest_is_the_class_between_the_tasks():
    assert rest_between_tasks(study(["babcbd"] * 3).recordings) == "b"
    assert rest_between_tasks(study(["abc" * 3] * 3).recordings) is None
    assert rest_between_tasks(study(["ab"] * 3).recordings) is None


def shuffles(order, rest):
    """The classes on the two sides of each splice, and each new order."""
    (recording,) = study([order]).recordings
    recording.signal[:, 0] = np.arange(len(recording))
    names, splices, orders = recording.labels.add_categories(".").fillna("."), set(), set()
    for _ in range(200):
        origin = reorder(recording, "pauses", rest, RNG).signal[:, 0].astype(int)
        assert sorted(origin) == list(range(len(recording)))
        splices |= {
            (names[origin[i]], names[origin[i + 1]]) for i in np.flatnonzero(np.diff(origin) != 1)
        }
        tasks = [name for name in names[origin] if name not in (".", rest)]
        orders.add("".join(np.array(tasks)[runs(np.array(tasks))[0]]))
    return splices, orders


@pytest.mark.parametrize(("order", "pause"), [("rarbrcr", "r"), (".a.b.c.", ".")])
def test_recordings_are_spliced_in_their_pauses_alone(order, pause):
    splices, orders = shuffles(order, "r")
    assert splices == {(pause, pause)} and len(orders) == 6


def test_tasks_without_a_pause_between_them_are_parted_too():
    assert len(shuffles("rabrcr", "r")[1]) == len(shuffles("abc", None)[1]) == 6


def test_shuffled_windows_keep_their_labels_and_subjects_and_lose_their_order():
    samples = Sliding(size=4, stride=4).cut(study(["abcd"] * 40).recordings)[0]
    samples = samples.with_features(np.arange(len(samples))[:, None], ["row"])
    shuffled = with_episodes_shuffled(samples, RNG)
    origin = shuffled.features[:, 0]
    assert sorted(origin) == list(range(len(samples)))
    assert (samples.labels[origin] == shuffled.labels).all()
    assert (samples.subjects[origin] == shuffled.subjects).all()
    assert follows_protocol(samples) and not follows_protocol(shuffled)


def test_automatic_windows_are_shortened_if_most_would_span_a_change():
    trials = study(["abcd"] * 2, rate=200, length=(990, 1010)).recordings
    assert AutoWindows().suited_to(trials).size == 300
    assert (
        AutoWindows().suited_to(study("ab", rate=200, length=(990, 1010)).recordings).size is None
    )

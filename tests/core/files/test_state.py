from collections import deque
from dataclasses import dataclass, field

import numpy as np
import pytest

from second_skin.files.state import MALFORMED, dump_state, load_state, restore, snapshot


@dataclass(frozen=True)
class Reading:
    time: float


@dataclass(frozen=True)
class Named(Reading):
    name: bytes


@dataclass(eq=False)
class Counter:
    _total: np.ndarray
    queue: deque[Reading] = field(default_factory=deque)
    by_port: dict[int, tuple[int, Reading | None]] = field(default_factory=dict)

    def __post_init__(self):
        self.rate = 60


def used():
    return Counter(np.array([1.5, np.nan]), deque([Named(-np.inf, b"\0\xff")]), {3: (1, Reading(0.1))})


def test_a_state_comes_back_whole_through_json_and_leaves_configuration_alone():
    counter = Counter(np.zeros(2))
    counter.rate = 30
    assert restore(counter, load_state(dump_state(snapshot(used())))) is counter
    assert (counter.queue, counter.by_port, counter.rate) == (used().queue, used().by_port, 30)
    np.testing.assert_array_equal(counter._total, used()._total)


def test_a_snapshot_shares_nothing_with_either_side():
    source, target = used(), Counter(np.zeros(2))
    plain = snapshot(source)
    restore(target, plain)
    source._total[0] = target._total[0] = 9
    assert plain["total"][0] == 1.5


@pytest.mark.parametrize(
    "plain", [{"sum": 1}, {"queue": 3}, {"queue": [{"$kind": "Path"}]}, {"by_port": {"x": []}}]
)
def test_what_was_not_stored_here_is_not_restored(plain):
    with pytest.raises(MALFORMED):
        restore(used(), plain)

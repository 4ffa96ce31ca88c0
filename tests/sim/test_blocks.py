import itertools

import numpy as np
import pytest

from kalsync.sim.blocks import chunks, joined, mark_last, with_margins


def cut_at_random(seed):
    rng = np.random.default_rng(seed)
    samples = np.arange(1, rng.integers(2, 300)) + 0j
    return samples, np.split(samples, np.sort(rng.integers(0, len(samples), rng.integers(30))))


@pytest.mark.parametrize("seed", range(20))
def test_chunks_do_not_depend_on_the_blocks(seed):
    samples, blocks = cut_at_random(seed)
    expected = np.split(samples, range(16, len(samples) - 15, 16))
    np.testing.assert_equal(list(chunks(blocks, 16)), expected)


@pytest.mark.parametrize("seed", range(20))
def test_margins_hold_the_neighbours_and_then_silence(seed):
    samples, blocks = cut_at_random(seed)
    found = list(with_margins(blocks, 16, 5))
    for start, padded in found:
        np.testing.assert_array_equal(padded, np.pad(samples, 5)[start : start + len(padded)])
    np.testing.assert_array_equal(joined(padded[5:-5] for _, padded in found), samples)


def test_an_endless_stream_is_read_only_as_far_as_needed():
    counter = itertools.count()
    next(chunks((np.full(10, n, complex) for n in counter), 100))
    assert next(counter) == 20


def test_nothing_gives_nothing():
    assert list(chunks([], 4)) == list(with_margins([], 4, 2)) == list(mark_last([])) == []


def test_only_the_last_is_marked():
    assert list(mark_last("abc")) == [("a", False), ("b", False), ("c", True)]

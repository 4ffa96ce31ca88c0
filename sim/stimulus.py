"""A signal that suits any core's parameters, for self-tests, test benches and demonstrations."""

import numpy as np
from numpy.random import Generator

from ..boards.self_test import STORED_SAMPLES, Vectors, self_test_vectors
from ..model.arrays import Complexes
from ..model.params import Params
from ..model.payload import Words
from .kinds import kind_of


def typical_burst(params: Params, rng: Generator, length: int) -> tuple[Complexes, Complexes]:
    """``length`` samples at the design's SNR, and the training that the core needs."""
    return kind_of(params).typical_burst(rng, length)


def typical_words(params: Params, length: int) -> Words:
    """One whole burst of ``length`` samples as input transfers, the same every time.

    Any tag is random, so that one that goes astray, or loses a bit, shows in the results.
    """
    rng = np.random.default_rng(0)
    return _tagged(params, rng, params.encode(*typical_burst(params, rng, length), last=True))


def typical_vectors(params: Params) -> Vectors:
    """For the self-test of a bitstream."""
    rng = np.random.default_rng(0)
    if loop := kind_of(params).typical_loop(rng, STORED_SAMPLES):
        samples, passes = loop
        words = _tagged(params, rng, params.encode(samples))
        return self_test_vectors(params, words, passes, is_one_burst=True)
    return self_test_vectors(params, typical_words(params, STORED_SAMPLES))


def _tagged(params: Params, rng: Generator, words: Words) -> Words:
    if params.tag_bits:
        words["tag"] = rng.integers(1 << params.tag_bits, size=len(words["last"]))
    return words

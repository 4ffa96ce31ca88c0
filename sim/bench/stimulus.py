"""The signals on which designs are tried: simulated ones, or the bursts of a recording."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...model.arrays import Complexes, Reals
from ...model.params import Params, check_count, check_number
from ...model.results import Result
from ..blocks import NO_SAMPLES
from ..engines import open_engine

DEFAULT_SYMBOLS = 1 << 18
_FRESH_MULTIPLE = 4


class Burst(NamedTuple):
    """Samples at the core's nominal level, and what is known of them."""

    samples: Complexes
    known: Complexes = NO_SAMPLES
    """The training that the core is given."""
    sent: Complexes = NO_SAMPLES
    """Every symbol, if the burst is simulated."""
    idle: int = 0
    """Symbols' worth of noise alone, before the signal starts."""
    timing: Reals | None = None
    """The centre of each sent symbol, in samples, for a core that has to find them."""

    def truth(self, reference: Result) -> Complexes:
        """In a recording, the float model's decisions stand in for what was sent."""
        return self.sent if len(self.sent) else reference.decisions


@dataclass(frozen=True, kw_only=True)
class Simulated:
    """Signals with the modulation, SNR, linewidth and Doppler of the core's parameters."""

    offset: float | None = None
    """For carrier recovery: the largest offset, in cycles per symbol. ``None``: 0.1 / symmetry."""
    symbols: int = DEFAULT_SYMBOLS
    """In each trial. Four times as many halve its confidence interval."""
    seed: int = 1

    def __post_init__(self) -> None:
        if self.offset is not None:
            check_number("--offset", self.offset, 0, 0.25, "cycles per symbol")
        check_symbols(self.symbols)
        check_count("--seed", self.seed, 0, 2**63 - 1)

    @property
    def name(self) -> str:
        return f"simulated, seed {self.seed}"

    def draw(self, fresh: bool) -> tuple[Generator, int]:
        """A generator, and how many trials' worth of bursts to draw from it."""
        return np.random.default_rng([fresh, self.seed]), _FRESH_MULTIPLE if fresh else 1


@dataclass(frozen=True, kw_only=True)
class RecordedBursts:
    """A recording, as a core takes it."""

    name: str
    digest: str
    """Stands for the bursts, in comparisons and in the cache's keys."""
    bursts: tuple[Burst, ...] = field(repr=False, compare=False)


Stimulus = Simulated | RecordedBursts


def receive(engine: str, params: Params, bursts: Iterable[Burst]) -> Iterator[Result]:
    """Each burst through a core fresh out of reset."""
    start = open_engine(engine, params)
    return (start().process(burst.samples, burst.known, True) for burst in bursts)


def check_symbols(symbols: int) -> None:
    check_count("--symbols", symbols, 1 << 14, 1 << 22)

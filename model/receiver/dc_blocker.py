"""The DC blocker: each sample, less a running mean that narrows in gears from a burst's start."""

from dataclasses import dataclass
from typing import NamedTuple

from ..arrays import Ints
from ..fixed import FLOOR, SATURATE, WRAP, Format, Q, narrow
from ..golden import StageModel
from ..jit import compiled_flat
from ..payload import Payload, Words
from ..record import Record
from ..stage import LAST, RESTART, StageParams, tag_field
from .step import complex_field

GEAR_BITS = 2
"""Each gear remembers 2**2 times as long as the one before."""
SETTLING_BITS = 2
"""A gear ends at an age of 2**2 times its memory, when the offset is down by 26 dB or more."""


@dataclass(frozen=True, kw_only=True)
class DcBlockerParams(StageParams):
    """It starts afresh at ``restart``, and after ``last``."""

    sample: Format
    first_memory_bits: int
    """In its first gear, the mean forgets in 2**this samples."""
    gears: int
    tag_bits: int | None = None
    clocks: int = 1
    """Those that it may spend on each sample. They change no result."""

    @property
    def input(self) -> Payload:
        sample = complex_field(self.sample)
        return Payload(sample=sample, last=LAST, restart=RESTART, **tag_field(self.tag_bits))

    @property
    def output(self) -> Payload:
        return self.input

    @property
    def design(self) -> "DcBlockerDesign":
        longest = self.first_memory_bits + GEAR_BITS * (self.gears - 1)
        mean = Q(self.sample.integer, self.sample.fraction + longest)
        return DcBlockerDesign(self.sample, mean, self.first_memory_bits, self.gears)


class DcBlockerDesign(NamedTuple):
    sample: Format
    mean: Format
    """It has room for every bit of the smallest step."""
    first_memory_bits: int
    gears: int


class DcBlockerState(Record):
    mean_re: int
    mean_im: int
    re: int
    im: int
    """These two are the latest result."""
    age: int
    gear: int
    is_running: bool


class DcBlockerModel(StageModel):
    params: DcBlockerParams

    def reset(self) -> None:
        self._state = DcBlockerState.new()

    def _process(self, words: Words) -> Words:
        out = {name: array.copy() for name, array in words.items()}
        _run(self.params.design, self._state, out["sample"], out["last"], out["restart"])
        return out


@compiled_flat
def _run(d: DcBlockerDesign, s: DcBlockerState, samples: Ints, last: Ints, restart: Ints) -> None:
    for n in range(len(samples)):
        is_first = restart[n] or not s.is_running
        if is_first:
            s.mean_re = s.mean_im = s.re = s.im = s.age = s.gear = 0
        memory_bits = d.first_memory_bits + GEAR_BITS * s.gear
        s.re, s.mean_re = _block(d, samples[n, 0], s.re, s.mean_re, memory_bits)
        s.im, s.mean_im = _block(d, samples[n, 1], s.im, s.mean_im, memory_bits)
        samples[n, 0], samples[n, 1] = s.re, s.im
        if s.gear < d.gears - 1 and s.age >> (memory_bits + SETTLING_BITS):
            s.gear += 1
        s.age += not is_first
        s.is_running = not last[n]


@compiled_flat
def _block(
    d: DcBlockerDesign, word: int, earlier: int, mean: int, memory_bits: int
) -> tuple[int, int]:
    """One rail's result, and its next mean.

    The mean takes the ``earlier`` result, so that hardware has two clocks to go round the loop.
    """
    excess = word - narrow(mean, d.mean.fraction, d.sample, FLOOR, WRAP)
    step = earlier << (d.mean.fraction - d.sample.fraction - memory_bits)
    return (
        narrow(excess, d.sample.fraction, d.sample, FLOOR, SATURATE),
        narrow(mean + step, d.mean.fraction, d.mean, FLOOR, WRAP),
    )

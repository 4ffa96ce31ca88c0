"""The DC blocker: each sample, less a running mean."""

import numpy as np

from ...arrays import Complexes
from ...jit import compiled
from ...record import Record
from ..dc_blocker import GEAR_BITS, SETTLING_BITS, DcBlockerDesign, DcBlockerParams


class _State(Record):
    offset: complex
    latest: complex
    age: int
    gear: int


class DcBlockerReference:
    """Takes the samples of one burst, in pieces of any length."""

    def __init__(self, params: DcBlockerParams) -> None:
        self._design, self._state = params.design, _State.new()

    def process(self, samples: Complexes) -> Complexes:
        blocked = np.array(samples, np.complex128)
        _run(self._design, self._state, blocked)
        return blocked


@compiled
def _run(d: DcBlockerDesign, s: _State, samples: Complexes) -> None:
    for n in range(len(samples)):
        memory_bits = d.first_memory_bits + GEAR_BITS * s.gear
        samples[n] -= s.offset
        s.offset, s.latest = s.offset + s.latest / (1 << memory_bits), samples[n]
        if s.gear < d.gears - 1 and s.age > 1 << (memory_bits + SETTLING_BITS):
            s.gear += 1
        s.age += 1

"""The golden model of ``ekf-fast``: to polar form, acquire, track, and back."""

import numpy as np

from ..arrays import Ints
from ..constellation import slice_symbol
from ..cordic import to_polar
from ..fixed import FLOOR, SATURATE, WRAP, narrow
from ..jit import compiled
from ..payload import Words
from .acquisition import seeds
from .design import EkfFastDesign, design_ekf_fast
from .loop import LoopState, run_loop
from .params import EkfFastParams
from .plan import LOOP_DELAY


class EkfFastModel:
    """Starts as the core does after reset, and keeps its state from one call to the next."""

    def __init__(self, params: EkfFastParams) -> None:
        self.params = params
        self._design = design_ekf_fast(params)
        self._loop = LoopState()
        self._late = np.zeros((LOOP_DELAY, 3), np.int64)
        self._unfinished_period = np.zeros((2, 0), np.int64)

    def process(self, words: Words) -> Words:
        """One output transfer for each input transfer."""
        d, samples = self._design, self.params.input.check(words)["sample"]
        out = self.params.output.empty(len(samples))
        magnitudes, angles = polar = _to_polar(d, samples)

        period, earlier = d.acquisition.timetable.period, self._unfinished_period.shape[1]
        periods = np.concatenate([self._unfinished_period, polar], axis=1)
        self._unfinished_period = periods[:, periods.shape[1] // period * period :].copy()

        offsets = np.empty_like(angles)
        self._loop = run_loop(
            d.loop, self._loop, self._late, magnitudes, angles,
            seeds(d.acquisition, *periods), period - 1 - earlier, period,
            offsets, out["phase"], out["frequency"], out["locked"],
        )  # fmt: skip
        _to_symbols(d, magnitudes, offsets, out["symbol"], out["bits"])
        return out


@compiled
def _to_polar(d: EkfFastDesign, samples: Ints) -> Ints:
    polar = np.empty((2, len(samples)), np.int64)
    for n in range(len(samples)):
        magnitude, polar[1, n] = to_polar(samples[n, 0], samples[n, 1], d.cordic)
        polar[0, n] = narrow(
            magnitude, d.cordic.vector.fraction, d.formats.magnitude, FLOOR, SATURATE
        )
    return polar


@compiled
def _to_symbols(
    d: EkfFastDesign, magnitudes: Ints, offsets: Ints, symbols: Ints, bits: Ints
) -> None:
    f = d.formats
    fraction = f.magnitude.fraction + f.phasor.fraction
    for n in range(len(offsets)):
        rotation = narrow(offsets[n], f.angle.fraction, f.rotation, FLOOR, WRAP)
        for part in range(2):
            product = magnitudes[n] * d.phasors[rotation, part]
            symbols[n, part] = narrow(product, fraction, f.symbol, FLOOR, SATURATE)
        bits[n] = slice_symbol(symbols[n, 0], symbols[n, 1], f.symbol.fraction, d.bits)

"""The golden model of ``klms``: section 5 of Lindbom's paper, in the form of ``gains.py``."""

import numpy as np

from ..arrays import Ints
from ..fixed import FLOOR, NEAREST, SATURATE, Format, add, narrow
from ..jit import compiled
from ..payload import Words
from .design import Coefficient, KlmsDesign, design_klms
from .params import KlmsParams

_UNKNOWN = -1
"""Stands for the symbols before a burst, which neither predict nor update."""


class KlmsModel:
    """Starts as the core does after reset, and keeps its state from one call to the next."""

    def __init__(self, params: KlmsParams) -> None:
        self.params = params
        self._design = design_klms(params)
        self._taps = np.zeros((params.taps, 2), np.int64)
        self._slopes = np.zeros((params.taps, 2), np.int64)
        self._symbols = np.full(params.taps, _UNKNOWN, np.int64)

    def process(self, words: Words) -> Words:
        """One output transfer for each input transfer."""
        words = self.params.input.check(words)
        out = self.params.output.empty(len(words["sample"]))
        _run(self._design, self._taps, self._slopes, self._symbols, *words.values(), *out.values())
        return out


@compiled
def _run(
    d: KlmsDesign, taps: Ints, slopes: Ints, symbols: Ints,
    samples: Ints, known: Ints, known_bits: Ints, bits: Ints, taps_out: Ints,
) -> None:  # fmt: skip
    """``symbols[k]`` is d(n - k) as a power of j."""
    f = d.formats
    for n in range(len(samples)):
        y_re, y_im, y_fraction = samples[n, 0], samples[n, 1], f.sample.fraction
        if d.is_qpsk:
            y_re, y_im, y_fraction = y_re + y_im, y_im - y_re, y_fraction + 1

        h = taps_out[n]
        for k in range(len(taps)):
            for part in range(2):
                h[k, part] = narrow(taps[k, part], f.tap.fraction, f.tap_out, FLOOR, SATURATE)

        # Take away the echoes of earlier symbols, and decide on what is left.
        echo_re = echo_im = 0
        for k in range(len(taps) - 1, 0, -1):
            symbols[k] = symbols[k - 1]
            re, im = _times_symbol(h[k, 0], h[k, 1], symbols[k])
            echo_re, echo_im = echo_re + re, echo_im + im
        fraction = f.tap_out.fraction
        r_re = add(y_re, y_fraction, -echo_re, fraction, f.residual, FLOOR, SATURATE)
        r_im = add(y_im, y_fraction, -echo_im, fraction, f.residual, FLOOR, SATURATE)
        bits[n] = known_bits[n] if known[n] else _decide(r_re, r_im, h[0, 0], h[0, 1], d.is_qpsk)
        symbols[0] = d.quarter_turns[bits[n]]

        # ε(n) = y(n) - φᴴ(n)·θ(n)
        re, im = _times_symbol(h[0, 0], h[0, 1], symbols[0])
        error_re = add(r_re, f.residual.fraction, -re, fraction, f.error, FLOOR, SATURATE)
        error_im = add(r_im, f.residual.fraction, -im, fraction, f.error, FLOOR, SATURATE)

        # x_k(n+1) = F·x_k(n) + L·conj(d(n-k))·ε(n). All taps have the same L, so L·ε comes first.
        tap_re = _scale(error_re, f.error, d.tap_gain, f.tap)
        tap_im = _scale(error_im, f.error, d.tap_gain, f.tap)
        slope_re = _scale(error_re, f.error, d.slope_gain, f.slope)
        slope_im = _scale(error_im, f.error, d.slope_gain, f.slope)
        for k in range(len(taps)):
            conjugate = _UNKNOWN if symbols[k] == _UNKNOWN else -symbols[k] % 4
            tap_step = _times_symbol(tap_re, tap_im, conjugate)
            slope_step = _times_symbol(slope_re, slope_im, conjugate)
            for part in range(2):
                slope = slopes[k, part]
                tap = taps[k, part] + narrow(slope, f.slope.fraction, f.tap, FLOOR, SATURATE)
                tap += tap_step[part] - _scale(h[k, part], f.tap_out, d.damping, f.tap)
                slope += slope_step[part] - _scale(h[k, part], f.tap_out, d.stiffness, f.slope)
                taps[k, part] = narrow(tap, f.tap.fraction, f.tap, FLOOR, SATURATE)
                slopes[k, part] = narrow(slope, f.slope.fraction, f.slope, FLOOR, SATURATE)


@compiled
def _decide(r_re: int, r_im: int, h_re: int, h_im: int, is_qpsk: bool) -> int:
    """The bits of the symbol d for which h·d lies nearest to r."""
    matched_re, matched_im = r_re * h_re + r_im * h_im, r_im * h_re - r_re * h_im
    if not is_qpsk:
        return int(matched_re >= 0)
    # Times 1 + j, back onto the diagonals, where each bit is a sign.
    return 2 * int(matched_re - matched_im >= 0) + int(matched_re + matched_im >= 0)


@compiled
def _times_symbol(re: int, im: int, quarter_turns: int) -> tuple[int, int]:
    if quarter_turns == _UNKNOWN:
        return 0, 0
    if quarter_turns & 1:
        re, im = -im, re
    return (-re, -im) if quarter_turns & 2 else (re, im)


@compiled
def _scale(word: int, source: Format, by: Coefficient, to: Format) -> int:
    return narrow(word * by.word, source.fraction + by.fraction, to, NEAREST, SATURATE)

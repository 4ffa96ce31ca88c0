"""How much of a signal the receiver missed, judged from the symbols that it gave.

Its AGC brings noise to the level of a signal, so the two are told apart by their steadiness.
"""

import numpy as np
import scipy

from ....model.arrays import Bools, Complexes
from ...diagnosis.evidence import Ratio
from ...diagnosis.presence import power_of

_BLOCK = 512
_SIGNAL, _NOISE = 1.6, 1.75
"""Kurtosis. In a block, that of noise is 2, give or take 0.09. No constellation has over 1.4."""
_FAINT, _LOUD = 0.6, 1.8
"""Powers that an AGC within its range leaves only for a moment."""
_TONE = 0.2
"""A bare carrier or idle fill has this share of its power in one line, and no symbol clock."""


class Presence:
    """``grace`` is the number of symbols that the core may take to acquire a signal."""

    def __init__(self, grace: int) -> None:
        self.missed = Ratio()
        """Of the symbols of signal: those that the core did not follow."""
        self.timed, self.faint, self.loud = Ratio(), Ratio(), Ratio()
        """Of the same: with timing lock, and with the AGC at either end of its range."""
        self.acquiring = 0
        """Symbols of signal that the core is not blamed for."""
        self._most_power, self._grace, self._waited = 0.0, grace, 0

    @property
    def is_all_faint(self) -> bool:
        """Not even noise came within the AGC's range."""
        return self._most_power < _FAINT

    def start_burst(self) -> None:
        self._waited = 0

    def add(self, symbols: Complexes, is_followed: Bools, is_timed: Bools) -> None:
        count = max(len(symbols) // _BLOCK, 1)
        columns = (np.array_split(column, count) for column in (symbols, is_followed, is_timed))
        for block in zip(*columns, strict=True):
            self._add_block(*block)

    def _add_block(self, symbols: Complexes, is_followed: Bools, is_timed: Bools) -> None:
        powers, count = power_of(symbols), len(symbols)
        power = float(powers.mean()) or 1e-12
        self._most_power = max(self._most_power, power)
        kurtosis = np.mean(powers**2) / power**2
        if is_followed.any():
            forgiven, self._waited = min(self._waited, self._grace), 0
            self.missed.add(-forgiven, count)
            self.acquiring += forgiven
        elif kurtosis < _SIGNAL and not _is_tone(symbols):
            self.missed.add(count, count)
            self._waited += count
        else:
            self._waited *= bool(kurtosis < _NOISE)
            return
        self.timed.add(is_timed, count)
        self.faint.add(count * (power < _FAINT and kurtosis < _SIGNAL), count)
        self.loud.add(count * (power > _LOUD and kurtosis < _SIGNAL), count)


def _is_tone(symbols: Complexes) -> bool:
    lines = power_of(np.asarray(scipy.fft.fft(symbols), np.complex128))
    return bool(lines.max() >= _TONE * lines.sum())

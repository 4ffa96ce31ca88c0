"""The sync word's stage in floating point. ``../sync_word.py`` gives its rules."""

import dataclasses

import numpy as np

from ...results import Reception
from ..sync_word import SyncWordParams, WordSearch


class SyncWordReference:
    """Takes the results of one burst, in pieces of any length."""

    def __init__(self, params: SyncWordParams) -> None:
        self._params, self._search = params, WordSearch(params)
        self._previous = np.zeros((2, 1))
        """The imaginary parts of the latest symbol and decision."""

    def process(self, given: Reception) -> Reception:
        params, c = self._params, self._params.constellation
        bits, locked = given.bits.astype(np.int64), given.locked.astype(np.int64)
        turns, frame = self._search.process(bits, locked, np.zeros_like(bits))
        marked = dataclasses.replace(given, frame=frame.astype(bool))
        if params.sought_in == "data":
            return marked

        values = np.stack([given.symbols, given.decisions])
        if params.is_staggered:
            rails = np.hstack([self._previous, values.imag])
            values = np.where(turns % 2, values.real + 1j * rails[:, :-1], values)
            self._previous = rails[:, -1:]
        angle = 2 * np.pi * turns / c.symmetry
        symbols, decisions = values * np.exp(1j * angle)
        bits = c.nearest(decisions)
        return dataclasses.replace(
            marked,
            symbols=symbols,
            decisions=c.points[bits],
            bits=bits.astype(np.uint8),
            phase=(given.phase - angle + np.pi) % (2 * np.pi) - np.pi,
        )

"""The description of the whole receiver."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Self, cast

import numpy as np
from numpy.random import Generator

from ....model.arrays import Complexes, Reals
from ....model.receiver.params import ReceiverParams
from ....model.results import Reception, Result, concatenate
from ...blocks import NO_SAMPLES, Blocks
from ...capture import Capture
from ...feed import Chunk, FindLevels
from ...pairing import Piece
from ...waveforms import shaped_bursts
from ..carrier.kind import CarrierKind
from .level import loudest_level
from .tuning import tuned

_PIECE = 1 << 13
"""Symbols that are judged together. At a high ratio, a chunk of samples holds only a few."""


class ReceiverKind(CarrierKind):
    """A core whose result is a ``Reception``."""

    params: ReceiverParams

    serves = (ReceiverParams,)
    purpose = "is a whole receiver"
    needs_front_end = False

    def typical_burst(self, rng: Generator, length: int) -> tuple[Complexes, Complexes]:
        params = self.params
        sent = rng.choice(params.constellation.points, math.ceil(length / params.decimation))
        burst = shaped_bursts(
            rng, sent, params.decimation, params.design_snr, rolloff=params.rolloff,
            center=params.center, offset=0.02, is_staggered=params.is_staggered,
        )  # fmt: skip
        return burst.received[:length], NO_SAMPLES

    def level_finder(self, preview: Iterable[Blocks]) -> FindLevels:
        level = loudest_level(preview, self.params.samples_per_symbol)
        return lambda samples, known, previous: np.full(len(samples), level)

    def tuned_to(self, capture: Capture) -> Self:
        return type(self)(tuned(self.params, capture))

    def bursts(
        self,
        capture: Capture,
        on_read: Callable[[int], None] = lambda count: None,
        watch: Callable[[Iterator[Complexes]], Iterator[Complexes]] = iter,
        on_removed: Callable[[Reals, Reals], None] = lambda phase, frequency: None,
    ) -> Iterator[Iterator[Complexes]]:
        return (watch(capture.samples(row, on_read)) for row in range(capture.recording.rows or 1))

    def pieces(self, released: Iterable[tuple[Chunk, Result]]) -> Iterator[Piece]:
        """A result's sample is its symbol with the carrier put back: what the AGC gave."""
        waiting: list[Reception] = []
        for chunk, result in released:
            waiting.append(cast(Reception, result))
            if chunk.last or sum(len(each.decisions) for each in waiting) >= _PIECE:
                whole, waiting = concatenate(waiting), []
                yield Piece(whole.symbols * np.exp(1j * whole.phase), whole)

    def placed(self, result: Result, start: int) -> Result:
        reception = cast(Reception, result)
        return dataclasses.replace(reception, timing=reception.timing + start)

"""The description of the whole receiver."""

import dataclasses
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Self, cast

import numpy as np
from numpy.random import Generator

from ....model.arrays import Complexes, Reals
from ....model.params import Params
from ....model.receiver.params import ReceiverParams
from ....model.results import Reception, Result, concatenate
from ...bench.stimulus import Stimulus
from ...blocks import NO_SAMPLES, Blocks
from ...capture import Capture
from ...diagnosis import Evidence
from ...feed import Chunk, FindLevels
from ...frontend import FrontEnd
from ...pairing import Piece
from ...summary import Summary
from ..carrier.kind import CarrierKind
from . import signals
from .bench import ReceiverBench
from .case import ReceiverCase
from .causes import CAUSES
from .evidence import ReceiverEvidence
from .level import loudest_level
from .plots import plot_reception
from .summary import ReceiverSummary
from .tuning import tuned

_PIECE = 1 << 13
"""Symbols that are judged together. At a high ratio, a chunk of samples holds only a few."""


class ReceiverKind(CarrierKind):
    """A core whose result is a ``Reception``."""

    params: ReceiverParams

    serves = (ReceiverParams,)
    purpose = "is a whole receiver"
    needs_front_end = False
    summary = ReceiverSummary
    evidence = ReceiverEvidence
    case = ReceiverCase
    causes = CAUSES

    def typical_burst(self, rng: Generator, length: int) -> tuple[Complexes, Complexes]:
        return signals.typical_burst(self.params, rng, length), NO_SAMPLES

    def typical_loop(self, rng: Generator, most: int) -> tuple[Complexes, int]:
        return signals.typical_loop(self.params, rng, most)

    def level_finder(self, preview: Iterable[Blocks]) -> FindLevels:
        level = loudest_level(preview, self.params.samples_per_symbol)
        return lambda samples, known, previous: np.full(len(samples), level)

    def tuned_to(self, capture: Capture) -> Self:
        return type(self)(tuned(self.params, capture))

    def is_reached_from(self, built: Params) -> bool:
        ours, theirs = self.params, cast(ReceiverParams, built)
        has_same_range = ours.rates._replace(nominal=theirs.rates.nominal) == theirs.rates
        return has_same_range and ours.rolloff == theirs.rolloff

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

    def plot(
        self, summary: Summary, evidence: Evidence, title: str, path: Path, *,
        front_end: FrontEnd | None = None, sample_rate: float | None = None,
        failure: str | None = None,
    ) -> None:  # fmt: skip
        plot_reception(summary, cast(ReceiverEvidence, evidence), title, path, sample_rate, failure)

    def bench(self, stimulus: Stimulus, fresh: bool) -> ReceiverBench:
        return ReceiverBench(self.params, stimulus, fresh)

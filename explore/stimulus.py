"""The user's recording, as a signal on which designs are tried."""

import hashlib
import logging
import math
from dataclasses import dataclass
from typing import Self

from ..hdl.registry import check_has_hardware
from ..model.errors import InputError, naming
from ..model.fixed import Q
from ..model.params import Params, format_limits
from ..sim.bench.stimulus import DEFAULT_SYMBOLS, Burst, RecordedBursts, Simulated, check_symbols
from ..sim.blocks import NO_SAMPLES, joined
from ..sim.capture import Capture, read_known
from ..sim.feed import Feeder
from ..sim.kinds import kind_of
from ..sim.receive import known_by_burst
from .widths import with_formats

__all__ = ["DEFAULT_SYMBOLS", "Recorded", "Simulated", "Stimulus"]

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Recorded(RecordedBursts):
    """A recording, as a core takes it. Make one with ``read``."""

    @classmethod
    def read(
        cls, capture: Capture, params: Params, *, training: Capture | None = None,
        normalize: bool = True, symbols: int = DEFAULT_SYMBOLS,
    ) -> Self:  # fmt: skip
        """The first ``symbols`` symbols, as ``recover`` and ``track`` would feed them."""
        check_has_hardware(params)
        check_symbols(symbols)
        kind = kind_of(params).tuned_to(capture)
        if kind.params != params:
            raise InputError(f"the rates, centre or roll-off of {capture.name} are not the core's")
        if kind.needs_training and training is None:
            raise InputError(f"{params.core} needs --training to track {capture.name}")
        known = read_known(training, params.constellation) if training else NO_SAMPLES
        with naming(training.name if training else "the training"):
            rows = known_by_burst(known, capture.recording.rows or 1)

        # The widest input clips least, so that each design meets the peaks with its own format.
        limits = format_limits(type(params.formats))["sample"]
        widest = with_formats(params, {"sample": Q(limits.integer[1], limits.fraction[1])})
        feeder = Feeder(widest, kind.level_finder(capture.preview()) if normalize else None)
        bursts, room = [], math.ceil(symbols * params.decimation)
        for blocks, row in zip(kind.bursts(capture), rows, strict=True):
            pieces = []
            for chunk in feeder.burst(blocks, row):
                pieces.append(chunk.samples[:room])
                if not (room := room - len(pieces[-1])):
                    break
            samples = joined(pieces)
            bursts.append(Burst(samples, row[: len(samples)].copy()))
            if not room:
                _log.info("Using the first %d symbols of %s: see --symbols.", symbols, capture.name)
                break
        return cls(name=capture.name, digest=_digest(bursts), bursts=tuple(bursts))


Stimulus = Simulated | Recorded


def _digest(bursts: list[Burst]) -> str:
    digest = hashlib.sha256()
    for burst in bursts:
        for array in (burst.samples, burst.known):
            digest.update(len(array).to_bytes(8) + array.tobytes())
    return digest.hexdigest()

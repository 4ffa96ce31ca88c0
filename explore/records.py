"""An exploration as plain values, for CSV and JSON."""

import math
from typing import Any

from .ranges import Range
from .result import Candidate, Exploration
from .widths import choices_of

FORMAT_VERSION = 1
"""Of the CSV and the JSON. Within a version, columns and keys may be added but never changed."""

Row = dict[str, Any]

_MEASURED = ("lut", "ff", "dsp", "bram", "fmax_mhz", "msymbols_per_second")


def _figures_of(candidate: Candidate) -> Row:
    """Sizes and speeds are there only if the design was placed and routed."""
    (loss, slowdown, fault), hardware = candidate.trial, candidate.hardware
    return {
        "loss_db": _rounded(loss.value),
        "loss_low_db": _rounded(loss.low),
        "loss_high_db": _rounded(loss.high),
        "slowdown": _rounded(slowdown.value),
        "slowdown_low": _rounded(slowdown.low),
        "slowdown_high": _rounded(slowdown.high),
        "fault": fault,
        **{name: hardware and getattr(hardware, name) for name in _MEASURED},
        "misfit": candidate.misfit,
    }


def design_row(candidate: Candidate) -> Row:
    estimate = {"estimated_size": _rounded(candidate.estimated_size)}
    return (
        {"stage": candidate.stage}
        | _figures_of(candidate)
        | estimate
        | choices_of(candidate.params)
    )


def range_row(analysed: Range) -> Row:
    return analysed._asdict() | {"format": str(analysed.format)}


def summary(exploration: Exploration) -> Row:
    """All but the designs that a search passed on its way."""
    start, chosen = exploration.start, exploration.chosen

    def described(candidate: Candidate) -> Row:
        choices = choices_of(candidate.params)
        return _figures_of(candidate) | {"rounding": choices.pop("rounding"), "formats": choices}

    return {
        "version": FORMAT_VERSION,
        "core": start.core,
        "modulation": start.modulation,
        "snr": start.design_snr,
        "stimulus": exploration.stimulus.name,
        "part": exploration.part,
        "max_loss_db": exploration.max_loss,
        "best": exploration.best and described(exploration.best),
        "nearest": described(chosen) if chosen and exploration.shortfall else None,
        "shortfall": exploration.shortfall,
        "bits_compared": exploration.bits_compared,
        "designs": [described(candidate) for candidate in exploration.leading],
        "ranges": [range_row(analysed) for analysed in exploration.ranges],
    }


def _rounded(value: float | None) -> float | None:
    """JSON has no infinity."""
    return None if value is None or not math.isfinite(value) else round(value, 4)

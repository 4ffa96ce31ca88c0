"""An exploration as plain rows, which the CSV, the JSON, the report and the terminal all show."""

import math
from typing import Any

from .ranges import Range
from .result import Candidate, Exploration
from .widths import formats_of

FORMAT_VERSION = 1
"""Of the CSV and the JSON. Within a version, columns and keys may be added but never changed."""

Row = dict[str, Any]

_MEASURED = ("lut", "ff", "dsp", "bram", "fmax_mhz", "msymbols_per_second")


def _figures_of(candidate: Candidate) -> Row:
    """Sizes and speeds are there only if the design was placed and routed."""
    loss, hardware = candidate.trial.loss, candidate.hardware
    return {
        "loss_db": _rounded(loss.value),
        "loss_low_db": _rounded(loss.low),
        "loss_high_db": _rounded(loss.high),
        "slowdown": _rounded(candidate.trial.slowdown),
        "fault": candidate.trial.fault,
        **{name: hardware and getattr(hardware, name) for name in _MEASURED},
        "misfit": candidate.misfit,
    }


def _choices_of(candidate: Candidate) -> dict[str, str]:
    formats = {name: str(now) for name, now in formats_of(candidate.params).items()}
    return {"rounding": candidate.params.rounding} | formats


def full_row(candidate: Candidate) -> Row:
    estimate = {"estimated_size": _rounded(candidate.estimated_size)}
    return {"stage": candidate.stage} | _figures_of(candidate) | estimate | _choices_of(candidate)


def range_row(analysed: Range) -> Row:
    return analysed._asdict() | {"format": str(analysed.format)}


def design_rows(exploration: Exploration) -> list[Row]:
    """For people to read: the leading designs by what tells them apart, and no empty column."""
    candidates = _leading(exploration)
    if exploration.chosen:
        labels = [{"design": _role(candidate, exploration)} for candidate in candidates]
    else:
        choices = [_choices_of(candidate) for candidate in candidates]
        varied = [name for name in choices[0] if len({row[name] for row in choices}) > 1]
        labels = [{name: row[name] for name in varied} for row in choices]
    rows = [label | _figures_of(c) for label, c in zip(labels, candidates, strict=True)]
    filled = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    return [{name: row[name] for name in filled} for row in rows]


def _role(candidate: Candidate, exploration: Exploration) -> str:
    if candidate is exploration.chosen:
        return "best" if exploration.best else "nearest"
    return "start" if candidate.params == exploration.start else "finalist"


def summary(exploration: Exploration) -> Row:
    """All but the designs that a search passed on its way."""
    start, chosen = exploration.start, exploration.chosen

    def described(candidate: Candidate) -> Row:
        choices = _choices_of(candidate)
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
        "designs": [described(candidate) for candidate in _leading(exploration)],
        "ranges": [range_row(analysed) for analysed in exploration.ranges],
    }


def _leading(exploration: Exploration) -> list[Candidate]:
    """Every design of a sweep; of a search, those that went to the placer."""
    return [c for c in exploration.candidates if not exploration.chosen or c.hardware or c.misfit]


def _rounded(value: float | None) -> float | None:
    """JSON has no infinity."""
    return None if value is None or not math.isfinite(value) else round(value, 4)

"""An exploration's two tables in words and short numbers, for the report and the terminal."""

from .result import Candidate, Exploration
from .widths import choices_of

Cells = dict[str, str]


def design_table(exploration: Exploration) -> list[Cells]:
    """The leading designs, by what tells them apart."""
    candidates = exploration.leading
    if exploration.chosen:
        labels = [{"design": _role(candidate, exploration)} for candidate in candidates]
    else:
        choices = [choices_of(candidate.params) for candidate in candidates]
        varied = [name for name in choices[0] if len({row[name] for row in choices}) > 1]
        labels = [{name: row[name] for name in varied} for row in choices]
    rows = [label | _figures(c) for label, c in zip(labels, candidates, strict=True)]
    filled = [name for name in rows[0] if any(row[name] for row in rows)]
    return [{name: row[name] for name in filled} for row in rows]


def range_table(exploration: Exploration) -> list[Cells]:
    return [
        {
            "signal": analysed.signal,
            "format": str(analysed.format),
            "lowest": _short(analysed.lowest),
            "highest": _short(analysed.highest),
            "needs": _short(analysed.integer_bits_needed),
            "saturations": str(analysed.saturations),
            "error": _short(analysed.rms_error),
        }
        for analysed in exploration.ranges
    ]


def _role(candidate: Candidate, exploration: Exploration) -> str:
    if candidate is exploration.chosen:
        return "best" if exploration.best else "nearest"
    return "start" if candidate.params == exploration.start else "finalist"


def _figures(candidate: Candidate) -> Cells:
    (loss, slowdown, fault), hardware = candidate.trial, candidate.hardware
    measured = {"LUT": "lut", "DSP": "dsp", "RAM": "bram", "MHz": "fmax_mhz"}
    return {
        "loss, dB": f"{loss.value:.3f}",
        "95% interval": f"{loss.low:.3f} to {loss.high:.3f}",
        "slowdown": f"{slowdown.value:.2f}",
        **{head: str(getattr(hardware, name, "")) for head, name in measured.items()},
        "fault": "; ".join(filter(None, [fault, candidate.misfit])),
    }


def _short(value: float | None) -> str:
    return "" if value is None else f"{value:.3g}"

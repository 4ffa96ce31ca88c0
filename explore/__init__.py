"""Word-length exploration: dB of loss against logic cells, DSP blocks and MHz."""

from .output import save
from .result import Candidate, Exploration
from .searching import search
from .stimulus import Recorded, Simulated
from .sweeping import sweep
from .workers import Workers

__all__ = [
    "Candidate",
    "Exploration",
    "Recorded",
    "Simulated",
    "Workers",
    "save",
    "search",
    "sweep",
]

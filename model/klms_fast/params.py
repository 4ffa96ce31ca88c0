"""Parameters of ``klms-fast``, the KLMS tracker at one symbol per clock."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, NamedTuple

from ..fixed import UQ, Format, Q
from ..params import Limits, Sample
from ..tracker.formats import Gain, Mantissa, Slope, Tap, Value
from ..tracker.params import FeedbackParams

MODEL_LAG = 2
"""The model's drag is worked out from a state that is this many symbols old."""
DECISION_LEAD = 10
"""A symbol is decided by taps that were forecast this many symbols before."""


class KlmsFastFormats(NamedTuple):
    """The word lengths of ``klms-fast``. Its datasheet says what each signal is."""

    sample: Sample = Q(3, 9)
    prediction: Value = Q(3, 11)
    error: Value = Q(4, 11)
    gain: Gain = UQ(0, 12)
    coefficient: Mantissa = UQ(0, 5)
    tap: Tap = Q(3, 16)
    slope: Slope = Q(0, 24)
    tap_out: Value = Q(3, 11)
    matching: Annotated[Format, Limits(integer=(1, 6), fraction=(3, 18))] = Q(2, 6)


@dataclass(frozen=True, kw_only=True)
class KlmsFastParams(FeedbackParams):
    """Each error comes ``delay`` symbols late. The gains, and the best γ, allow for that."""

    core: ClassVar[str] = "klms-fast"
    delay: ClassVar[int] = 3

    formats: KlmsFastFormats = KlmsFastFormats()

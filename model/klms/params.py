"""Parameters of ``klms``, Lindbom's simplified Kalman tracker for fading channels."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, NamedTuple

from ..fixed import UQ, Format, Q
from ..params import Limits
from ..tracker.params import FeedbackParams


class KlmsFormats(NamedTuple):
    """The word lengths of ``klms``. Its datasheet says what each signal is."""

    sample: Annotated[Format, Limits(integer=(2, 6), fraction=(3, 18))] = Q(3, 9)
    prediction: Annotated[Format, Limits(integer=(1, 6), fraction=(4, 18))] = Q(3, 11)
    error: Annotated[Format, Limits(integer=(1, 6), fraction=(4, 18))] = Q(4, 11)
    gain: Annotated[Format, Limits(integer=(0, 0), fraction=(4, 20))] = UQ(0, 12)
    coefficient: Annotated[Format, Limits(integer=(0, 0), fraction=(2, 12))] = UQ(0, 5)
    tap: Annotated[Format, Limits(integer=(1, 6), fraction=(8, 26))] = Q(3, 16)
    slope: Annotated[Format, Limits(integer=(-4, 2), fraction=(10, 30))] = Q(0, 24)
    tap_out: Annotated[Format, Limits(integer=(1, 6), fraction=(4, 18))] = Q(3, 11)


@dataclass(frozen=True, kw_only=True)
class KlmsParams(FeedbackParams):
    """The tracker as published: each error moves the very next prediction."""

    core: ClassVar[str] = "klms"

    formats: KlmsFormats = KlmsFormats()

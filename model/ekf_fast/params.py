"""Parameters of ``ekf-fast``, the carrier EKF at one symbol per clock."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, NamedTuple

from ..carrier import CarrierParams
from ..errors import InputError
from ..fixed import UQ, Format, Q
from ..params import Limits, angle_limits, check_count, check_number

MAX_DETECTOR_ADDRESS_BITS = 16


class EkfFastFormats(NamedTuple):
    """The word lengths of ``ekf-fast``. Its datasheet says what each signal is."""

    sample: Annotated[Format, Limits(integer=(2, 6), fraction=(3, 18))] = Q(3, 9)
    magnitude: Annotated[Format, Limits(integer=(2, 4), fraction=(5, 20))] = UQ(2, 10)
    angle: Annotated[Format, angle_limits(7, 18)] = Q(0, 12)
    ring: Annotated[Format, Limits(integer=(2, 3), fraction=(1, 7))] = UQ(2, 4)
    bearing: Annotated[Format, angle_limits(3, 9)] = UQ(0, 6)
    error: Annotated[Format, Limits(integer=(1, 1), fraction=(2, 15))] = Q(1, 6)
    gain: Annotated[Format, Limits(integer=(0, 0), fraction=(8, 24))] = UQ(0, 14)
    phase: Annotated[Format, angle_limits(12, 32)] = Q(0, 20)
    frequency: Annotated[Format, angle_limits(14, 32)] = Q(0, 26)
    score: Annotated[Format, Limits(integer=(2, 3), fraction=(2, 8))] = Q(2, 3)
    evidence: Annotated[Format, Limits(integer=(3, 10), fraction=(2, 8))] = UQ(4, 3)
    weight_ring: Annotated[Format, Limits(integer=(2, 3), fraction=(2, 9))] = UQ(2, 6)
    weight: Annotated[Format, Limits(integer=(0, 0), fraction=(1, 4))] = UQ(0, 2)
    power_angle: Annotated[Format, angle_limits(6, 12)] = Q(0, 8)
    vote_angle: Annotated[Format, angle_limits(3, 6)] = UQ(0, 5)
    vote: Annotated[Format, Limits(integer=(1, 1), fraction=(2, 9))] = Q(1, 3)
    correlation: Annotated[Format, Limits(integer=(1, 1), fraction=(6, 18))] = Q(1, 10)
    rotation: Annotated[Format, angle_limits(5, 14)] = Q(0, 10)
    phasor: Annotated[Format, Limits(integer=(0, 1), fraction=(4, 20))] = Q(0, 12)
    symbol: Annotated[Format, Limits(integer=(1, 6), fraction=(4, 18))] = Q(2, 10)
    phase_out: Annotated[Format, angle_limits(4, 32)] = Q(0, 12)
    frequency_out: Annotated[Format, angle_limits(4, 32)] = Q(0, 18)


# Low orders fly on satellites and in vehicles; dense QAM needs steady oscillators anyway.
_DOPPLER_RATES = {
    "bpsk": 3e-5, "qpsk": 4e-6, "psk8": 1e-6, "qam16": 2e-7, "qam64": 4e-8, "qam256": 2e-8,
}  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class EkfFastParams(CarrierParams):
    """With ``snr`` left out, the design is for the lowest SNR at which the modulation is useful."""

    core: ClassVar[str] = "ekf-fast"

    doppler_rate: float | None = None
    """The fastest drift of the offset to follow, in cycles per symbol per symbol.

    It sets the tracking bandwidth. ``None`` takes a value that suits the modulation.
    """
    acquisition_length: int | None = None
    """Symbols behind each feed-forward frequency estimate. ``None`` derives it from the SNR."""
    formats: EkfFastFormats = EkfFastFormats()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.doppler_rate is not None:
            check_number("doppler_rate", self.doppler_rate, 1e-10, 1e-3, "cycles per symbol²")
        if self.acquisition_length is not None:
            check_count("acquisition_length", self.acquisition_length, 32, 8192)

        f = self.formats
        if f.evidence.fraction != f.score.fraction:
            raise InputError(
                f"formats score = {f.score} and evidence = {f.evidence}, its sum, must have the "
                f"same fraction bits"
            )
        if f.ring.width + f.bearing.width > MAX_DETECTOR_ADDRESS_BITS:
            raise InputError(
                f"formats ring = {f.ring} and bearing = {f.bearing} address one table, and may "
                f"have {MAX_DETECTOR_ADDRESS_BITS} bits between them"
            )

    @property
    def design_doppler_rate(self) -> float:
        """``doppler_rate``, or the modulation's default."""
        return self.doppler_rate or _DOPPLER_RATES[self.modulation]

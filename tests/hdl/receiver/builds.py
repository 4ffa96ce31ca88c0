"""Word lengths at which the stages ahead of the AGC are tested."""

from kalsync.model.fixed import UQ, Q
from kalsync.model.receiver.formats import PSK_FORMATS, ReceiverFormats

_WIDE = ReceiverFormats(
    sample=Q(4, 14), mixer_angle=Q(0, 7), mixer_phasor=Q(1, 16), mixed=Q(3, 17), position=UQ(1, 5),
    kernel=UQ(0, 16), resampled=Q(2, 18), tap=Q(1, 16), filtered=Q(6, 18),
)  # fmt: skip
_NARROW = ReceiverFormats(
    sample=Q(2, 4), mixer_angle=Q(0, 6), mixer_phasor=Q(1, 5), mixed=Q(2, 6), position=UQ(1, 4),
    kernel=UQ(0, 5), resampled=Q(6, 13), tap=Q(1, 5), filtered=Q(2, 6),
)  # fmt: skip

BUILDS = {
    "psk": {"formats": PSK_FORMATS},
    "qam": {"formats": ReceiverFormats()},
    "wide": {"formats": _WIDE, "rounding": "nearest"},
    "narrow": {"formats": _NARROW, "rounding": "nearest"},
}

"""The covariance recursion of ``ekf``, in words, and why it stays positive.

With any shrink up to the exact 1 / (1 + H²·P00), the update leaves P positive semidefinite. It
stays so if the diagonal is then rounded up and P01, which is never negative, down. Every rounding
here leans that way, and the divisor is at least 1.
"""

from typing import NamedTuple

from ..fixed import CEILING, FLOOR, SATURATE, WRAP, narrow, watch
from ..jit import compiled
from .design import ROW_BITS, SEGMENT_BITS, SPREAD, EkfDesign
from .params import EkfFormats


class Covariance(NamedTuple):
    p00: int
    p01: int
    p11: int


@compiled
def project(f: EkfFormats, prior: Covariance, jacobian: int) -> tuple[int, int, int, int]:
    """G = P·Hᵀ, for H ≥ 0; and the segment and row of the shrink for H·G."""
    fraction = f.covariance.fraction + f.prediction.fraction
    g0 = narrow(prior.p00 * jacobian, fraction, f.projection, FLOOR, WRAP)
    g1 = narrow(prior.p01 * jacobian, fraction, f.projection, FLOOR, WRAP)
    row = narrow(g0 * jacobian, f.projection.fraction + f.prediction.fraction, SPREAD, FLOOR, WRAP)
    segment = 0
    while row >> ROW_BITS:
        segment, row = segment + 1, row >> SEGMENT_BITS
    return g0, g1, segment, row


@compiled
def measurement_update(f: EkfFormats, prior: Covariance, g1: int, shrink: int) -> Covariance:
    """P - G·Gᵀ·shrink"""
    coupling = narrow(g1 * g1, 2 * f.projection.fraction, f.covariance, FLOOR, SATURATE)
    fraction = f.covariance.fraction + f.shrink.fraction
    return Covariance(
        narrow(prior.p00 * shrink, fraction, f.covariance, CEILING, WRAP),
        narrow(prior.p01 * shrink, fraction, f.covariance, FLOOR, WRAP),
        prior.p11 - narrow(coupling * shrink, fraction, f.covariance, FLOOR, WRAP),
    )


@compiled
def time_update(
    f: EkfFormats, posterior: Covariance, process_noise: int, initial: Covariance
) -> Covariance:
    """F·P·Fᵀ + γ²·G·Gᵀ, exactly; or ``initial`` if that does not fit.

    It fails to fit when H stays near zero. Saturating one element would make P indefinite.
    """
    p01 = posterior.p01 + posterior.p11
    p00 = posterior.p00 + posterior.p01 + p01
    p11 = posterior.p11 + process_noise
    overflowed = max(p00, p11) >> (f.covariance.integer + f.covariance.fraction)
    if posterior.p00 + 1 < 1 << (f.covariance.integer + f.covariance.fraction):
        watch(max(p00, p11), f.covariance)  # but for the overflow that reset arranges
    return initial if overflowed else Covariance(p00, p01, p11)


def before_the_start(d: EkfDesign) -> Covariance:
    """A posterior that overflows at once, so that the first symbol meets the initial covariance."""
    highest = d.formats.covariance.highest
    return Covariance(highest, 0, highest)

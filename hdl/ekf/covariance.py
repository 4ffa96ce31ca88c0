"""The covariance recursion of ``ekf``. The golden model shows why it stays positive."""

from typing import NamedTuple

from amaranth.hdl import Cat

from ...model.ekf.params import EkfFormats
from ...model.fixed import CEILING, FLOOR, SATURATE, WRAP
from ..parts.fixed import Fixed
from ..parts.reciprocal import Reciprocal
from ..sequencer import MultiplierBank, Sequencer


class Covariance(NamedTuple):
    p00: Fixed
    p01: Fixed
    p11: Fixed


def measurement_update(
    seq: Sequencer, wide: MultiplierBank, f: EkfFormats, prior: Covariance, information: Fixed
) -> Covariance:
    """The covariance after a measurement with H² = ``information``."""
    spread = wide.multiply(prior.p00, information).narrow(f.divisor, CEILING, WRAP)
    divisor = seq.register("spread", spread) + Fixed.of(1 << f.divisor.fraction, f.divisor)
    divisor = seq.register("divisor", divisor.narrow(f.divisor, FLOOR, WRAP))
    coupling = wide.multiply(prior.p01, information).narrow(f.coupling, FLOOR, SATURATE)
    coupling = seq.register("coupling", coupling)

    seq.m.submodules.reciprocal = reciprocal = Reciprocal(f.divisor, f.shrink)
    start = divisor.settled - 1
    seq.m.d.comb += [reciprocal.start.eq(seq.at(start)), reciprocal.divisor.eq(divisor.word)]
    shrink = Fixed.of(reciprocal.quotient, f.shrink, start + reciprocal.latency)

    p00 = wide.multiply(prior.p00, shrink).narrow(f.covariance, CEILING, WRAP)
    p01 = wide.multiply(prior.p01, shrink).narrow(f.covariance, FLOOR, WRAP)
    p11 = prior.p11 - wide.multiply(p01, coupling).narrow(f.covariance, FLOOR, WRAP)
    return Covariance(
        seq.register("p00_posterior", p00),
        p01,
        seq.register("p11_posterior", p11.narrow(f.covariance, FLOOR, WRAP)),
    )


def time_update(
    seq: Sequencer, f: EkfFormats, posterior: Covariance, process_noise: Fixed, restart: Covariance
) -> Covariance:
    """F·P·Fᵀ + γ²·G·Gᵀ, exactly; or ``restart`` if that does not fit."""
    p01 = seq.register("p01_next", posterior.p01 + posterior.p11)
    p00 = seq.register("p00_next", seq.register("p00_and_p01", posterior.p00 + posterior.p01) + p01)
    p11 = seq.register("p11_next", posterior.p11 + process_noise)

    width = f.covariance.width
    overflowed = p00.derive(Cat(p00.word[width:], p11.word[width:]).any(), p11)
    return Covariance(*map(overflowed.choose, restart, (p00, p01, p11)))

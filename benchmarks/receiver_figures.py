"""The receiver's loss and its time to acquire. Writes both tables of its datasheet."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import optimize
from tables import write_table

from kalsync.model import ReceiverModel, ReceiverParams
from kalsync.model.arrays import Bools
from kalsync.sim import metrics
from kalsync.sim.kinds.receiver.bench import aligned
from kalsync.sim.waveforms import shaped_bursts

_PAGE = "cores/receiver.md"
_SETTLED, _MEASURED = 20_000, 1_000_000
_BURSTS, _NOISE, _BURST = 40, 1500, 14_000
_RUN, _ERRORS_IN_RUN = 100, 3


class Link(NamedTuple):
    modulation: str
    snr: float
    rolloff: float
    offset: float
    clock_error: float
    ratio: float = 4

    def cells(self) -> list[object]:
        return [
            self.modulation,
            self.snr,
            self.rolloff,
            self.offset,
            f"{100 * self.clock_error:g}%",
        ]


_HEADINGS = ["Modulation", "Es/N0, dB", "Roll-off", "Offset", "Clock error"]
LOSSES = [
    Link("qpsk", 8.2, 0.35, 0.22, 3e-3, ratio=2.5),
    Link("oqpsk", 8.2, 0.5, 0.05, 1e-4),
    Link("qam16", 15.7, 0.25, -0.1, -2e-4, ratio=11.7),
    Link("qam64", 22, 0.35, 0.1, 1e-4, ratio=2),
    Link("qam256", 28.2, 0.15, 0.05, -5e-5),
]
ACQUISITIONS = [
    Link("qpsk", 16, 0.35, 0.1, 2e-4),
    *(Link("qpsk", 16, rolloff, 0.25, 5e-3) for rolloff in (1, 0.35, 0.2, 0.1)),
    *(Link("bpsk", 12, rolloff, 0.25, 5e-3) for rolloff in (0.35, 0.1)),
    Link("oqpsk", 16, 0.5, 0.25, 5e-3),
    Link("psk8", 20, 0.35, 0.25, 5e-3),
    Link("qam64", 30, 0.35, 0.25, 5e-4),
    Link("qam256", 36, 0.15, 0.25, 5e-4),
]


def wrong_symbols(link: Link, rng: Generator, noise: int, length: int) -> Bools:
    """Of one burst that follows so many symbols of noise."""
    params = ReceiverParams(
        modulation=link.modulation, samples_per_symbol=link.ratio, rolloff=link.rolloff
    )
    c = params.constellation
    sent = np.append(np.zeros(noise), rng.choice(c.points, length + _RUN))
    burst = shaped_bursts(
        rng, sent, link.ratio, link.snr, rolloff=link.rolloff, offset=link.offset,
        clock_error=link.clock_error, is_staggered=params.is_staggered,
    )  # fmt: skip
    result = params.decode(ReceiverModel(params).process(params.encode(burst.received, last=True)))
    within = slice(noise, noise + length)
    symbols = aligned(result, burst.timing[within], params).symbols
    decided = c.points[c.nearest(symbols)]
    return np.asarray(
        abs(metrics.best_rotation(decided, sent[within], c.symmetry) - sent[within]) > 1e-3
    )


def loss(link: Link, rng: Generator) -> float:
    errors = wrong_symbols(link, rng, 0, _SETTLED + _MEASURED)[_SETTLED:].mean()
    order = len(ReceiverParams(modulation=link.modulation).constellation.points)

    def excess(snr: float) -> float:
        return float(metrics.square_qam_error_rate(order, np.array(snr)) - errors)

    return link.snr - float(optimize.brentq(excess, -40, 60))


def symbols_until_clean(link: Link, rng: Generator) -> int:
    wrong = np.flatnonzero(wrong_symbols(link, rng, _NOISE, _BURST))
    ends = wrong[_ERRORS_IN_RUN - 1 :]
    ends = ends[ends - wrong[: len(ends)] < _RUN]
    return int(ends[-1]) + 1 if len(ends) else 0


def acquisition(link: Link, rng: Generator) -> list[object]:
    spread = np.linspace(-1, 1, _BURSTS)
    times = [
        symbols_until_clean(
            link._replace(offset=a * link.offset, clock_error=b * link.clock_error), rng
        )
        for a, b in zip(spread, rng.permutation(spread), strict=True)
    ]
    found = np.percentile(times, [50, 90, 100], method="inverted_cdf")
    return [int(time) if time < _BURST - _RUN else f"over {_BURST}" for time in found]


def main() -> None:
    rng = np.random.default_rng(1)
    rows = [[*link.cells(), link.ratio, f"{loss(link, rng):.2f}"] for link in LOSSES]
    write_table(_PAGE, "loss", [[*_HEADINGS, "Samples a symbol", "Loss, dB"], *rows])
    rows = [[*link.cells(), *acquisition(link, rng)] for link in ACQUISITIONS]
    headings = [*_HEADINGS, "Symbols until half are clean", "9 in 10", "All"]
    write_table(_PAGE, "acquisition", [headings, *rows])


if __name__ == "__main__":
    main()

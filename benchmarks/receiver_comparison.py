"""``receiver`` beside GNU Radio's blocks and liquid-dsp's ``symtrack``, on the same signals.

It rewrites the table of whole receivers in docs/comparison.md. Each of the two peers gets, for each
figure, the best of its settings for that very figure.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import peers
from carrier_comparison import has_gnu_radio
from peers import Link
from tables import write_table

from kalsync.model import ReceiverParams
from kalsync.model.arrays import Complexes
from kalsync.model.constellation import CONSTELLATIONS
from kalsync.sim import golden_model, metrics, signals
from kalsync.sim.waveforms import ShapedBursts, shaped_bursts

RUNS, LENGTH = 7, 24_000
SAMPLES_PER_SYMBOL, ROLLOFF = 4, 0.35

_WINDOW, _LOCKED_DB = 128, 3
"""A receiver is locked once every later window of so many symbols loses less than so much."""
_MOST_LAG, _MATCHED = 256, 1024
"""Results are lined up with what was sent, within so many places, on so many late symbols."""


class Case(NamedTuple):
    modulation: str
    snr: int
    offset: float
    clock_ppm: int

    def __str__(self) -> str:
        return f"{self.modulation}, {self.snr} dB, offset {self.offset}, clock {self.clock_ppm} ppm"


CASES = (
    Case("bpsk", 4, 0.02, 100),
    Case("qpsk", 4, 0.001, 20),
    Case("qpsk", 10, 0.001, 20),
    Case("qpsk", 10, 0.02, 100),
    Case("qpsk", 10, 0.2, 3000),
    Case("qam16", 18, 0.001, 20),
    Case("qam16", 18, 0.1, 200),
    Case("qam64", 24, 0.001, 20),
    Case("qam64", 24, 0.1, 200),
)


class Score(NamedTuple):
    """Both are infinite for a receiver that is not locked throughout the burst's second half."""

    loss: float
    time: float


Receiver = Callable[[Link, Complexes], Iterator[list[Complexes]]]
"""Gives each burst's symbols, once for each of its settings."""


def receiver(link: Link, received: Complexes) -> Iterator[list[Complexes]]:
    params = ReceiverParams(**link._asdict())
    model, words = golden_model(params), (params.encode(row, last=True) for row in received)
    yield [params.decode(model.process(burst)).symbols for burst in words]


def bursts(case: Case) -> ShapedBursts:
    rng = np.random.default_rng(0)
    sent = signals.symbols(rng, case.modulation, (RUNS, LENGTH))
    signs = (-1) ** np.arange(RUNS)
    return shaped_bursts(
        rng, sent, SAMPLES_PER_SYMBOL, case.snr, rolloff=ROLLOFF, offset=signs * case.offset,
        clock_error=rng.permutation(signs) * case.clock_ppm / 1e6,
    )  # fmt: skip


def score(case: Case, symbols: Complexes, sent: Complexes) -> Score:
    """Against ``sent`` at the one lag, rotation and level that fit the burst's end."""
    never, end = Score(math.inf, math.inf), len(sent) - 2 * _MOST_LAG
    padded = np.pad(symbols[: len(sent)], (_MOST_LAG, max(len(sent) - len(symbols), 0)))
    match = np.correlate(padded[end - _MATCHED : end + 2 * _MOST_LAG], sent[end - _MATCHED : end])
    found, sent = padded[abs(match).argmax() :][:end], sent[:end]

    late, symmetry = np.s_[len(sent) // 2 :], CONSTELLATIONS[case.modulation].symmetry
    gain = np.vdot(sent[late], found[late]) / np.vdot(sent[late], sent[late])
    if not gain:
        return never
    sector = 2 * np.pi / symmetry
    misses = found / (abs(gain) * np.exp(1j * sector * round(np.angle(gain) / sector))) - sent
    excess = (misses.real**2 + misses.imag**2) * 10 ** (case.snr / 10)
    sums = np.cumsum(np.append(0, excess))
    unlocked = np.flatnonzero(sums[_WINDOW:] - sums[:-_WINDOW] > _WINDOW * 10 ** (_LOCKED_DB / 10))
    time = int(unlocked[-1]) + 1 if len(unlocked) else 0
    return Score(metrics.decibels(excess[late].mean()), time) if time <= late.start else never


def scores(run: Receiver, case: Case, signal: ShapedBursts) -> list[Score]:
    """For each setting, the medians over the bursts."""
    return [
        Score(*np.median([score(case, *pair) for pair in zip(found, signal.sent, strict=True)], 0))
        for found in run(Link(case.modulation, SAMPLES_PER_SYMBOL, ROLLOFF), signal.received)
    ]


def cells(settings: list[Score]) -> tuple[str, str]:
    """The least loss and the least time. A peer's has the other figure of that setting too."""
    if not settings:
        return "not installed", "not installed"
    cleanest, quickest = min(settings), min(settings, key=lambda each: (each.time, each.loss))
    if math.isinf(cleanest.loss):
        return "no lock", "no lock"
    loss, time = f"{cleanest.loss:.2f}", f"{quickest.time:.0f}"
    if len(settings) == 1:
        return loss, time
    return f"{loss} ({cleanest.time:.0f} symbols)", f"{time} ({quickest.loss:.2f} dB)"


def main() -> None:
    receivers: dict[str, Receiver | None] = {
        "`receiver`": receiver,
        "GNU Radio": peers.gnu_radio if has_gnu_radio() else None,
        "liquid-dsp": peers.liquid if peers.has_liquid() else None,
    }
    for name in (name for name, run in receivers.items() if run is None):
        print(f"{name} is not installed, and its column will say so.")
    losses, times = [], []
    for case in CASES:
        signal = bursts(case)
        found = [cells(scores(run, case, signal) if run else []) for run in receivers.values()]
        losses.append(["Loss, dB", str(case), *(loss for loss, _ in found)])
        times.append(["Symbols to lock", str(case), *(time for _, time in found)])
    write_table("comparison.md", "receivers", [["Measure", "Signal", *receivers], *losses, *times])


if __name__ == "__main__":
    main()

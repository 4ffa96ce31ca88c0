"""``ekf`` and ``ekf-fast`` beside a PLL, GNU Radio and blind phase search, on the same signals.

It rewrites the tables and the picture of docs/comparison.md. Each baseline gets, at each point, the
best of its settings for that very point.
"""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import uniform_filter1d
from tables import DOCS, write_table

from kalsync.model import EkfFastParams, EkfParams
from kalsync.model.arrays import Complexes, Reals
from kalsync.model.constellation import CONSTELLATIONS
from kalsync.model.reference import phase_loops
from kalsync.sim import metrics, recover, signals
from kalsync.sim.plots import new_figure

ACQUISITION_CASES = (("qam64", 30), ("qam64", 24), ("qam16", 20))
OFFSETS = (0, 0.002, 0.01, 0.05, 0.09, 0.12)
RUNS, LENGTH = 21, 25_000

ERROR_CASES = {"qam64": (18, 20, 22, 24, 25), "qpsk": (2, 4, 6, 8, 10)}
SMALL_OFFSET, LONG_RUNS, LONG_LENGTH = 1e-4, 4, 100_000

NOISY_CASES = {
    ("qpsk", 10): (1e-4, 4e-4),
    ("qam16", 17.5): (1e-5, 5e-5, 1.4e-4),
    ("qam64", 24): (1e-6, 1e-5, 2e-5, 4e-5),
}
_SLIP = 200
"""Under phase noise, a cycle slip costs only a block of so many symbols."""

SYSTEM_PYTHON = "/usr/bin/python3"
_BANDWIDTHS = (0.32, 0.24, 0.17, 0.12, 0.085, 0.06, 0.03, 0.015, 0.008, 0.004, 0.002, 0.001)
_TEST_PHASES, _WINDOWS = 64, (9, 13, 17, 21, 27, 35, 49, 71)
_STYLES = {
    "`ekf-fast`": "o-",
    "`ekf-fast --snr`": "^-",
    "`ekf`": "s-",
    "PLL": "+-",
    "GNU Radio": "x--",
    "Theory": "k:",
}


class Point(NamedTuple):
    modulation: str
    snr: float
    offset: float
    linewidth: float = 0.0


Receiver = Callable[[Point, Complexes], Iterator[Reals]]
"""Gives the phase that it takes off each sample, once for each of its settings."""


def ekf_fast(point: Point, received: Complexes) -> Iterator[Reals]:
    yield recover(received, EkfFastParams(modulation=point.modulation), normalize=False).phase


def ekf_fast_told(point: Point, received: Complexes) -> Iterator[Reals]:
    params = EkfFastParams(modulation=point.modulation, snr=point.snr)
    yield recover(received, params, normalize=False).phase


def ekf_fast_smoothed(point: Point, received: Complexes) -> Iterator[Reals]:
    params = EkfFastParams(modulation=point.modulation, smooth=True)
    yield recover(received, params, normalize=False).phase


def phase_search(point: Point, received: Complexes) -> Iterator[Reals]:
    """Pfau, Hoffmann and Noé's: the test phase at which a window of symbols lies nearest to points.

    It finds no frequency, so it is given the offset.
    """
    c = CONSTELLATIONS[point.modulation]
    tests = np.arange(_TEST_PHASES) * 2 * np.pi / c.symmetry / _TEST_PHASES
    ramp = 2 * np.pi * point.offset * np.arange(received.shape[1])
    turned = (received * np.exp(-1j * (ramp + test)) for test in tests)
    misses = np.array([abs(z - c.points[c.nearest(z)]) ** 2 for z in turned])
    for window in _WINDOWS:
        best = tests[uniform_filter1d(misses, window).argmin(axis=0)]
        yield ramp + np.unwrap(best, period=2 * np.pi / c.symmetry)


def ekf(point: Point, received: Complexes) -> Iterator[Reals]:
    params = EkfParams(modulation=point.modulation, snr=point.snr)
    yield recover(received, params, normalize=False).phase


def pll(point: Point, received: Complexes) -> Iterator[Reals]:
    points = CONSTELLATIONS[point.modulation].points
    for bandwidth in _BANDWIDTHS:
        for is_linear in (False, True):
            loop = phase_loops.pll(bandwidth, is_linear=is_linear)
            yield phase_loops.follow(loop, points, received, received[:, :0]).predicted


def gnu_radio(point: Point, received: Complexes) -> Iterator[Reals]:
    script = Path(__file__).with_name("gnuradio_loop.py")
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/points.npy", CONSTELLATIONS[point.modulation].points)
        np.save(f"{folder}/received.npy", received)
        for bandwidth in _BANDWIDTHS:
            subprocess.run([SYSTEM_PYTHON, "-I", script, folder, str(bandwidth)], check=True)
            yield np.angle(received / np.load(f"{folder}/derotated.npy"))


def has_gnu_radio() -> bool:
    command = [SYSTEM_PYTHON, "-I", "-c", "import gnuradio.digital"]
    return Path(command[0]).exists() and not subprocess.run(command, capture_output=True).returncode


def bursts(point: Point, runs: int, length: int) -> signals.CarrierBursts:
    modulation, snr, offset, linewidth = point
    rng = np.random.default_rng([round(snr), round(1e4 * offset)])
    offsets = offset * rng.choice([1] if linewidth else [-1, 1], runs)
    return signals.carrier_bursts(rng, modulation, snr, offsets, length, linewidth=linewidth)


def median_time(receiver: Receiver, point: Point) -> float:
    received, _, phase = bursts(point, RUNS, LENGTH)
    times = (metrics.acquisition_times(found, phase) for found in receiver(point, received))
    return float(min(map(np.median, times)))


def error_rate(receiver: Receiver, point: Point) -> float:
    """Over the second half of each burst. A cycle slip counts as errors from there on."""
    (received, sent, _), c = bursts(point, LONG_RUNS, LONG_LENGTH), CONSTELLATIONS[point.modulation]
    late = np.s_[:, LONG_LENGTH // 2 :]
    rows = (-1, _SLIP) if point.linewidth else (LONG_RUNS, -1)
    symbols = (received[late] * np.exp(-1j * found[late]) for found in receiver(point, received))
    decisions = (c.points[c.nearest(z)].reshape(rows) for z in symbols)
    return min(
        metrics.symbol_error_rate(d, sent[late].reshape(rows), c.symmetry) for d in decisions
    )


def loss(receiver: Receiver, point: Point) -> float:
    """The dB by which a receiver that knows the phase could lower the SNR, for as many errors."""
    order, rate = len(CONSTELLATIONS[point.modulation].points), error_rate(receiver, point)
    snrs = np.linspace(point.snr, point.snr - 20, 2001)
    return float(np.interp(rate, metrics.square_qam_error_rate(order, snrs), point.snr - snrs))


def compare_under_phase_noise(pool: ProcessPoolExecutor) -> None:
    receivers: dict[str, Receiver] = {
        "`ekf-fast`": ekf_fast,
        "`ekf-fast --smooth`": ekf_fast_smoothed,
        "PLL": pll,
        "Blind phase search": phase_search,
    }
    points = [
        Point(*case, SMALL_OFFSET, each) for case in NOISY_CASES for each in NOISY_CASES[case]
    ]
    losses = [pool.map(loss, [each] * len(points), points) for each in receivers.values()]
    rows = [
        [f"{p.modulation}, {p.snr} dB", f"{p.linewidth:.1e}", *map("{:.2f}".format, row)]
        for p, *row in zip(points, *losses, strict=True)
    ]
    write_table("comparison.md", "phase noise", [["Signal", "Linewidth", *receivers], *rows])


def draw(
    axes: Axes, places: tuple[float, ...], curves: dict[str, list[float]], **labels: str
) -> None:
    for name, values in curves.items():
        axes.semilogy(places, values, _STYLES[name], ms=7, mfc="none", label=name.strip("`"))
    axes.set(**labels)
    axes.grid(alpha=0.3)


def main() -> None:
    receivers: dict[str, Receiver] = {
        "`ekf-fast`": ekf_fast,
        "`ekf-fast --snr`": ekf_fast_told,
        "`ekf`": ekf,
        "PLL": pll,
    }
    if has_gnu_radio():
        receivers["GNU Radio"] = gnu_radio
    else:
        print("GNU Radio is not installed, so its column is left out.")
    figure = new_figure(
        "Carrier recovery on the same signals. A missing point never acquires.", 11, 7
    )
    grid = figure.add_gridspec(2)
    upper, lower = (figure.add_subfigure(grid[row]) for row in range(2))
    rows = [["Measure", "Signal", *receivers, "Theory"]]

    with ProcessPoolExecutor() as pool:

        def sweep(score: Callable[..., float], points: list[Point]) -> dict[str, list[float]]:
            runs = {n: pool.map(score, [r] * len(points), points) for n, r in receivers.items()}
            return {name: list(values) for name, values in runs.items()}

        for axes, (modulation, snr) in zip(
            upper.subplots(1, 3, sharey=True), ACQUISITION_CASES, strict=True
        ):
            case = f"{modulation}, {snr} dB"
            curves = sweep(median_time, [Point(modulation, snr, offset) for offset in OFFSETS])
            draw(axes, OFFSETS, curves, title=case, xlabel="offset, cycles per symbol")
            for offset, *times in zip(OFFSETS, *curves.values(), strict=True):
                cells = (f"{time:.0f}" if np.isfinite(time) else "never" for time in times)
                rows.append(["Symbols to acquire", f"{case}, offset {offset}", *cells, ""])
        upper.axes[0].set_ylabel("median symbols to acquire")

        for axes, (modulation, snrs) in zip(lower.subplots(1, 2), ERROR_CASES.items(), strict=True):
            curves = sweep(error_rate, [Point(modulation, snr, SMALL_OFFSET) for snr in snrs])
            order = len(CONSTELLATIONS[modulation].points)
            curves["Theory"] = metrics.square_qam_error_rate(order, np.array(snrs, float)).tolist()
            draw(
                axes, snrs, curves, title=modulation, xlabel="Es/N0, dB", ylabel="symbol error rate"
            )
            for snr, *rates in zip(snrs, *curves.values(), strict=True):
                rows.append(
                    ["Symbol error rate", f"{modulation}, {snr} dB", *map("{:.2e}".format, rates)]
                )
        lower.axes[0].legend()
        compare_under_phase_noise(pool)

    figure.savefig(DOCS / "pictures" / "comparison.png")
    write_table("comparison.md", "comparison", rows)


if __name__ == "__main__":
    main()

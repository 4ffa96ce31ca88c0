"""``ekf`` and ``ekf-fast`` beside a PLL and GNU Radio, on the same signals.

It rewrites the table and the picture of docs/comparison.md. Each of the two baselines gets, at each
point, the best of its settings for that very point.
"""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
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

SYSTEM_PYTHON = "/usr/bin/python3"
_BANDWIDTHS = (0.32, 0.24, 0.17, 0.12, 0.085, 0.06, 0.03, 0.015, 0.008, 0.004, 0.002, 0.001)
_STYLES = {"`ekf-fast`": "o-", "`ekf`": "s-", "PLL": "+-", "GNU Radio": "x--", "Theory": "k:"}


class Point(NamedTuple):
    modulation: str
    snr: int
    offset: float


Receiver = Callable[[Point, Complexes], Iterator[Reals]]
"""Gives the phase that it takes off each sample, once for each of its settings."""


def ekf_fast(point: Point, received: Complexes) -> Iterator[Reals]:
    params = EkfFastParams(modulation=point.modulation, snr=point.snr)
    yield recover(received, params, normalize=False).phase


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
    rng = np.random.default_rng([point.snr, round(1e4 * point.offset)])
    offsets = point.offset * rng.choice([-1, 1], runs)
    return signals.carrier_bursts(rng, point.modulation, point.snr, offsets, length)


def median_time(receiver: Receiver, point: Point) -> float:
    received, _, phase = bursts(point, RUNS, LENGTH)
    times = (metrics.acquisition_times(found, phase) for found in receiver(point, received))
    return float(min(map(np.median, times)))


def error_rate(receiver: Receiver, point: Point) -> float:
    """Over the second half of each burst. A cycle slip counts as errors from there on."""
    (received, sent, _), c = bursts(point, LONG_RUNS, LONG_LENGTH), CONSTELLATIONS[point.modulation]
    late = np.s_[:, LONG_LENGTH // 2 :]
    symbols = (received[late] * np.exp(-1j * found[late]) for found in receiver(point, received))
    return min(
        metrics.symbol_error_rate(c.points[c.nearest(z)], sent[late], c.symmetry) for z in symbols
    )


def draw(
    axes: Axes, places: tuple[float, ...], curves: dict[str, list[float]], **labels: str
) -> None:
    for name, values in curves.items():
        axes.semilogy(places, values, _STYLES[name], ms=7, mfc="none", label=name.strip("`"))
    axes.set(**labels)
    axes.grid(alpha=0.3)


def main() -> None:
    receivers: dict[str, Receiver] = {"`ekf-fast`": ekf_fast, "`ekf`": ekf, "PLL": pll}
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

    figure.savefig(DOCS / "pictures" / "comparison.png")
    write_table("comparison.md", "comparison", rows)


if __name__ == "__main__":
    main()

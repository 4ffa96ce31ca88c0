"""Time and peak memory of the ``kalsync`` command on long recordings.

    python benchmarks/long_recordings.py [MILLIONS_OF_SAMPLES ...]

Each run is a process of its own that reads a cs16 file, and streams its results and a plot to
disk. The status is 1 if a run passes the memory limit, or if time grows faster than the length.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft

from kalsync.model.arrays import Complexes
from kalsync.sim import signals
from kalsync.sim.frontend.matched_filter import root_raised_cosine

MEMORY_LIMIT_MB = 500
GROWTH_LIMIT = 1.25
"""On the time for each sample, the longest run's against the shortest's."""

_PERIOD = 1_000_000
"""Samples after which a recording repeats, with no jump in its phase or its timing."""
_SNR = 25


class Case(NamedTuple):
    name: str
    modulation: str
    samples_per_symbol: int
    options: str


class Run(NamedTuple):
    cpu_seconds: float
    peak_mb: float


CASES = (
    Case("recover", "qam16", 1, "recover --out out.cf32"),
    Case("front end", "qam16", 4, "recover --sample-rate 4 --symbol-rate 1 --out out.npz"),
    Case("track", "qpsk", 1, "track --training known.npy --taps 2 --doppler 1e-4 --out out.bits"),
)


def one_period(case: Case) -> tuple[Complexes, Complexes]:
    """The samples, with a slow carrier offset and noise; and the symbols behind them."""
    rng, ratio = np.random.default_rng(1), case.samples_per_symbol
    samples = sent = signals.symbols(rng, case.modulation, (_PERIOD // ratio,))
    if ratio > 1:
        pulse = root_raised_cosine(fft.fftfreq(_PERIOD, ratio / _PERIOD), 0.35)
        samples = np.asarray(fft.ifft(np.tile(fft.fft(sent), ratio) * fft.fft(pulse)))
    carrier = np.exp(2j * np.pi * 50 * np.arange(_PERIOD) / _PERIOD)
    return samples * carrier + signals.noise(rng, (_PERIOD,), _SNR - 10 * np.log10(ratio)), sent


def write_recording(case: Case, millions: int, folder: Path) -> None:
    samples, sent = one_period(case)
    np.save(folder / "known.npy", sent[:100])
    words = np.rint(samples.view(np.float64) * 8000).astype("<i2")
    with (folder / "in.cs16").open("wb") as file:
        for _ in range(millions):
            words.tofile(file)


def measure(case: Case, millions: int) -> Run:
    with tempfile.TemporaryDirectory(prefix="kalsync-") as folder:
        # Apart, since Linux counts a parent's peak memory towards its child's.
        with ProcessPoolExecutor(1) as writer:
            writer.submit(write_recording, case, millions, Path(folder)).result()
        arguments = f"{case.options} in.cs16 --modulation {case.modulation} --plot out.png --json"
        command = [str(Path(sys.executable).with_name("kalsync")), *arguments.split()]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as process:
            _, status, usage = os.wait4(process.pid, 0)
            output, _ = process.communicate()
    if status:
        raise SystemExit(f"{case.name}: kalsync failed")
    figures, expected = json.loads(output), millions * _PERIOD // case.samples_per_symbol
    if abs(figures["symbols"] - expected) > 1 or figures.get("locked_share", 1) < 0.99:
        raise SystemExit(f"{case.name}: the recording was not received whole: {figures}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Run(usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def report(case: Case, lengths: list[int]) -> bool:
    """Print a row for each length, and say whether the case keeps within the limits."""
    measure(case, 1)  # fills the compiler's cache
    runs = []
    for millions in lengths:
        runs.append(run := measure(case, millions))
        print(f"{case.name:10}{millions:9}{run.cpu_seconds:9.1f}{run.peak_mb:9.0f}", flush=True)
    growth = (runs[-1].cpu_seconds / lengths[-1]) / (runs[0].cpu_seconds / lengths[0])
    return growth <= GROWTH_LIMIT and all(run.peak_mb < MEMORY_LIMIT_MB for run in runs)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time and peak memory on long recordings.")
    parser.add_argument("millions", nargs="*", type=int, default=[10, 100], help="of samples")
    lengths = sorted(parser.parse_args().millions)
    if lengths[0] < 1:
        parser.error("each length must be at least 1 million samples")
    print(f"{'case':10}{'million':>9}{'CPU, s':>9}{'peak, MB':>9}")
    if failed := [case.name for case in CASES if not report(case, lengths)]:
        raise SystemExit(f"past the limits on time or memory: {', '.join(failed)}")


if __name__ == "__main__":
    main()

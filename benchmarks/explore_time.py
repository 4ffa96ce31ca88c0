"""Times the default search for ekf-fast on two cores, which must take under five minutes.

    .venv/bin/python benchmarks/explore_time.py

The first run starts from an empty cache, so it also compiles the golden models and the RTL
simulation. Only Yosys's compilation of itself, once for each installation, is left out.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from kalsync.boards.tools import run_tool

LIMIT_SECONDS = 300
SEARCH = "explore --core ekf-fast --modulation qam64 --snr 24 --max-loss 0.1 --part up5k --jobs 2"


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed_search(label: str, folder: Path) -> float:
    command = [str(Path(sys.executable).with_name("kalsync")), *SEARCH.split()]
    started, cpu_before = time.perf_counter(), cpu_seconds()
    done = subprocess.run(
        [*command, "--json", "--out", str(folder / "out")],
        env=os.environ | {"KALSYNC_CACHE": str(folder / "cache")},
        stdout=subprocess.PIPE,
        check=True,
    )
    seconds, best = time.perf_counter() - started, json.loads(done.stdout)["best"]
    print(
        f"{label}: {seconds:.0f} s, {cpu_seconds() - cpu_before:.0f} s of CPU; "
        f"{best['lut']} logic cells at a loss of {best['loss_db']} dB"
    )
    return seconds


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        run_tool("yosys", "-V", folder=Path(name))
        seconds = timed_search("empty cache", Path(name))
        timed_search("again", Path(name))
    if seconds > LIMIT_SECONDS:
        sys.exit(f"the search took longer than {LIMIT_SECONDS} s")


if __name__ == "__main__":
    main()

"""How soon ``ekf-fast`` locks to weak signals, with no settings. Rewrites its datasheet."""

import numpy as np
from tables import write_table

from kalsync.model import EkfFastParams
from kalsync.model.constellation import CONSTELLATIONS
from kalsync.sim import recover, signals

BURSTS, LENGTH = 20, 60_000
MARGINS = (2, 3, 4, 5, 6)


def times_to_lock(modulation: str, margin: int) -> str:
    rng, constellation = np.random.default_rng(margin), CONSTELLATIONS[modulation]
    offsets = rng.uniform(-0.45, 0.45, BURSTS) / constellation.symmetry
    snr = constellation.working_snr - margin
    received = signals.carrier_bursts(rng, modulation, snr, offsets, LENGTH).received
    locked = recover(received, EkfFastParams(modulation=modulation)).locked
    times = [np.flatnonzero(~flags)[-1] + 1 for flags in locked]
    return f"{np.median(times):.0f}, {max(times)}" if max(times) < LENGTH else "-"


def main() -> None:
    rows = [["Modulation", "Default SNR, dB", *(f"{margin} dB below" for margin in MARGINS)]]
    for name, constellation in CONSTELLATIONS.items():
        cells = (times_to_lock(name, margin) for margin in MARGINS)
        rows.append([name, f"{constellation.working_snr:g}", *cells])
    write_table("cores/ekf-fast.md", "weak signals", rows)


if __name__ == "__main__":
    main()

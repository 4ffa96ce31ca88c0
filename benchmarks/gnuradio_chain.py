"""Runs a whole receiver of GNU Radio's blocks, under the Python that GNU Radio came with.

    python3 gnuradio_chain.py FOLDER SAMPLES_PER_SYMBOL ROLLOFF

It reads ``points.npy`` and ``received.npy``, a burst in each row. For each combination of the
loops' bandwidths it writes ``symbols-SETTING-BURST.cf32``.
"""

import itertools
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import analog, blocks, digital, gr
from gnuradio.filter import fir_filter_ccf, firdes

_FLL_BANDWIDTHS = (None, 0.002, 0.004, 0.006, 0.01, 0.016)
"""``None`` leaves the FLL out, which is best where the carrier loop can pull in by itself."""
_CLOCK_BANDWIDTHS = (0.001, 0.004, 0.012)
_CARRIER_BANDWIDTHS = (0.003, 0.008, 0.016, 0.03, 0.06)
_AGC_RATE, _MOST_CLOCK_ERROR = 1e-4, 0.01
_FILTER_SYMBOLS, _FLL_SYMBOLS = 24, 11
_SIZE = gr.sizeof_gr_complex


def symbol_sync(ratio: int, rolloff: float, bandwidth: float) -> Any:
    # The slope of Gardner's detector at a power of 1, for each sample of timing error.
    slope = 8 * math.sin(math.pi * rolloff / 2) / (4 - rolloff**2) / ratio
    deviation = _MOST_CLOCK_ERROR * ratio
    return digital.symbol_sync_cc(digital.TED_GARDNER, ratio, bandwidth, 1, slope, deviation)


def carrier_loop(graph: Any, source: Any, points: list[complex], bandwidth: float) -> Any:
    """Gives the port with the derotated symbols."""
    if len(points) <= 8:
        graph.connect(source, loop := digital.costas_loop_cc(bandwidth, len(points)))
        return loop
    # For square QAM this slicer decides as the nearest point would, in a fraction of the time.
    side = math.isqrt(len(points))
    spacing = 2 * min(abs(point.real) for point in points)
    constellation = digital.constellation_rect(
        points, [], 4, side, side, spacing, spacing, digital.constellation.NO_NORMALIZATION
    )
    limit = 2 * math.pi / 8
    loop = digital.constellation_receiver_cb(constellation.base(), bandwidth, -limit, limit)
    graph.connect(source, loop, blocks.null_sink(gr.sizeof_char))
    for port in (1, 2, 3):  # it gives the symbols only if every output is connected
        graph.connect((loop, port), blocks.null_sink(gr.sizeof_float))
    return loop, 4


def main(folder: Path, ratio: int, rolloff: float) -> None:
    points, received = np.load(folder / "points.npy").tolist(), np.load(folder / "received.npy")
    taps = firdes.root_raised_cosine(1, ratio, 1, rolloff, _FILTER_SYMBOLS * ratio + 1)
    level = float(abs(received).mean())  # so that the AGC starts at the right gain
    for burst, samples in enumerate(received):
        samples.astype(np.complex64).tofile(folder / "in.cf32")
        graph, agc, sinks = gr.top_block(), analog.agc_cc(_AGC_RATE, level, 1), []
        graph.connect(blocks.file_source(_SIZE, str(folder / "in.cf32")), agc)
        # The chains form a tree, so that no block's work is done twice.
        clocks = []
        for fll in _FLL_BANDWIDTHS:
            length, matched = _FLL_SYMBOLS * ratio + 1, fir_filter_ccf(1, taps)
            centring = [digital.fll_band_edge_cc(ratio, rolloff, length, fll)] if fll else []
            graph.connect(agc, *centring, matched)
            for bandwidth in _CLOCK_BANDWIDTHS:
                clocks.append(symbol_sync(ratio, rolloff, bandwidth))
                graph.connect(matched, clocks[-1])
        for setting, (clock, bandwidth) in enumerate(
            itertools.product(clocks, _CARRIER_BANDWIDTHS)
        ):
            sinks.append(blocks.file_sink(_SIZE, str(folder / f"symbols-{setting}-{burst}.cf32")))
            graph.connect(carrier_loop(graph, clock, points, bandwidth), sinks[-1])
        graph.run()
        for sink in sinks:
            sink.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]))

"""Runs GNU Radio's ``constellation_receiver_cb``, under the Python that GNU Radio came with.

    python3 gnuradio_loop.py FOLDER BANDWIDTH

It reads ``points.npy`` and ``received.npy``, a burst in each row, and writes ``derotated.npy``.
"""

import math
import sys
from pathlib import Path

import numpy as np
from gnuradio import blocks, digital, gr


def main(folder: Path, bandwidth: float) -> None:
    points, received = (np.load(folder / f"{name}.npy") for name in ("points", "received"))
    constellation = digital.constellation_calcdist(
        points.tolist(), [], 4, 1, digital.constellation.NO_NORMALIZATION
    )
    limit, size = 2 * math.pi / 8, gr.sizeof_gr_complex
    for burst in received:
        burst.astype(np.complex64).tofile(folder / "in.cf32")
        source = blocks.file_source(size, str(folder / "in.cf32"))
        sink, graph = blocks.file_sink(size, str(folder / "out.cf32")), gr.top_block()
        loop = digital.constellation_receiver_cb(constellation.base(), bandwidth, -limit, limit)
        graph.connect(source, loop, blocks.null_sink(gr.sizeof_char))
        for port in (1, 2, 3):  # it gives the symbols only if every output is connected
            graph.connect((loop, port), blocks.null_sink(gr.sizeof_float))
        graph.connect((loop, 4), sink)
        graph.run()
        sink.close()
        burst[:] = np.fromfile(folder / "out.cf32", np.complex64)
    np.save(folder / "derotated.npy", received)


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]))

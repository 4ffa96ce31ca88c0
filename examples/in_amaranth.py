"""A core inside a design of your own: QPSK samples in, and out only the bits that came in lock."""

import numpy as np
from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from kalsync.hdl import EkfFast
from kalsync.model import EkfFastParams

PARAMS = EkfFastParams(modulation="qpsk", snr=15, differential=True, measure_mer=False)


class Demodulator(wiring.Component):
    def __init__(self):
        self._carrier = EkfFast(PARAMS)
        sample = self._carrier.i.payload.sample.shape()
        super().__init__({"i": In(stream.Signature(sample)), "o": Out(stream.Signature(2))})

    def elaborate(self, platform):
        m = Module()
        m.submodules.carrier = carrier = self._carrier
        m.d.comb += [
            carrier.i.payload.sample.eq(self.i.payload),
            carrier.i.valid.eq(self.i.valid),
            self.i.ready.eq(carrier.i.ready),
            self.o.payload.eq(carrier.o.payload.data),
            self.o.valid.eq(carrier.o.valid & carrier.o.payload.locked),
            carrier.o.ready.eq(self.o.ready),
        ]
        return m


def demodulate(samples):
    """Simulates the design, and gives what comes out while the samples go in."""
    design, received = Demodulator(), []

    async def bench(ctx):
        ctx.set(design.i.valid, 1)
        ctx.set(design.o.ready, 1)
        for re, im in PARAMS.encode(samples)["sample"].tolist():
            ctx.set(design.i.payload, {"re": re, "im": im})
            await ctx.tick()
            if ctx.get(design.o.valid):
                received.append(ctx.get(design.o.payload))

    simulator = Simulator(design)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return received


if __name__ == "__main__":
    # Steps of 0, 1, 2 and 3 quadrants over and over, on a carrier 0.05 cycles per symbol off.
    time = np.arange(200)
    print(demodulate(1j ** np.cumsum(time % 4) * np.exp(2j * np.pi * 0.05 * time)))

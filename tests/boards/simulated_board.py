"""A bitstream's top level in simulation, at the far end of a pseudo-terminal."""

import os
import select
import threading
import tty
from contextlib import contextmanager

import numpy as np
from amaranth.hdl import Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from kalsync.boards.top import LinkedCore
from kalsync.boards.uart import UartReceiver, UartTransmitter
from kalsync.hdl.registry import component
from kalsync.sim.engines.cxxrtl import CompiledSimulation, find_compiler
from kalsync.sim.stimulus import typical_vectors
from tests.tools import require

DIVISOR = 4


class SerialAdapter(wiring.Component):
    """Bytes to and from the pins of a top level. Its lock LED rides beside each byte."""

    i: In(stream.Signature(8))
    o: Out(stream.Signature(data.StructLayout({"byte": 8, "locked": 1, "passed": 1})))

    def __init__(self, top):
        self._top = top
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.submodules.top = top = self._top
        m.submodules.transmitter = transmitter = UartTransmitter(DIVISOR)
        m.submodules.receiver = receiver = UartReceiver(DIVISOR)
        wiring.connect(m, wiring.flipped(self.i), transmitter.i)
        m.d.comb += [
            top.rx.eq(transmitter.tx),
            receiver.rx.eq(top.tx),
            self.o.valid.eq(receiver.o.valid),
            self.o.payload.byte.eq(receiver.o.payload),
            self.o.payload.locked.eq(top.locked),
            self.o.payload.passed.eq(top.passed),
        ]
        return m


class SimulatedBoard:
    def __init__(self, params, vectors=None):
        require("c++")
        core, vectors = component(params), vectors or typical_vectors(params)
        adapter = SerialAdapter(LinkedCore(core, vectors, DIVISOR))
        self._patience = 100 * DIVISOR + 4 * core.longest_silence
        self._simulation = CompiledSimulation(adapter, find_compiler(), self._patience)
        self._self_test_clocks = 2 * len(vectors.expected["last"]) * core.clocks_per_symbol
        self.lock_led = self.pass_led = None
        self._simulation.reset()
        while self._simulation.clocks < self._self_test_clocks:
            self.exchange(b"")

    def exchange(self, request):
        replies = self._simulation.run(np.frombuffer(request, np.uint8)[:, None], 1 << 16)
        if len(replies):
            self.lock_led, self.pass_led = bool(replies[-1, 1] & 1), bool(replies[-1, 1] & 2)
        return replies[:, 0].tobytes()

    @contextmanager
    def plugged_in(self, to_board=bytes, to_host=bytes):
        """Gives the port's name. The two functions may damage what passes."""
        master, slave = os.openpty()
        tty.setraw(slave)
        unplugged = threading.Event()

        def serve():
            while not unplugged.is_set():
                if select.select([master], [], [], 0.01)[0]:
                    os.write(master, to_host(self.exchange(to_board(os.read(master, 4096)))))

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield os.ttyname(slave)
        finally:
            unplugged.set()
            thread.join()
            os.close(master)
            os.close(slave)

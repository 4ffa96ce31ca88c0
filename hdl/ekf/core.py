"""Gal and Câmpeanu's simplified EKF. Names and equation numbers follow the golden model."""

from amaranth.lib import data

from ...model.ekf.design import PER_RADIAN, PER_RADIAN_FORMAT, design_ekf
from ...model.ekf.params import INPHASE, TANGENTIAL, EkfParams
from ...model.fixed import FLOOR, NEAREST, SATURATE, WRAP
from ..parts.fixed import Fixed, Pair
from ..parts.phasor import Phasor
from ..parts.rom import Rom
from ..parts.slicer import Slicer
from ..sequencer import MultiplierBank, SequencedCore, Sequencer
from .covariance import Covariance, measurement_update, time_update
from .lock import LockDetector


class Ekf(SequencedCore):
    """Carrier recovery that updates the covariance, with a division, on every symbol.

    ``i`` carries ``sample``; ``o`` carries ``symbol``, ``bits``, ``phase``, ``frequency`` and
    ``locked``. A symbol takes ``clocks_per_symbol`` clocks.
    """

    def __init__(self, params: EkfParams) -> None:
        self._design = design_ekf(params)
        super().__init__(params)

    def _recursion(self, seq: Sequencer, given: data.View, result: data.View) -> None:
        d, f = self._design, self._design.formats
        bank, wide = seq.multipliers("bank", 2), seq.multipliers("wide", 1)
        phase, frequency = seq.state("phase", f.phase), seq.state("frequency", f.frequency)
        initial = d.initial_p00, 0, d.initial_p11
        prior = Covariance(
            *(
                seq.state(p, f.covariance, word)
                for p, word in zip(Covariance._fields, initial, strict=True)
            )
        )

        # (2): derotate by the predicted phase, and decide.
        r, phasor = Pair.of(given.sample, f.sample), self._phasor(seq, phase)
        z = Pair(bank.dot(r, phasor), bank.cross(r, phasor))
        z = seq.register("z", z.narrow(f.symbol, FLOOR, SATURATE))
        bits, grid, m, power = self._decide(seq, z)

        if d.measurement == TANGENTIAL:
            drive, information = bank.cross(z, m), power
        else:
            drive, information = self._measure_component(seq, bank, r, m, phasor)
        drive = seq.register("drive_exact", drive)
        drive = seq.register("drive", drive.narrow(f.drive, NEAREST, SATURATE))

        # Table I, A: the measurement update.
        posterior = measurement_update(seq, wide, f, prior, information)
        drive_turns = bank.multiply(drive, Fixed.of(PER_RADIAN, PER_RADIAN_FORMAT))
        drive_turns = seq.register(
            "drive_turns", drive_turns.narrow(f.drive_turns, NEAREST, SATURATE)
        )
        frequency_step = wide.multiply(posterior.p01, drive_turns).narrow(
            f.frequency, FLOOR, SATURATE
        )
        phase_step = wide.multiply(posterior.p00, drive_turns).narrow(f.phase, FLOOR, WRAP)

        # (16): the lock detector. (18): the clamp.
        locked, finds_no_lock = self._detect_lock(seq, bank, z, grid)
        unclamped = frequency + seq.register("frequency_step", frequency_step)
        clamped, escaped = self._clamp(seq, seq.register("unclamped", unclamped))
        seq.store(
            frequency.word, finds_no_lock.choose(escaped, clamped) if d.escape_clamp else clamped
        )

        # Table I, B: the time update, with γ of (17).
        next_phase = seq.register("phase_posterior", phase + phase_step) + clamped
        seq.store(phase.word, next_phase.narrow(f.phase, FLOOR, WRAP))
        acquiring, tracking = (Fixed.of(word, f.covariance) for word in d.process_noise)
        restart = Covariance(*(Fixed.of(word, f.covariance) for word in initial))
        predicted = time_update(seq, f, posterior, locked.choose(tracking, acquiring), restart)
        for state, value in zip(prior, predicted, strict=True):
            seq.store(state.word, value)

        seq.store_pair(result.symbol, z)
        seq.store(result.bits, bits)
        seq.store(result.phase, phase.narrow(f.phase_out, FLOOR, WRAP))
        seq.store(result.frequency, frequency.narrow(f.frequency_out, FLOOR, WRAP))
        seq.store(result.locked, locked)

    def _phasor(self, seq: Sequencer, phase: Fixed) -> Pair:
        d, f = self._design, self._design.formats
        seq.m.submodules.phasor = table = Phasor(d.phasors, f.rotation, f.phasor)
        seq.m.d.comb += table.rotation.eq(phase.narrow(f.rotation, FLOOR, WRAP).word)
        return Pair.of(table.phasor, f.phasor, table.latency)

    def _decide(self, seq: Sequencer, z: Pair) -> tuple[Fixed, Pair, Pair, Fixed]:
        """The nearest point's bits, and its rows of the tables ``grid``, ``points``, ``powers``."""
        d, f = self._design, self._design.formats
        seq.m.submodules.slicer = slicer = Slicer(f.symbol, d.bits)
        seq.m.submodules.points = rom = Rom(
            grid_re=(d.grid[:, 0], f.symbol),
            grid_im=(d.grid[:, 1], f.symbol),
            re=(d.points[:, 0], f.point),
            im=(d.points[:, 1], f.point),
            power=(d.powers, f.information),
        )
        seq.m.d.comb += [*z.drives(slicer.symbol), rom.address.eq(slicer.bits)]

        bits = Fixed(slicer.bits, 0, max(z.re.settled, z.im.settled) + slicer.latency)
        row, settled = rom.data, bits.settled + rom.latency
        grid = Pair(*(Fixed.of(word, f.symbol, settled) for word in (row.grid_re, row.grid_im)))
        power = Fixed.of(row.power, f.information, settled)
        return bits, seq.register("grid", grid), Pair.of(row, f.point, settled), power

    def _measure_component(
        self, seq: Sequencer, bank: MultiplierBank, r: Pair, m: Pair, phasor: Pair
    ) -> tuple[Fixed, Fixed]:
        """H·ν, not yet narrowed, and H² for one row of (12) and (13)."""
        f = self._design.formats
        h = seq.register("h", bank.times(m, phasor).narrow(f.prediction, FLOOR, SATURATE))
        if self._design.measurement == INPHASE:
            # H is -h.im. Its sign goes into ν, where it is free.
            jacobian, innovation = h.im, h.re - r.re
        else:
            jacobian, innovation = h.re, r.im - h.im
        innovation = seq.register("innovation", innovation.narrow(f.innovation, FLOOR, SATURATE))
        information = bank.multiply(jacobian, jacobian).narrow(f.information, FLOOR, SATURATE)
        return bank.multiply(jacobian, innovation), seq.register("information", information)

    def _detect_lock(
        self, seq: Sequencer, bank: MultiplierBank, z: Pair, grid: Pair
    ) -> tuple[Fixed, Fixed]:
        """The flag as this symbol finds it, and whether the symbol brings a verdict of no lock."""
        d, f = self._design, self._design.formats
        miss = seq.register("miss", z.minus(grid).narrow(f.residual, FLOOR, SATURATE))
        distance = seq.register("distance", bank.dot(miss, miss))
        hit = seq.register("hit", distance.derive(distance.word < d.lock_radius_squared))

        seq.m.submodules.lock = lock = LockDetector(d)
        seq.m.d.comb += [lock.en.eq(seq.commit), lock.hit.eq(hit.word)]
        finds_no_lock = Fixed(lock.finds_no_lock, 0, hit.settled + lock.latency)
        seq.wait_for(finds_no_lock)
        return Fixed(lock.locked), finds_no_lock

    def _clamp(self, seq: Sequencer, frequency: Fixed) -> tuple[Fixed, Fixed]:
        """The clamped frequency; and the same, but with the two limits exchanged."""
        word = self._design.frequency_limit
        highest, lowest = (
            Fixed.of(limit, self._design.formats.frequency) for limit in (word, -word)
        )
        high = seq.register("high", frequency.derive(frequency.word >= word))
        low = seq.register("low", frequency.derive(frequency.word <= -word))
        return (
            high.choose(highest, low.choose(lowest, frequency)),
            high.choose(lowest, low.choose(highest, frequency)),
        )

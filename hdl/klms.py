"""Lindbom's KLMS channel tracker. Names follow the golden model."""

from typing import NamedTuple

from amaranth.hdl import Array, Cat, Const, Mux, Value
from amaranth.lib import data

from ..model.fixed import FLAG, FLOOR, NEAREST, SATURATE, UQ, Format
from ..model.klms.design import Coefficient, design_klms
from ..model.klms.params import KlmsParams
from .parts.fixed import Fixed, Pair
from .sequencer import MultiplierBank, SequencedCore, Sequencer

_QUARTER_TURNS = UQ(2, 0)


class _Symbol(NamedTuple):
    """A power of j; or nothing, for the symbols before a burst."""

    quarter_turns: Fixed
    present: Fixed


class Klms(SequencedCore):
    """Tracks a fading channel and decides each symbol, with decision feedback.

    ``i`` carries ``sample``, and with ``known`` set, the ``bits`` that were sent. ``o`` carries the
    ``bits`` used, and the ``taps`` predicted for that sample. Known symbols may come at any time.
    A symbol takes ``clocks_per_symbol`` clocks.
    """

    def __init__(self, params: KlmsParams) -> None:
        self._design, self._length = design_klms(params), params.taps
        super().__init__(params)

    def _recursion(self, seq: Sequencer, given: data.View, result: data.View) -> None:
        d, f, length = self._design, self._design.formats, self._length
        bank = seq.multipliers("bank", 4)
        taps = [_state_pair(seq, f"tap_{k}", f.tap) for k in range(length)]
        slopes = [_state_pair(seq, f"slope_{k}", f.slope) for k in range(length)]
        earlier = [
            _Symbol(seq.state(f"symbol_{k}", _QUARTER_TURNS), seq.state(f"present_{k}", FLAG))
            for k in range(1, length)
        ]
        h = [tap.narrow(f.tap_out, FLOOR, SATURATE) for tap in taps]

        y = Pair.of(given.sample, f.sample)
        if d.is_qpsk:
            y = seq.register("y", Pair((y.re + y.im) >> 1, (y.im - y.re) >> 1))

        # Take away the echoes of earlier symbols, and decide on what is left.
        echoes = [
            seq.register(f"echo_{k}", _times_symbol(h[k], symbol))
            for k, symbol in enumerate(earlier, start=1)
        ]
        r = y.minus(_sum(seq, echoes)) if echoes else y
        r = seq.register("r", r.narrow(f.residual, FLOOR, SATURATE))
        bits = Fixed(given.known).choose(Fixed(given.bits), self._decide(seq, bank, r, h[0]))
        turns = Array(Const(turns, 2) for turns in d.quarter_turns.tolist())[bits.word]
        symbols = [
            _Symbol(seq.register("symbol", bits.derive(Value.cast(turns))), Fixed(Const(1))),
            *earlier,
        ]

        # ε(n) = y(n) - φᴴ(n)·θ(n)
        error = r.minus(seq.register("expected", _times_symbol(h[0], symbols[0])))
        error = seq.register("error", error.narrow(f.error, FLOOR, SATURATE))

        def scale(name: str, value: Pair, by: Coefficient, to: Format) -> Pair:
            product = bank.scale(value, Fixed(Const(by.word), by.fraction))
            return seq.register(name, product.narrow(to, NEAREST, SATURATE))

        # x_k(n+1) = F·x_k(n) + L·conj(d(n-k))·ε(n). All taps have the same L, so L·ε comes first.
        tap_step = scale("tap_step", error, d.tap_gain, f.tap)
        slope_step = scale("slope_step", error, d.slope_gain, f.slope)
        for k, symbol in enumerate(symbols):
            tap = seq.register(
                f"advanced_{k}", taps[k].plus(slopes[k].narrow(f.tap, FLOOR, SATURATE))
            )
            slope = slopes[k]
            if d.damping.word:
                tap = tap.minus(scale(f"damping_{k}", h[k], d.damping, f.tap))
                slope = slope.minus(scale(f"stiffness_{k}", h[k], d.stiffness, f.slope))
                tap, slope = seq.register(f"f_tap_{k}", tap), seq.register(f"f_slope_{k}", slope)

            for name, state, predicted, step, to in (
                (f"tap_{k}", taps[k], tap, tap_step, f.tap),
                (f"slope_{k}", slopes[k], slope, slope_step, f.slope),
            ):
                step = _times_symbol(step, symbol, conjugate=True)
                updated = seq.register(f"next_{name}", predicted.plus(step))
                for part, value in zip(state, updated.narrow(to, FLOOR, SATURATE), strict=True):
                    seq.store(part.word, value)
            seq.store_pair(result.taps[k], h[k])

        for older, newer in zip(earlier, symbols, strict=False):
            seq.store(older.quarter_turns.word, newer.quarter_turns)
            seq.store(older.present.word, newer.present)
        seq.store(result.bits, bits)

    def _decide(self, seq: Sequencer, bank: MultiplierBank, r: Pair, h: Pair) -> Fixed:
        """The bits of the symbol d for which h·d lies nearest to r."""
        re = seq.register("matched_re", bank.dot(r, h))
        if not self._design.is_qpsk:
            return Fixed(~re.negative.word, 0, re.settled)
        im = seq.register("matched_im", bank.cross(r, h))
        # Times 1 + j, back onto the diagonals, where each bit is a sign.
        left, lower = (re - im).negative, (re + im).negative
        return left.derive(Cat(~lower.word, ~left.word), lower)


def _state_pair(seq: Sequencer, name: str, word_format: Format) -> Pair:
    return Pair(seq.state(f"{name}_re", word_format), seq.state(f"{name}_im", word_format))


def _times_symbol(value: Pair, symbol: _Symbol, *, conjugate: bool = False) -> Pair:
    odd, far = symbol.quarter_turns.word

    def part(own: Fixed, other: Fixed, negate: Value) -> Fixed:
        # XOR and a carry in take half the logic of a choice between a word and its negative.
        word = (Mux(odd, other.word, own.word) ^ negate.as_signed()) + negate
        return own.derive(Mux(symbol.present.word, word, 0), other, *symbol)

    re_negated, im_negated = (far, far ^ odd) if conjugate else (far ^ odd, far)
    return Pair(part(value.re, value.im, re_negated), part(value.im, value.re, im_negated))


def _sum(seq: Sequencer, terms: list[Pair]) -> Pair:
    """By a tree of adders with a register after each."""
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    return seq.register("echo_sum", _sum(seq, terms[:half]).plus(_sum(seq, terms[half:])))

"""From bits to the trellis's digits and back, and π/4-DQPSK's turn. Names follow the model."""

import numpy as np
from amaranth.hdl import Cat, Value

from ...model.fixed import FLOOR, SATURATE, UQ
from ...model.mlse import symbols
from ...model.mlse.design import MlseDesign
from ..parts.fixed import Fixed, Pair, gray
from ..parts.pipeline import Pipeline
from ..parts.rom import lookup
from ..tracker import steps

EIGHTHS = UQ(3, 0)


def align_eighths(eighths: Value, known_bits: Value) -> Value:
    # An octant is odd if its Gray code has an odd number of ones.
    return eighths + (known_bits.xor() ^ eighths[0])


def to_digit(d: MlseDesign, bits: Value, eighths: Value) -> Value:
    if d.is_pi4:
        octant = Cat(bits[place:].xor() for place in range(3))
        return (octant - eighths)[1:3]
    return ~bits if d.digit_bits == 1 else steps.quarter_turns(d.tracker, bits)


def to_bits(d: MlseDesign, digit: Value, eighths: Value) -> Value:
    if d.is_pi4:
        return gray((Cat(0, digit) + eighths)[:3])
    labels = [symbols.to_bits(each, d.digit_bits, False, 0) for each in range(1 << d.digit_bits)]
    return lookup(np.array(labels), UQ(d.digit_bits, 0), digit)


def to_data(digit: Value, previous: Value) -> Value:
    return gray((digit - previous)[: len(digit)])


def turn_back(d: MlseDesign, pipeline: Pipeline, sample: Pair, eighths: Value) -> Pair:
    """The sample less its growing turn, settled three clocks later."""
    to, turn = (
        d.tracker.formats.sample,
        pipeline.register("turn", (eighths - symbols.FIRST_EIGHTHS)[:3]),
    )
    diagonal = pipeline.stage("diagonal", Pair(sample.re + sample.im, sample.im - sample.re))
    diagonal = pipeline.stage("scaled", steps.times(diagonal, d.root_half, to))
    chosen = diagonal.narrow(to, FLOOR, SATURATE).each(Fixed(turn[0]).choose, sample)
    return pipeline.stage("turned", steps.turn(chosen, Fixed(turn[1:]), conjugate=True))

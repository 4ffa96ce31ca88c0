"""The mixer: each sample, turned back by its angle."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ..arrays import Ints
from ..fixed import SATURATE, Format, Rounding
from ..jit import compiled, typed_once
from ..pair import Pair, narrow_pair, times_conjugate
from ..payload import Field, Payload
from ..phasor import phasor_table
from ..stage import tag_field
from .step import StepModel, StepParams, complex_field


@dataclass(frozen=True, kw_only=True)
class MixerParams(StepParams):
    sample: Format
    mixed: Format
    gain: float = 1.0
    """No more than 1."""
    tag_bits: int | None = None

    @property
    def input(self) -> Payload:
        sample, angle = complex_field(self.sample), Field(self.formats.mixer_angle)
        return Payload(sample=sample, angle=angle, **tag_field(self.tag_bits))

    @property
    def output(self) -> Payload:
        return Payload(sample=complex_field(self.mixed), **tag_field(self.tag_bits))

    @cached_property
    def design(self) -> "MixerDesign":
        f = self.formats
        phasors = phasor_table(f.mixer_angle, f.mixer_phasor, self.gain)
        return MixerDesign(self.sample, f.mixer_phasor, self.mixed, self.rounding_rule, phasors)


@typed_once
class MixerDesign(NamedTuple):
    sample: Format
    phasor: Format
    mixed: Format
    rounding: Rounding
    phasors: Ints


@compiled
def mix(d: MixerDesign, sample: Pair, angle: int) -> Pair:
    # A word of the table stands for the middle of its step, so it gets one more bit, which is set.
    phasor = Pair(2 * d.phasors[angle, 0] + 1, 2 * d.phasors[angle, 1] + 1)
    fraction = d.sample.fraction + d.phasor.fraction + 1
    return narrow_pair(times_conjugate(sample, phasor), fraction, d.mixed, d.rounding, SATURATE)


class MixerModel(StepModel):
    params: MixerParams

    def reset(self) -> None:
        """It has no state."""

    def _step(self, **given: Any) -> list[Mapping[str, Any]]:
        return [given | {"sample": mix(self.params.design, Pair(*given["sample"]), given["angle"])}]

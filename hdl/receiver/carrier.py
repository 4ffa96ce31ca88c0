"""``ekf-fast``, as the receiver builds it."""

from amaranth.hdl import Module, Value

from ..ekf_fast.core import EkfFast
from ..parts.delay_line import DelayLine
from ..parts.pipeline import Pipeline


class Carrier(EkfFast):
    """A whole receiver leaves an iCE40 shorter of logic than of RAM, so its reports wait in RAM."""

    def _delay_reports(self, m: Module, pipeline: Pipeline, reports: Value, steps: int) -> Value:
        m.submodules.reports = line = DelayLine(reports.shape(), steps)
        m.d.comb += [line.en.eq(pipeline.en), line.i.eq(reports)]
        return line.o

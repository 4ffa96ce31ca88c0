"""The timing of a stage that is one ``Flow``."""

from ...model.receiver.step import StepParams
from ..parts.flow import flow_clocks, flow_latency
from ..stage import Stage


class FlowStage(Stage):
    """Given a clock for each of its ``steps`` and one more, it takes a sample at a time."""

    params: StepParams
    steps: int

    @property
    def clocks_per_symbol(self) -> float:
        return flow_clocks(self.steps, self.params.clocks) * self.params.decimation

    @property
    def latency(self) -> int:
        return flow_latency(self.steps, self.params.clocks)

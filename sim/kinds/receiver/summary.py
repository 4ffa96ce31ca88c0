"""What the receiver's plot needs, beside a carrier core's."""

import numpy as np

from ...summary import Columns
from ..carrier.summary import CarrierSummary

_RUNNING_COUNTS = {"timed_so_far": "timing_locked", "frames_so_far": "frame"}


class ReceiverSummary(CarrierSummary):
    def __init__(self) -> None:
        super().__init__()
        self._totals = dict.fromkeys(_RUNNING_COUNTS, 0)

    def _count(self, columns: Columns) -> Columns:
        counts = super()._count(columns)
        for name, flag in _RUNNING_COUNTS.items():
            if flag in columns:
                counts[name] = self._totals[name] + np.cumsum(columns[flag])
                self._totals[name] += int(columns[flag].sum())
        return counts

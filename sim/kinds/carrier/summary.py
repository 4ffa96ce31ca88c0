"""The figures of a carrier core's run."""

from typing import Any

import numpy as np

from ...summary import Columns, Summary


class CarrierSummary(Summary):
    def __init__(self) -> None:
        super().__init__()
        self._locked = 0
        self._first_lock: int | None = None
        self._last_frequency: float | None = None
        self._last_bandwidth: float | None = None

    def _count(self, columns: Columns) -> Columns:
        locked, is_signal = columns["locked"], columns["is_signal"]
        if self._first_lock is None and locked.any():
            self._first_lock = int(columns["time"][locked.argmax()])
        if is_signal.any():
            self._last_frequency = float(columns["frequency"][is_signal][-1])
            if "bandwidth" in columns:
                self._last_bandwidth = float(columns["bandwidth"][is_signal][-1])
        # A running count, so that a short loss of lock still shows after thinning.
        locked_so_far = self._locked + np.cumsum(locked)
        self._locked += int(locked.sum())
        return {"locked_so_far": locked_so_far}

    def figures(self) -> dict[str, Any]:
        return super().figures() | {
            "locked_share": self._locked / self.symbols,
            "first_lock": self._first_lock,
            "frequency": self._last_frequency,
            "bandwidth": self._last_bandwidth,
        }

"""What the experiments share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from ..plots import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OURS = "not in the paper"
"""The ``paper`` of a claim that we add."""


@dataclass(frozen=True)
class Claim:
    """``holds`` is computed from what was ``measured``."""

    claim: str
    """What is claimed, with the bound by which it is judged."""
    paper: str
    """What the paper says."""
    measured: str
    holds: bool
    why: str = ""
    """If it does not hold: the cause, as far as it is known."""


def judge(
    claim: str, *, paper: str, measured: str, holds: ArrayLike, why: str = "No cause is known."
) -> Claim:
    """The claim holds if ``holds`` has elements, and all are true."""
    verdict = bool(np.size(holds) and np.all(holds))
    return Claim(claim, paper, measured, verdict, "" if verdict else why)


def listed(values: ArrayLike, spec: str) -> str:
    return ", ".join(format(value, spec) for value in np.ravel(values))


def is_alike(first: ArrayLike, second: ArrayLike, factor: float) -> bool:
    """Whether each pair is finite, and neither of it is over ``factor`` times the other."""
    larger, smaller = np.maximum(first, second), np.minimum(first, second)
    return bool(np.all(np.isfinite(larger) & (larger <= factor * smaller)))


def crossing(places: ArrayLike, falling: ArrayLike, level: float) -> float:
    """Where a curve last falls through ``level``, interpolated. Infinite if it ends above."""
    x, y = np.asarray(places, float), np.asarray(falling, float)
    above = np.flatnonzero(y > level)
    if not len(above):
        return float(x[0])
    last = above[-1]
    if last == len(y) - 1:
        return np.inf
    return float(np.interp(level, y[[last + 1, last]], x[[last + 1, last]]))


def plot_rates(axes: Axes, places: ArrayLike, rates: ArrayLike, style: str, label: str) -> None:
    """A point at which no error was counted is left out."""
    axes.semilogy(places, np.where(np.greater(rates, 0), rates, np.nan), style, label=label)


@dataclass
class Study:
    """One run of one paper's experiments."""

    name: str
    rng: Generator
    folder: Path
    is_quick: bool
    plots: list[str] = field(default_factory=list)

    def size(self, *, quick: int, full: int) -> int:
        return quick if self.is_quick else full

    @contextmanager
    def figure(self, topic: str, title: str, panels: int = 1) -> Iterator[Sequence[Axes]]:
        """A row of panels, saved with their grids and legends when the block ends."""
        figure = new_figure(title, width=2.5 + 4.5 * panels, height=5.4)
        axes = list(figure.subplots(1, panels, squeeze=False)[0])
        yield axes
        for panel in axes:
            panel.grid(alpha=0.3)
            if panel.get_legend_handles_labels()[0]:
                panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, fontsize=8)
        self.plots.append(f"{self.name}-{topic}.png")
        figure.savefig(self.folder / self.plots[-1])

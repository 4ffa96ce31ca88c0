"""The report's pictures, as SVG."""

import io
import math
from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, MaxNLocator

from .result import Candidate, Exploration
from .widths import formats_of

_COLUMNS, _INCHES = 5, 10.5
_MOST_LABELS = 8
_CHOSEN, _FAULT = "tab:green", "tab:red"


def loss_against_width(exploration: Exploration) -> bytes | None:
    """A panel for each signal that was swept."""
    signals = list(dict.fromkeys(curve.signal for curve in exploration.curves))
    if not signals:
        return None
    columns, rows = min(len(signals), _COLUMNS), math.ceil(len(signals) / _COLUMNS)
    figure = Figure((_INCHES, 3.6 if rows == 1 else 1.9 * rows), layout="constrained")
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes in grid[len(signals) :]:
        axes.remove()
    panels = dict(zip(signals, grid, strict=False))

    for signal, label, candidates in exploration.curves:
        formats = [formats_of(candidate.params)[signal] for candidate in candidates]
        _plot_losses(panels[signal], [now.fraction for now in formats], candidates, ".-", label)
        notation, _ = str(formats[0]).split(".")
        panels[signal].set_title(f"{signal}, {notation}.n", fontsize="medium")
    for signal, axes in panels.items():
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        _finish(axes, exploration.max_loss)
        if exploration.chosen:
            axes.axvline(formats_of(exploration.chosen.params)[signal].fraction, color=_CHOSEN)
        if 0 < len(axes.get_legend_handles_labels()[1]) <= _MOST_LABELS:
            axes.legend(fontsize="small")
    if exploration.max_loss:
        grid[0].set_ylim(-0.25 * exploration.max_loss, 2 * exploration.max_loss)
    elif grid[0].get_ylim()[1] > 1:
        grid[0].set_yscale("symlog", linthresh=0.1)
        grid[0].yaxis.set_major_formatter(FormatStrFormatter("%g"))
    figure.supxlabel("fraction bits, n", fontsize="medium")
    figure.supylabel("loss in dB", fontsize="medium")
    return _as_svg(figure)


def loss_against_area(exploration: Exploration) -> bytes | None:
    """What was measured on the left; what was only estimated apart from it, on the right."""
    placed = sorted(
        ((c.hardware.lut, c) for c in exploration.candidates if c.hardware), key=lambda x: x[0]
    )
    path = [c for c in exploration.candidates if c.stage == "descent"]
    if not placed:
        return None
    figure = Figure((_INCHES, 3.6), layout="constrained")
    panels = figure.subplots(1, 1 + bool(path), sharey=True, squeeze=False).ravel()

    luts, candidates = zip(*placed, strict=True)
    losses = np.array([math.inf if c.trial.fault else c.trial.loss.value for c in candidates])
    panels[0].step(luts, np.minimum.accumulate(losses), where="post", color="0.7", zorder=1)
    _plot_losses(panels[0], luts, candidates, "o")
    for lut, candidate in placed:
        if candidate is exploration.chosen:
            panels[0].plot(lut, candidate.trial.loss.value, "o", ms=13, mfc="none", color=_CHOSEN)
    panels[0].set(title="Placed and routed", xlabel="LUTs", ylabel="loss in dB")
    if path:
        _plot_losses(panels[1], [c.estimated_size or 0 for c in path], path, ".")
        panels[1].set(title="Steps of the search", xlabel="size by the cost model, not measured")
    for axes in panels:
        _finish(axes, exploration.max_loss)
    return _as_svg(figure)


def _plot_losses(
    axes: Axes, places: Sequence[float], candidates: Sequence[Candidate], style: str,
    label: str = "",
) -> None:  # fmt: skip
    losses = np.array([candidate.trial.loss for candidate in candidates])
    value, low, high = np.where(np.isfinite(losses), losses, np.nan).T
    axes.errorbar(places, value, [value - low, high - value], fmt=style, lw=1, label=label)
    faulty = np.array([candidate.trial.fault is not None for candidate in candidates])
    axes.plot(np.array(places)[faulty], np.nan_to_num(value[faulty]), "x", color=_FAULT, zorder=3)


def _finish(axes: Axes, budget: float | None) -> None:
    axes.grid(color="0.92")
    axes.spines[["top", "right"]].set_visible(False)
    if budget:
        axes.axhline(budget, color="0.4", linestyle="--", linewidth=1)


def _as_svg(figure: Figure) -> bytes:
    """The same bytes every time."""
    svg = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "kalsync"}):
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return svg.getvalue()

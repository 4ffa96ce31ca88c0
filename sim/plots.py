"""Pictures of a run."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..model.arrays import Bools, Complexes, Reals
from ..model.errors import InputError
from .summary import Summary

_FORMATS = (".png", ".svg", ".pdf")


def check_plot_name(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"the name of the plot {path} must end in {', '.join(_FORMATS)}")


def new_figure(title: str, width: float = 11, height: float = 4.2) -> Figure:
    figure = Figure((width, height), dpi=100, layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure


def plot_run(summary: Summary, title: str, path: Path, symbol_rate: float | None = None) -> None:
    """With ``symbol_rate``, the axes are in seconds and hertz."""
    figure, kept = new_figure(title), summary.kept
    is_tracking = "taps" in kept
    grid = figure.add_gridspec(2, 3, height_ratios=(3, 2), width_ratios=(1, 1, 1.4))
    over_time = slice(1 if is_tracking else 2, None)
    lower = figure.add_subplot(grid[1, over_time], xlabel="seconds" if symbol_rate else "symbol")
    upper = figure.add_subplot(grid[0, over_time], sharex=lower)
    upper.tick_params(labelbottom=False)
    time = kept["time"] / (symbol_rate or 1)

    scatter(figure.add_subplot(grid[:, 0]), "Before", kept["sample"])
    if is_tracking:
        _plot_taps(upper, lower, time, kept["taps"])
    else:
        symbols, locked = kept["symbols"], kept["locked"]
        after = figure.add_subplot(grid[:, 1])
        scatter(after, "After (grey: not locked)", symbols[locked], symbols[~locked])
        _plot_frequency(upper, time, kept["frequency"] * (symbol_rate or 1), locked)
        upper.set_ylabel("offset, Hz" if symbol_rate else "offset, cycles per symbol")
        share = np.diff(kept["locked_so_far"], prepend=0) / summary.stride
        lower.fill_between(time, share, step="pre", linewidth=0, alpha=0.5)
        lower.set(ylabel="locked", ylim=(0, 1.05), yticks=(0, 1))
    for panel in (upper, lower):
        panel.grid(alpha=0.3)
        panel.margins(x=0)
    figure.savefig(path)


def scatter(axes: Axes, title: str, points: Complexes, doubtful: Complexes | None = None) -> None:
    """A constellation, with the ``doubtful`` points in grey behind it."""
    doubtful = points[:0] if doubtful is None else doubtful
    size = _dot_size(len(points) + len(doubtful))
    for values, color in ((doubtful, "0.75"), (points, "C0")):
        axes.plot(values.real, values.imag, ".", ms=size, mew=0, color=color, alpha=0.7)
    reach = max(1.5, 1.1 * float(np.quantile(abs(np.append(points, 0)), 0.99)))
    limits = (-reach, reach)
    axes.set(title=title, xlim=limits, ylim=limits, aspect="equal", xlabel="I", ylabel="Q")


def _dot_size(count: int) -> float:
    return float(np.clip(150 / np.sqrt(count + 1), 2.5, 6))


def _plot_frequency(axes: Axes, time: Reals, frequency: Reals, locked: Bools) -> None:
    axes.plot(time, np.where(locked, frequency, np.nan), linewidth=1.2, zorder=3)
    # Without lock the estimate roams its whole range, which would flatten the part that matters.
    searching = np.where(locked, np.nan, frequency)
    axes.autoscale_view()
    axes.plot(time, searching, ".", ms=2.5, mew=0, color="0.7")
    axes.set_autoscaley_on(not locked.any())
    axes.ticklabel_format(axis="y", useOffset=False)


def _plot_taps(size: Axes, angle: Axes, time: Reals, taps: Complexes) -> None:
    taps = np.where(taps == 0, np.nan, taps)  # no estimate yet
    levels = 20 * np.log10(abs(taps))
    # Fades that come faster than the points are drawn would make lines a solid band.
    steps, present = np.nan_to_num(abs(np.diff(levels, axis=0))), levels[np.isfinite(levels)]
    style = "." if steps.size and np.median(steps) > 1 else "-"
    dot = _dot_size(taps.size)
    for k, tap in enumerate(taps.T):
        size.plot(time, levels[:, k], style, linewidth=1, ms=dot, mew=0, label=f"tap {k}")
        angle.plot(time, np.degrees(np.angle(tap)), ".", ms=dot, mew=0)
    if len(present):
        size.set_ylim(np.quantile(present, 0.005) - 3, present.max() + 2)
    size.set_ylabel("size, dB")
    size.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, markerscale=3)
    angle.set(ylabel="angle, degrees", ylim=(-190, 190), yticks=(-180, 0, 180))

"""Pictures of a run."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..model.arrays import Complexes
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
    layout = [["before", "upper", "upper"], ["before", "lower", "lower"]] if is_tracking else [
        ["before", "after", "upper"], ["before", "after", "lower"]
    ]  # fmt: skip
    axes = figure.subplot_mosaic(layout, height_ratios=(3, 2), width_ratios=(1, 1, 1.4))  # type: ignore[arg-type]
    upper, lower, time = axes["upper"], axes["lower"], kept["time"] / (symbol_rate or 1)
    upper.sharex(lower)
    upper.tick_params(labelbottom=False)
    lower.set_xlabel("seconds" if symbol_rate else "symbol")
    scatter(axes["before"], "Before", kept["sample"])

    if is_tracking:
        for k, tap in enumerate(kept["taps"].T):
            level = 20 * np.log10(np.where(tap == 0, np.nan, abs(tap)))
            upper.plot(time, level, linewidth=1, label=f"tap {k}")
            lower.plot(time, np.degrees(np.angle(tap)), ".", markersize=1.5)
        upper.set_ylabel("size, dB")
        upper.legend(loc="lower right", ncols=4, fontsize="small")
        lower.set(ylabel="angle, degrees", yticks=(-180, 0, 180))
    else:
        locked = kept["locked"]
        scatter(
            axes["after"],
            "After (grey: not locked)",
            kept["symbols"][locked],
            kept["symbols"][~locked],
        )
        frequency = kept["frequency"] * (symbol_rate or 1)
        upper.plot(time, np.where(locked, np.nan, frequency), color="0.75", linewidth=1)
        upper.plot(time, np.where(locked, frequency, np.nan), linewidth=1.2)
        upper.set_ylabel("offset, Hz" if symbol_rate else "offset, cycles per symbol")
        share = np.diff(kept["locked_so_far"], prepend=0) / summary.stride
        lower.fill_between(time, share, step="pre", linewidth=0.5, alpha=0.7, color="C0")
        lower.set(ylabel="locked", ylim=(-0.05, 1.05), yticks=(0, 1))
    for panel in (upper, lower):
        panel.grid(alpha=0.3)
    figure.savefig(path)


def scatter(axes: Axes, title: str, points: Complexes, doubtful: Complexes | None = None) -> None:
    for values, color in ((doubtful, "0.8"), (points, "C0")):
        if values is not None:
            axes.plot(
                values.real,
                values.imag,
                ".",
                markersize=2,
                color=color,
                alpha=0.6,
                markeredgewidth=0,
            )
    reach = max(1.5, 1.1 * float(np.quantile(abs(np.append(points, 0)), 0.99)))
    axes.set(
        title=title,
        xlim=(-reach, reach),
        ylim=(-reach, reach),
        aspect="equal",
        xlabel="I",
        ylabel="Q",
    )

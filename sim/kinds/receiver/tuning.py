"""Sets the receiver to the signal that a recording's options describe."""

import dataclasses
import math

from ....model.errors import InputError, naming
from ....model.params import check_number
from ....model.receiver.params import LEAST_RATIO, MOST_RATIO, ReceiverParams
from ...capture import Capture
from ...frontend import FrontEnd


def tuned(params: ReceiverParams, capture: Capture) -> ReceiverParams:
    """What the options leave out, ``params`` give. The capture is told the outcome."""
    asked, sample_rate = capture.asked, capture.sample_rate
    with naming(capture.name):
        is_in_hertz = asked.symbol_rate is not None or asked.center not in (None, "auto", 0)
        if is_in_hertz and sample_rate is None:
            raise InputError("does not say its sample rate: give --sample-rate")
        if capture.recording.is_real and asked.center is None and not params.center:
            raise InputError("is a real signal: give its --center, in Hz or auto")
    scale = sample_rate or 1.0
    ratio = _ratio(scale, asked.symbol_rate) if asked.symbol_rate is not None else None
    symbol_rate = asked.symbol_rate or scale / params.samples_per_symbol
    center = capture.options.center if asked.center is not None else None
    if center is None:
        center = params.center * scale
    elif isinstance(center, str):
        center = capture.find_center(scale, symbol_rate)
    check_number("--center", center, -scale / 2, scale / 2, "Hz")

    stated = {"samples_per_symbol": ratio, "center": center / scale, "rolloff": asked.rolloff}
    # A setting that agrees keeps its own spelling, by which a bitstream is known.
    changes = {
        name: value
        for name, value in stated.items()
        if value is not None and not math.isclose(value, getattr(params, name), rel_tol=1e-6)
    }
    if "samples_per_symbol" in changes:
        _check_range(params, changes["samples_per_symbol"])
    params = dataclasses.replace(params, **changes)  # type: ignore[arg-type]
    if sample_rate:
        capture.tune(sample_rate, symbol_rate, center, params.rolloff)
    return params


def tuning_of(params: ReceiverParams, sample_rate: float | None) -> FrontEnd:
    """The core's own front end, for warnings and plots. With no sample rate, that is 1 Hz."""
    scale = sample_rate or 1.0
    return FrontEnd(
        sample_rate=scale,
        symbol_rate=scale / params.samples_per_symbol,
        center=params.center * scale,
        rolloff=params.rolloff,
    )


def _ratio(sample_rate: float, symbol_rate: float) -> float:
    check_number("--symbol-rate", symbol_rate, 1e-6, 1e12, "Hz")
    if LEAST_RATIO <= (ratio := sample_rate / symbol_rate) <= MOST_RATIO:
        return ratio
    remedy = "Use --core ekf-fast" if ratio < LEAST_RATIO else "Decimate the recording first"
    raise InputError(
        f"a symbol rate of {symbol_rate:g} Hz at a sample rate of {sample_rate:g} Hz makes "
        f"{ratio:.6g} samples a symbol, and receiver takes {LEAST_RATIO} to {MOST_RATIO}. {remedy}"
    )


def _check_range(params: ReceiverParams, ratio: float) -> None:
    least = params.min_samples_per_symbol or LEAST_RATIO
    most = params.max_samples_per_symbol or MOST_RATIO
    if not least <= ratio <= most:
        raise InputError(
            f"the rates make {ratio:.6g} samples a symbol, but min_samples_per_symbol and "
            f"max_samples_per_symbol allow {least:g} to {most:g}"
        )

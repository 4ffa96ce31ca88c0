"""The verb that turns an engineer's terms into gains."""

import math
from typing import Any

from ..model import EkfFastParams, InputError, Params
from ..model.tracker.params import ChannelParams
from ..sim.metrics import decibels
from . import options, printing


def tune(
    core: options.Core = None, modulation: options.Modulation = None, snr: options.Snr = None,
    linewidth: options.Linewidth = None, doppler_rate: options.DopplerRate = None,
    taps: options.Taps = None, doppler: options.Doppler = None,
    config: options.Config = None, set_: options.Set = None, json: options.Json = False,
) -> None:  # fmt: skip
    """Show the gains for an SNR, linewidth and Doppler, and what the core is predicted to do."""
    params = options.params_of(dict(locals()), default_core="ekf-fast")
    heading = {"core": params.core, "modulation": params.modulation, "snr_db": params.design_snr}
    printing.show(heading | _predictions(params), json)


def _predictions(params: Params) -> dict[str, Any]:
    if isinstance(params, EkfFastParams):
        tuning = params.tuning
        return {
            "phase_gain": tuning.phase_gain,
            "frequency_gain": tuning.frequency_gain,
            "noise_bandwidth": tuning.noise_bandwidth,
            "jitter_degrees": math.degrees(tuning.jitter),
            "doppler_lag_degrees": math.degrees(tuning.doppler_lag),
            "acquisition_period": params.plan.timetable.period,
        }
    if isinstance(params, ChannelParams):
        return {
            "gamma": params.design_gamma,
            "tap_gains": [gains.tap_gain for gains in params.gains],
            "slope_gains": [gains.slope_gain for gains in params.gains],
            "tap_error_db": decibels(params.predicted_error),
        }
    raise InputError(f"{params.core} works out its gains as it runs, so it has none to show")

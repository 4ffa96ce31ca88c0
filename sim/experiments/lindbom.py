"""Lindbom: channel trackers in a Viterbi detector, on short bursts through two fading taps."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import signal, special

from ...model import KlmsFastParams, KlmsParams, MlseParams
from ...model.arrays import Complexes
from ...model.constellation import CONSTELLATIONS
from ...model.reference import viterbi
from ...model.tracker.params import ChannelParams
from .. import metrics, signals
from ..receive import track
from ..signals import FadingBursts
from .study import Claim, Study, is_alike, judge, listed, plot_rates

_QPSK = CONSTELLATIONS["qpsk"]
_DOPPLER, _TAPS, _LENGTH, _TRAINING = 83 / 25_000, 2, 170, 14
_SNRS = (15, 20, 25)
_DELAYS = (1, 2, 3)
_DOPPLER_FACTORS = np.array([1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8])


class _Tuned(NamedTuple):
    rate: float
    setting: float
    delay: int


def run(study: Study) -> Iterator[Claim]:
    shape = study.size(quick=150, full=1000), _LENGTH
    bursts = {snr: signals.fading_bursts(study.rng, "qpsk", snr, _DOPPLER, shape) for snr in _SNRS}
    yield _model_fit()
    yield from _comparison(study, bursts)
    yield _wrong_doppler(study, bursts[20])


def _error_rate(decisions: Complexes, bursts: FadingBursts) -> float:
    data = slice(_TRAINING - 1, None)
    return metrics.differential_bit_error_rate(decisions[:, data], bursts.sent[:, data])


def _core_rate(params: ChannelParams, bursts: FadingBursts) -> float:
    found = track(bursts.received, bursts.sent[:, :_TRAINING], params, normalize=False)
    return _error_rate(found.decisions, bursts)


def _tune(trackers: Mapping[float, viterbi.Tracker], bursts: FadingBursts) -> _Tuned:
    """Every tracker gets its best setting and decision delay on the very bursts that score it."""

    def rate(tracker: viterbi.Tracker, delay: int) -> float:
        training = bursts.sent[:, :_TRAINING]
        found = viterbi.detect(_QPSK, bursts.received, training, _TAPS, tracker, delay)
        return _error_rate(found.decisions, bursts)

    return min(
        _Tuned(rate(tracker, delay), setting, delay)
        for setting, tracker in trackers.items()
        for delay in _DELAYS
    )


def _candidates(snr: float) -> dict[str, dict[float, viterbi.Tracker]]:
    design = KlmsParams(modulation="qpsk", snr=snr, doppler=_DOPPLER)
    gammas = design.design_gamma * np.array([0.1, 0.3, 1, 3, 10])
    designs = {gamma: replace(design, gamma=gamma) for gamma in gammas}
    return {
        "Kalman": {gamma: viterbi.kalman(params) for gamma, params in designs.items()},
        "KLMS": {gamma: viterbi.klms(params) for gamma, params in designs.items()},
        "RLS": {factor: viterbi.rls(factor) for factor in (0.4, 0.5, 0.6, 0.7, 0.8)},
        "LMS": {step: viterbi.lms(step) for step in (0.1, 0.2, 0.3, 0.4, 0.5)},
    }


def _comparison(study: Study, bursts: Mapping[int, FadingBursts]) -> Iterator[Claim]:
    tuned: dict[str, list[_Tuned]] = {}
    cores: dict[str, list[float]] = {}
    known = []
    for snr, each in bursts.items():
        for name, trackers in _candidates(snr).items():
            tuned.setdefault(name, []).append(_tune(trackers, each))
        for kind in (MlseParams, KlmsParams, KlmsFastParams):
            params = kind(modulation="qpsk", snr=snr, doppler=_DOPPLER)
            cores.setdefault(kind.core, []).append(_core_rate(params, each))
        found = viterbi.detect_known(_QPSK, each.received, each.sent[:, :_TRAINING], each.channel)
        known.append(_error_rate(found.decisions, each))

    rates = {name: np.array([best.rate for best in each]) for name, each in tuned.items()}
    with study.figure("error-rate", "DQPSK through two taps fading at 83 Hz, 25 kBd") as (axes,):
        for name, style in zip(rates, ("o-.", "o--", "s:", "^:"), strict=True):
            plot_rates(axes, _SNRS, rates[name], style, f"Viterbi, one {name} tracker")
        plot_rates(axes, _SNRS, known, "k-", "Viterbi, known channel")
        for name, core_rates in cores.items():
            detector = "" if name == "mlse" else ", no Viterbi"
            plot_rates(axes, _SNRS, core_rates, "x-", f"{name} core{detector}")
        axes.set(xlabel="Es/N0, dB", ylabel="bit error rate", xticks=_SNRS)

    text = {name: listed(each, ".1e") for name, each in (rates | cores).items()}
    yield judge(
        "KLMS is as good as the Kalman predictor: error rates within a factor of 1.5",
        paper="a negligible difference",
        measured=f"{text['KLMS']} against {text['Kalman']}, at {listed(_SNRS, 'd')} dB",
        holds=is_alike(rates["KLMS"], rates["Kalman"], 1.5),
        why="The Kalman predictor's early gains learn each tap's slope within the training, and "
        "fixed gains do not. The mlse core has such start-up gains.",
    )
    yield judge(
        "RLS makes at least 1.5 times the errors of KLMS",
        paper="significantly more",
        measured=f"{text['RLS']} against {text['KLMS']}",
        holds=rates["RLS"] >= 1.5 * rates["KLMS"],
        why="Deep fades cause most of the errors at the lowest SNR, whatever the tracker.",
    )
    forgetting = np.array([best.setting for best in tuned["RLS"]])
    yield judge(
        "RLS is best with a forgetting factor within 0.1 of 0.7",
        paper="0.7",
        measured=listed(forgetting, "g"),
        holds=(forgetting >= 0.6) & (forgetting <= 0.8),
    )
    yield judge(
        "LMS is as good as RLS: error rates within a factor of 1.5",
        paper="similar",
        measured=f"{text['LMS']} against {text['RLS']}",
        holds=is_alike(rates["LMS"], rates["RLS"], 1.5),
    )
    yield judge(
        "The fixed-point mlse core, with a tracker for each survivor, beats one KLMS tracker",
        paper="-",
        measured=f"{text['mlse']}; with the channel known, {listed(known, '.1e')}; klms, which "
        f"decides by the first tap alone, {text['klms']}; klms-fast, {text['klms-fast']}",
        holds=cores["mlse"] < rates["KLMS"],
    )


def _model_fit() -> Claim:
    radius, angle, lags = 0.998, 0.015, np.arange(100)
    poles = [1, -2 * radius * np.cos(angle), radius**2]
    response = signal.lfilter([1.0], poles, signal.unit_impulse(10_000))
    correlation = signal.correlate(response, response)[len(response) - 1 + lags]
    miss = np.max(abs(correlation / correlation[0] - special.j0(0.021 * lags)))
    return judge(
        "The AR(2) model's autocorrelation is within 0.1 of J0 for lags under 100",
        paper="reasonably close",
        measured=f"at most {miss:.3f} away",
        holds=miss < 0.1,
    )


def _wrong_doppler(study: Study, bursts: FadingBursts) -> Claim:
    snr, shape = 20, (study.size(quick=5, full=40), 4000)
    long = signals.fading_bursts(study.rng, "qpsk", snr, _DOPPLER, shape)
    rates, errors = [], []
    for doppler in _DOPPLER * _DOPPLER_FACTORS:
        rates.append(_core_rate(MlseParams(modulation="qpsk", snr=snr, doppler=doppler), bursts))
        params = KlmsParams(modulation="qpsk", snr=snr, doppler=doppler)
        taps = track(long.received, long.sent, params, normalize=False).taps
        errors.append(metrics.tap_error(taps[:, 500:], long.channel[:, 500:]))

    with study.figure("doppler", "The cost of a wrong Doppler setting, at 20 dB", 2) as panels:
        plot_rates(panels[0], _DOPPLER_FACTORS, rates, "o-", "mlse core")
        panels[1].plot(_DOPPLER_FACTORS, errors, "o-", label="klms core, symbols known")
        for axes, label in zip(panels, ("bit error rate", "tap error, dB"), strict=True):
            axes.set_xscale("log", base=2)
            axes.set(xlabel="setting over true Doppler", ylabel=label)

    half, right, double = np.searchsorted(_DOPPLER_FACTORS, [0.5, 1, 2])
    return judge(
        "A Doppler setting that is wrong by a factor of 2 at most doubles the errors of mlse",
        paper="the simple models are less sensitive to the Doppler shift",
        measured=f"at {listed(_DOPPLER_FACTORS, 'g')} times the truth: {listed(rates, '.1e')}; "
        f"the taps of klms are wrong by {listed(errors, '.1f')} dB",
        holds=max(rates[half], rates[double]) <= 2 * rates[right],
        why="Too low a setting makes the tracker lag, which costs more than the noise that too "
        "high a one lets in.",
    )

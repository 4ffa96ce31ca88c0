"""Losses against theory, and the faults that disqualify a design."""

import dataclasses

import numpy as np
import pytest

from kalsync.explore import Simulated
from kalsync.explore.bench import Setup, bench_for, run_trial
from kalsync.explore.widths import with_formats
from kalsync.model import (
    UQ,
    CheckError,
    EkfFastParams,
    EkfParams,
    Q,
)
from tests.sim.kinds.theory import rounding_loss

FAST = EkfFastParams(modulation="qam64", snr=24)
SHORT = Simulated(symbols=1 << 16)


@pytest.mark.long_except("params1")
@pytest.mark.parametrize("params", [EkfParams(modulation="qam16", snr=24), FAST])
def test_a_coarse_input_costs_carrier_recovery_what_theory_says(params):
    setup, sample = Setup(params, Simulated(symbols=1 << 19)), Q(3, 4)
    fine, coarse = (run_trial(d, setup) for d in (params, with_formats(params, {"sample": sample})))
    assert fine.keeps(0.03)
    assert coarse.loss.low <= fine.loss.value + rounding_loss(params, sample) <= coarse.loss.high
    assert coarse.loss.high - coarse.loss.low < 0.1


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"weight_ring": UQ(2, 2), "correlation": Q(1, 6)}, "acquires more slowly"),
        ({"ring": UQ(2, 1), "bearing": Q(0, 3), "error": Q(1, 2)}, "does not acquire or hold lock"),
        ({"phase_out": Q(0, 7)}, "reports its phase too coarsely"),
        ({"frequency_out": Q(0, 12)}, "reports its frequency too coarsely"),
        ({"error_power": UQ(0, 6)}, "misreports its MER"),
    ],
)
def test_faults_that_the_loss_does_not_show(changes, fault):
    assert run_trial(with_formats(FAST, changes), Setup(FAST, SHORT)).fault == fault


def test_a_lock_flag_that_rises_on_noise_is_a_fault():
    params = EkfParams(modulation="qam16", snr=24)
    credulous = dataclasses.replace(params, lock_threshold=0.3)
    trial = run_trial(credulous, Setup(params, SHORT))
    assert trial.fault is not None


def test_a_point_at_which_float_does_not_lock_is_refused():
    beyond_its_clamp = Simulated(symbols=1 << 14, offset=0.25)
    with pytest.raises(CheckError, match="float model of ekf hardly locks"):
        bench_for(Setup(EkfParams(modulation="qam16", snr=0), beyond_its_clamp))


@pytest.mark.parametrize(("given", "expected"), [(None, 4e-6), (1e-6, 1e-6)])
def test_the_carrier_drifts_as_fast_as_the_core_is_designed_for(given, expected):
    params = EkfFastParams(modulation="qpsk", doppler_rate=given)
    burst = bench_for(Setup(params, Simulated(symbols=1 << 14))).bursts[0]
    carrier = np.convolve(burst.samples / burst.sent, np.ones(8), "valid")
    turns = np.unwrap(np.angle(carrier)) / (2 * np.pi)
    assert 2 * np.polyfit(np.arange(len(turns)), turns, 2)[0] == pytest.approx(expected, rel=0.02)
